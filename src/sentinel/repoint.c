#include "sentinel/repoint.h"

#include "sentinel/attempt.h"
#include "sentinel/node.h"
#include "sentinel/output.h"

/* A node that cannot be reached for this long is not waited for. */
enum { UNREACHABLE_MS = 500 };

static void send_order(struct node *node, const char *event)
{
    struct watch *watch = node->member.watch;
    node_order_to_follow(node, watch->failover.is_fenced);
    node->repointing = REPOINT_SENT;
    output_member_event(&node->member, LEVEL_NOTICE, event);
    if (node == watch->failover.paused)
        attempt_release_primary(watch);
}

static void track(struct node *node)
{
    struct watch *watch = node->member.watch;
    bool has_answered = node_has_obeyed_or_refused(node);
    if (node->repointing == REPOINT_SENT && has_answered && node_follows_primary(node)) {
        node->repointing = REPOINT_IN_PROGRESS;
        output_member_event(&node->member, LEVEL_NOTICE, "+slave-reconf-inprog");
    }
    if (node->repointing == REPOINT_IN_PROGRESS && node->report.link_up) {
        node->repointing = REPOINT_DONE;
        output_member_event(&node->member, LEVEL_NOTICE, "+slave-reconf-done");
    } else if ((has_answered && !node_follows_primary(node)) ||
               (node->repointing == REPOINT_SENT &&
                time_has_come(watch, node->order.asked_at + watch->sentinel->timing.reconf_timeout))) {
        /* The repair takes it from here. */
        node->repointing = REPOINT_DONE;
        output_member_event(&node->member, LEVEL_NOTICE, "-slave-reconf-sent-timeout");
    } else {
        node_poll(node, node->order.asked_at);
    }
}

static bool is_to_be_repointed(const struct node *node)
{
    struct watch *watch = node->member.watch;
    if (node == watch->primary || node->repointing == REPOINT_DONE || node->member.is_silent ||
        node->belonging != BELONGING_MEMBER)
        return false;
    return node_is_identified(node) ||
           !time_has_come(watch, node->member.link->silent_since + UNREACHABLE_MS);
}

/* An old primary takes writes that will be lost, and serves no reads that a sync would interrupt. */
static bool is_urgent(const struct node *node)
{
    return node->report.role == ROLE_PRIMARY || node == node->member.watch->failover.swapped;
}

static void finish(struct watch *watch)
{
    struct plan queued = watch->failover.plan;
    output_member_event(&watch->primary->member, LEVEL_WARNING, "+failover-end");
    attempt_cancel(watch);
    watch->failover.plan = queued;
}

static void finish_for_timeout(struct watch *watch)
{
    output_member_event(&watch->primary->member, LEVEL_WARNING, "+failover-end-for-timeout");
    for (size_t i = 0; i < watch->node_count; i++) {
        struct node *node = watch->nodes[i];
        if (is_to_be_repointed(node) && node->repointing == REPOINT_WAITING && node_is_available(node))
            send_order(node, "+slave-reconf-sent-be");
    }
    finish(watch);
}

/* Replicas must not be sent to a primary that has failed already, or has come back empty. */
static bool has_new_primary_failed(const struct watch *watch)
{
    const struct failover *failover = &watch->failover;
    const struct node *primary = watch->primary;
    const struct sync_report *sync = primary->report.sync;
    return primary->member.is_down || primary->restarted_stamp > failover->step.stamp ||
           primary->report.role != ROLE_PRIMARY || (failover->is_fenced && !(sync && sync->leading));
}

/* The replicas cannot finish without their primary, and down-after may be far longer than an operator waits.
 */
static bool must_make_way_for_operator(struct watch *watch)
{
    const struct plan *queued = &watch->failover.plan;
    return queued->exists &&
           (queued->force ||
            time_has_come(watch, watch->primary->member.link->silent_since + UNREACHABLE_MS));
}

void repoint_advance(struct watch *watch)
{
    const struct failover *failover = &watch->failover;
    if (has_new_primary_failed(watch) || watch->vote.epoch > failover->epoch ||
        must_make_way_for_operator(watch)) {
        finish(watch);
        return;
    }
    int64_t syncing = 0;
    for (size_t i = 0; i < watch->node_count; i++) {
        struct node *node = watch->nodes[i];
        if (is_to_be_repointed(node) && node->repointing != REPOINT_WAITING)
            track(node);
        syncing += is_to_be_repointed(node) && node->repointing != REPOINT_WAITING;
    }

    bool is_done = true;
    for (size_t i = 0; i < watch->node_count; i++) {
        struct node *node = watch->nodes[i];
        if (!is_to_be_repointed(node))
            continue;
        is_done = false;
        /* A fenced replica confirms nothing, and the new primary takes no writes until enough do. */
        bool has_turn = syncing < watch->settings.parallel_syncs || is_urgent(node) || failover->is_fenced;
        if (node->repointing == REPOINT_WAITING && has_turn && node_is_available(node) &&
            node_is_identified(watch->primary)) {
            syncing += !is_urgent(node);
            send_order(node, "+slave-reconf-sent");
        }
    }
    if (is_done)
        finish(watch);
    else if (time_has_come(watch, failover->step.started_at + watch->settings.failover_timeout))
        finish_for_timeout(watch);
}
