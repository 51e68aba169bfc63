#include "sentinel/repair.h"

#include "sentinel/gossip.h"
#include "sentinel/node.h"
#include "sentinel/output.h"
#include "sentinel/synchronous.h"

enum {
    RETRY_LEAST_MS = 20,
    AUDIT_MOST_MS = 1000,
    /* A fenced replica's link takes a moment to come up after an order. */
    RELINK_WAIT_MS = 1000,
    /* Without a majority to ask, wait until a newer configuration would have been heard. */
    ALONE_IN_PUBLISH_PERIODS = 4,
};

static bool is_any_replica_in_step(const struct watch *watch)
{
    for (size_t i = 0; i < watch->node_count; i++)
        if (node_is_in_step(watch->nodes[i]))
            return true;
    return false;
}

/* Overriding a refusal wipes the replica, so something must speak for the primary's data. */
static bool is_refusal_mistaken(struct watch *watch, const struct node *node)
{
    if (watch->primary->is_vouched_for || is_any_replica_in_step(watch))
        return true;
    if (!watch->warned_of_refusal && node->report_stamp > watch->primary->member.link->opened_stamp)
        output_log(
            watch, LEVEL_WARNING,
            "replica %s:%u refuses to sync, and nothing shows whose data is right: send it REPLICAOF to "
            "keep the primary's, or use SENTINEL FAILOVER with FORCE to keep the replica's",
            ADDRESS_FORMAT(node->member.link->address));
    watch->warned_of_refusal = true;
    return false;
}

static bool is_replica_astray(struct watch *watch, const struct node *node, bool is_synchronous)
{
    const struct node_report *report = &node->report;
    if (report->loading || watch->primary->report.unconfirmed || watch->failover.state != FAILOVER_NONE)
        return false;
    if (!node_follows_primary(node))
        return true;
    if (!is_synchronous || !report->sync)
        return report->refuses_sync && is_refusal_mistaken(watch, node);
    if (report->sync->fence && !report->sync->primary)
        return true;
    return !report->link_up && !report->syncing && time_has_come(watch, node->changed_at + RELINK_WAIT_MS);
}

/* Keeps track of since when the node has needed an order, and returns whether one may be tried now. */
static bool is_repair_due(struct node *node, bool is_synchronous)
{
    struct watch *watch = node->member.watch;
    if (!node_is_available(node))
        return false;
    if (!(node == watch->primary ? node->report.unconfirmed
                                 : is_replica_astray(watch, node, is_synchronous))) {
        node->astray_stamp = 0;
        return false;
    }
    if (node->astray_stamp < node->restarted_stamp || !node->astray_stamp) {
        node->astray_stamp = output_stamp(watch->sentinel);
        node->astray_since = node->repair_at = watch->sentinel->now;
    }
    return time_has_come(watch, node->repair_at);
}

/* Each replica has compared its data with the primary's, and none has found it wanting. */
static bool have_replicas_accepted_primary(const struct watch *watch)
{
    const struct sentinel *sentinel = watch->sentinel;
    for (size_t i = 0; i < watch->node_count; i++) {
        const struct node *node = watch->nodes[i];
        bool is_gone =
            node->member.is_silent || sentinel->now - node->member.link->silent_since > AUDIT_MOST_MS;
        if (node == watch->primary || is_gone || node->belonging != BELONGING_MEMBER)
            continue;
        if (node->report_stamp < watch->audit.stamp || node->report.loading)
            return false;
        if (node_follows_primary(node) && !node_is_in_step(node) && !node->report.syncing &&
            !node->report.refuses_sync)
            return false;
    }
    return true;
}

static bool is_permitted(const struct node *node, enum survey_outcome outcome)
{
    const struct watch *watch = node->member.watch;
    const struct sentinel *sentinel = watch->sentinel;
    if (outcome == SURVEY_ALONE)
        return node != watch->primary && sentinel->now - node->astray_since >=
                                             ALONE_IN_PUBLISH_PERIODS * sentinel->timing.publish_period;
    /* The leader repoints replicas a few at a time, but nothing that claims to be a primary can wait. */
    return outcome == SURVEY_CURRENT || (outcome == SURVEY_REPOINTING && node->report.role == ROLE_PRIMARY);
}

