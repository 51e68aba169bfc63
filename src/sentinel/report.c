#include "sentinel/report.h"

#include "sentinel/belonging.h"
#include "sentinel/node.h"
#include "sentinel/output.h"
#include "sentinel/watch.h"

static void note_restart(struct node *node)
{
    struct watch *watch = node->member.watch;
    output_member_event(&node->member, LEVEL_NOTICE, "+reboot");
    node->restarted_at = watch->sentinel->now;
    node->restarted_stamp = output_stamp(watch->sentinel);
    node->is_newcomer = true;
    node->is_vouched_for = false;
    node->is_listed_by_primary = false;
    node->role_since = watch->sentinel->now;
    node->changed_at = watch->sentinel->now;
}

static void note_changes(struct node *node, const struct node_report *report)
{
    struct watch *watch = node->member.watch;
    const struct node_report *before = &node->report;
    bool restarted = hex_id_is_set(&node->member.id) && !hex_id_equal(&node->member.id, &report->run_id);
    node->member.id = report->run_id;
    if (restarted)
        note_restart(node);

    enum node_role expected = node == watch->primary ? ROLE_PRIMARY : ROLE_REPLICA;
    if (report->role != (before->role == ROLE_UNKNOWN ? expected : before->role)) {
        node->role_since = watch->sentinel->now;
        output_member_event_with(
            &node->member, LEVEL_VERBOSE, report->role == expected ? "+role-change" : "-role-change",
            "new reported role is %s", report->role == ROLE_PRIMARY ? "master" : "slave");
    }
    if (report->role != before->role || report->link_up != before->link_up ||
        report->loading != before->loading)
        node->changed_at = watch->sentinel->now;

    /* What happens to the primary happens to its replicas next. */
    bool concerns_all = restarted || report->role != before->role ||
                        report->replica_count != before->replica_count ||
                        (report->sync && before->sync && report->sync->leading != before->sync->leading);
    if (node == watch->primary && concerns_all)
        for (size_t i = 0; i < watch->node_count; i++)
            if (watch->nodes[i] != node)
                node_expect_changes(watch->nodes[i]);
}

static struct node *discover(struct watch *watch, struct address address)
{
    struct node *node = node_find(watch, address);
    if (!node && (node = watch_add_node(watch, address)))
        output_member_event(&node->member, LEVEL_NOTICE, "+slave");
    return node;
}

static void learn_from_primary(struct watch *watch, const struct node_report *report)
{
    for (size_t i = 0; i < watch->node_count; i++)
        watch->nodes[i]->is_listed_by_primary = false;
    for (size_t i = 0; i < report->replica_count; i++) {
        struct node *replica = discover(watch, report->replicas[i]);
        if (replica) {
            replica->is_listed_by_primary = true;
            replica->is_listed_by_ip = strcmp(replica->member.link->ip, report->replicas[i].host) == 0;
        }
    }
    if (!report->unconfirmed && !report->loading)
        watch->history = report->history;
}

static bool knows_node_id(const struct watch *watch, uint64_t id)
{
    for (size_t i = 0; i < watch->node_count; i++)
        if (watch->nodes[i]->report.sync && watch->nodes[i]->report.sync->node == id)
            return true;
    return false;
}

static void learn_from_roster(struct watch *watch, const struct roster_set *set)
{
    for (size_t i = 0; i < set->count; i++) {
        const struct roster_member *member = &set->members[i];
        if (!knows_node_id(watch, member->id) && member->port &&
            address_host_is_valid(slice_of(member->host)))
            discover(watch, (struct address){member->host, member->port});
    }
}

static void learn_from_sync_report(const struct node *node)
{
    struct watch *watch = node->member.watch;
    const struct sync_report *sync = node->report.sync;
    uint64_t newest = MAX(sync->fence, sync->position.epoch);
    watch_raise_epoch(watch->sentinel, (int64_t)MIN(newest, INT64_MAX));
    /* A replica's roster may be old and name nodes that have left, so it serves only in need. */
    if (node == watch->primary || watch->candidacy.needed_since != NEVER) {
        learn_from_roster(watch, &sync->roster.current);
        learn_from_roster(watch, &sync->roster.next);
    }
}

void report_take(struct node *node, uint64_t stamp, const struct node_report *report)
{
    struct watch *watch = node->member.watch;
    node->info.answered = stamp;
    if (!report)
        return;
    note_changes(node, report);
    node_keep_report(node, report);
    node->report_stamp = stamp;
    node->reported_at = watch->sentinel->now;
    belonging_review(node, report);
    if (node->belonging != BELONGING_MEMBER)
        return;

    if (report->sync && node->watched_stamp < node->member.link->opened_stamp)
        node->watched_stamp = link_send(&node->member, &(struct request){.kind = REQUEST_WATCH});
    if (node == watch->primary && report->role == ROLE_PRIMARY)
        learn_from_primary(watch, report);
    if (report->sync)
        learn_from_sync_report(node);
    if (node_is_in_step(node) && node_is_identified(watch->primary)) {
        node->is_vouched_for = true;
        watch->primary->is_vouched_for = true;
    }
}
