#include "sentinel/belonging.h"

#include "sentinel/node.h"
#include "sentinel/output.h"

/* Redis waits 5 s before it starts a first sync, and a sync shows whose replica the node is. */
enum { DOUBT_IN_PUBLISH_PERIODS = 4 };

static bool is_member_at(const struct node *asker, struct address address)
{
    const struct node *node = node_find(asker->member.watch, address);
    return node && node != asker && node->belonging != BELONGING_FOREIGN;
}

static bool has_history(const struct node_report *report, const struct hex_id *history)
{
    return hex_id_equal(history, &report->history) || hex_id_equal(history, &report->earlier_history);
}

static bool is_tied_to_group(const struct node *node, const struct node_report *report)
{
    const struct watch *watch = node->member.watch;
    if (node->is_listed_by_primary || has_history(report, &watch->history) ||
        (report->upstream.host && is_member_at(node, report->upstream)))
        return true;
    for (size_t i = 0; i < report->replica_count; i++)
        if (is_member_at(node, report->replicas[i]))
            return true;
    for (size_t i = 0; i < watch->node_count; i++) {
        const struct node *other = watch->nodes[i];
        if (other != node && other->belonging == BELONGING_MEMBER && !other->is_newcomer &&
            (has_history(report, &other->report.history) ||
             has_history(report, &other->report.earlier_history)))
            return true;
    }
    return false;
}

static bool is_primary_of_another_group(const struct node *node)
{
    const struct watch *watch = node->member.watch;
    const struct sentinel *sentinel = watch->sentinel;
    for (size_t i = 0; i < sentinel->watch_count; i++)
        if (sentinel->watches[i] != watch &&
            link_leads_to(sentinel->watches[i]->primary->member.link, node->member.link->address))
            return true;
    return false;
}

/* For a process without a tie to the group. One with no tie to anybody is ours, come back empty. */
static enum belonging judge_stranger(const struct node *node, const struct node_report *report)
{
    const struct watch *watch = node->member.watch;
    const struct sentinel *sentinel = watch->sentinel;
    if (node->belonging == BELONGING_FOREIGN)
        return BELONGING_FOREIGN;
    if (report->role == ROLE_PRIMARY) {
        bool is_taken = node == watch->primary
                            ? report->replica_count > 0 && watch->node_count > 1
                            : report->replica_count > 0 || is_primary_of_another_group(node);
        return is_taken ? BELONGING_FOREIGN : BELONGING_MEMBER;
    }
    if (report->link_up || report->syncing)
        return BELONGING_FOREIGN;
    int64_t doubt = DOUBT_IN_PUBLISH_PERIODS * sentinel->timing.publish_period;
    return sentinel->now - node->role_since < doubt ? BELONGING_DOUBTFUL : BELONGING_MEMBER;
}

static bool is_alias(const struct node *node)
{
    const struct watch *watch = node->member.watch;
    for (size_t i = 0; i < watch->node_count && node != watch->primary; i++) {
        const struct node *other = watch->nodes[i];
        if (other != node && hex_id_equal(&other->member.id, &node->member.id) &&
            (other == watch->primary || (other->belonging != BELONGING_ALIAS && node_is_identified(other))))
            return true;
    }
    return false;
}

static enum belonging judge(struct node *node, const struct node_report *report)
{
    if (is_alias(node))
        return BELONGING_ALIAS;
    if (!node->is_newcomer)
        return BELONGING_MEMBER;
    enum belonging belonging =
        is_tied_to_group(node, report) ? BELONGING_MEMBER : judge_stranger(node, report);
    node->is_newcomer = belonging != BELONGING_MEMBER;
    return belonging;
}

void belonging_review(struct node *node, const struct node_report *report)
{
    enum belonging before = node->belonging;
    node->belonging = judge(node, report);
    if (node->belonging == BELONGING_FOREIGN && before != BELONGING_FOREIGN) {
        output_member_event(&node->member, LEVEL_WARNING, "+foreign-node");
        output_log(node->member.watch, LEVEL_WARNING,
                   "%s:%u now belongs to another group and is left alone; %s",
                   ADDRESS_FORMAT(node->member.link->address),
                   node == node->member.watch->primary ? "if it is ours after all, use SENTINEL RESET"
                                                       : "SENTINEL FORGET removes it");
    } else if (node->belonging != BELONGING_FOREIGN && before == BELONGING_FOREIGN) {
        output_member_event(&node->member, LEVEL_WARNING, "-foreign-node");
    }
}
