#include "sentinel/selection.h"

#include "sentinel/health.h"
#include "sentinel/node.h"
#include "sentinel/output.h"

enum { STALE_IN_DOWN_AFTERS = 10, LINK_DOWN_PRECISION_MS = 1000 };

static int64_t link_down_time(const struct node *node)
{
    if (node->report.role != ROLE_REPLICA || node->report.link_up || node->report.link_down_ms < 0)
        return 0;
    return node->report.link_down_ms + (node->member.watch->sentinel->now - node->reported_at);
}

/* A sentinel that started after the primary died takes the word of the replica that heard from it last. */
static int64_t time_without_primary(const struct watch *watch)
{
    const struct sentinel *sentinel = watch->sentinel;
    const struct node *primary = watch->primary;
    if (primary->member.is_silent && primary->member.link->was_ever_valid && !primary->is_newcomer &&
        primary->is_vouched_for && primary->report.role == ROLE_PRIMARY)
        return sentinel->now + sentinel->stalled - primary->member.link->valid_reply_at;
    int64_t shortest = NEVER;
    for (size_t i = 0; i < watch->node_count; i++) {
        const struct node *node = watch->nodes[i];
        if (node != primary && node_is_available(node) && link_down_time(node) > 0)
            shortest = MIN(shortest, link_down_time(node));
    }
    return shortest;
}

const char *selection_objection(const struct node *node)
{
    const struct watch *watch = node->member.watch;
    const struct node_report *report = &node->report;
    /* A planned failover that was never announced leaves the primary a replica, perhaps the only one left. */
    if (node == watch->primary && !(node->member.is_down && report->role == ROLE_REPLICA))
        return "it is the primary";
    if (node->member.is_silent)
        return "it is down";
    if (!member_is_connected(&node->member))
        return "it is disconnected";
    if (!node_is_identified(node))
        return "it has not answered INFO";
    const char *defect = health_replica_defect(node);
    if (defect)
        return defect;
    if (report->priority == 0)
        return "its replica-priority is 0";
    if (report->role == ROLE_PRIMARY && !node->is_vouched_for && (report->unconfirmed || report->offset == 0))
        return "it restarted as a primary and has never synced";
    int64_t tolerance = STALE_IN_DOWN_AFTERS * watch->settings.down_after + LINK_DOWN_PRECISION_MS;
    if (link_down_time(node) > time_without_primary(watch) + tolerance)
        return "it lost the primary long before the primary failed";
    return NULL;
}

const char *selection_objection_to_target(const struct plan *plan)
{
    const struct node *node = plan->target;
    return plan->force && node_is_available(node) && !node->report.loading ? NULL : selection_objection(node);
}

/* Offsets of different histories say nothing about each other, so lineage comes first. */
static int lineage_rank(const struct node *node)
{
    const struct watch *watch = node->member.watch;
    const struct node_report *report = &node->report;
    if (report->refuses_sync && (watch->primary_lost_data || node == watch->primary))
        return 0;
    if (node == watch->primary)
        return 4;
    if (hex_id_equal(&watch->history, &report->history) ||
        hex_id_equal(&watch->history, &report->earlier_history))
        return 1;
    return report->role == ROLE_REPLICA ? 2 : 3;
}

static bool is_better(const struct node *node, const struct node *rival)
{
    if (lineage_rank(node) != lineage_rank(rival))
        return lineage_rank(node) < lineage_rank(rival);
    if (node->report.priority != rival->report.priority)
        return node->report.priority < rival->report.priority;
    if (node->report.offset != rival->report.offset)
        return node->report.offset > rival->report.offset;
    /* An earlier leader promoted it and got no further. */
    if (node->report.role != rival->report.role)
        return node->report.role == ROLE_PRIMARY;
    return strcmp(node->member.id.text, rival->member.id.text) < 0;
}

struct node *selection_best(const struct watch *watch, bool in_step_only)
{
    struct node *best = NULL;
    for (size_t i = 0; i < watch->node_count; i++) {
        struct node *node = watch->nodes[i];
        if (!selection_objection(node) && (!in_step_only || node_is_in_step(node)) &&
            (!best || is_better(node, best)))
            best = node;
    }
    return best;
}

void selection_explain(const struct watch *watch)
{
    if (watch->node_count == 1)
        output_log(watch, LEVEL_WARNING, "nothing can be promoted: no replica is known");
    for (size_t i = 0; i < watch->node_count; i++) {
        const struct node *node = watch->nodes[i];
        if (node == watch->primary)
            continue;
        const char *objection = selection_objection(node);
        if (!objection && !node_is_in_step(node))
            objection = "it is not in step with the primary";
        if (objection)
            output_log(watch, LEVEL_WARNING, "replica %s:%u cannot be promoted: %s",
                       ADDRESS_FORMAT(node->member.link->address), objection);
    }
}