static void repair(struct node *node, bool is_synchronous)
{
    struct watch *watch = node->member.watch;
    if (node != watch->primary) {
        bool is_demotion = node->report.role == ROLE_PRIMARY;
        if (is_demotion || !node_follows_primary(node) || node->report.refuses_sync)
            output_member_event(&node->member, LEVEL_NOTICE,
                                is_demotion ? "+convert-to-slave" : "+fix-slave-config");
        node_order_to_follow(node, is_synchronous);
    } else if (is_synchronous || have_replicas_accepted_primary(watch)) {
        output_member_event(&node->member, LEVEL_NOTICE, "+role-confirmed");
        node_order(node, &(struct request){.kind = REQUEST_CONFIRM});
    }
}

static bool is_primary_sound(const struct watch *watch, bool is_synchronous)
{
    const struct node *primary = watch->primary;
    const struct sync_report *sync = primary->report.sync;
    return !primary->member.is_down && node_is_available(primary) && primary->report.role == ROLE_PRIMARY &&
           !primary->report.loading && !primary->report.swapping &&
           (!is_synchronous || !sync || !sync->mode_on || sync->leading);
}

static bool is_in_audit(const struct node *node)
{
    const struct watch *watch = node->member.watch;
    return node->astray_stamp && node->astray_stamp < watch->audit.stamp && node_is_available(node) &&
           node->repair_at <= watch->audit.started_at;
}

static bool has_audit_fresh_reports(struct watch *watch)
{
    bool is_fresh = true;
    for (size_t i = 0; i < watch->node_count; i++) {
        struct node *node = watch->nodes[i];
        if (node == watch->primary || is_in_audit(node) ||
            (watch->primary->report.unconfirmed && node_is_available(node)))
            is_fresh &= node_refresh(node, watch->audit.stamp);
    }
    return is_fresh || time_has_come(watch, watch->audit.started_at + AUDIT_MOST_MS);
}

/* A period that starts short and grows with the time since something happened. */
static int64_t growing_period(const struct sentinel *sentinel, int64_t since, int64_t least, int64_t most)
{
    int64_t period = (sentinel->now - since) / 2;
    return MIN(MAX(period, least), most);
}

static void conclude_audit(struct watch *watch, enum survey_outcome outcome, bool is_synchronous)
{
    const struct sentinel *sentinel = watch->sentinel;
    bool is_primary_fresh = watch->primary->report_stamp > watch->audit.stamp;
    for (size_t i = 0; i < watch->node_count; i++) {
        struct node *node = watch->nodes[i];
        if (!is_in_audit(node))
            continue;
        bool may_act =
            is_primary_fresh && node->report_stamp > watch->audit.stamp && is_permitted(node, outcome);
        if (may_act)
            repair(node, is_synchronous);
        int64_t longest = may_act ? sentinel->timing.info_period : AUDIT_MOST_MS;
        node->repair_at =
            sentinel->now + growing_period(sentinel, node->astray_since, RETRY_LEAST_MS, longest);
    }
    watch->audit = (struct round){0};
    time_has_come(watch, sentinel->now + 1);
}

void repair_advance(struct watch *watch)
{
    enum failover_state state = watch->failover.state;
    bool is_synchronous = synchronous_applies(watch);
    bool is_needed = false;
    if ((state == FAILOVER_NONE || state == FAILOVER_REPOINT) && is_primary_sound(watch, is_synchronous))
        for (size_t i = 0; i < watch->node_count; i++)
            is_needed |= is_repair_due(watch->nodes[i], is_synchronous);
    if (!is_needed) {
        watch->audit = (struct round){0};
        return;
    }
    if (!watch->audit.stamp)
        watch->audit = round_start(watch->sentinel);
    enum survey_outcome outcome = gossip_survey(watch, watch->audit);
    if (has_audit_fresh_reports(watch) && outcome != SURVEY_PENDING)
        conclude_audit(watch, outcome, is_synchronous);
}
