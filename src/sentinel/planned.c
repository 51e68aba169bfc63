#include "sentinel/planned.h"

#include "sentinel/failover.h"
#include "sentinel/node.h"
#include "sentinel/output.h"
#include "sentinel/selection.h"
#include "sentinel/synchronous.h"

enum {
    /* Right after one failover, the target of the next may still be reconnecting. */
    TARGET_WAIT_MS = 3000,
    /* The node's own time limit ends first, so that it never resumes after we have stopped looking. */
    SWAP_MARGIN_MS = 1000,
};

bool planned_is_possible(const struct watch *watch)
{
    const struct failover *failover = &watch->failover;
    const struct node *primary = watch->primary;
    const struct sync_report *sync = primary->report.sync;
    return failover->plan.exists && !failover->plan.force && !primary->member.is_down &&
           node_is_available(primary) && primary->report_stamp > failover->step.stamp &&
           primary->report.role == ROLE_PRIMARY && !primary->report.loading && !primary->report.unconfirmed &&
           (!sync || !sync->mode_on || sync->leading);
}

static int64_t pause_limit(const struct watch *watch)
{
    return MIN(watch->settings.failover_timeout, PLANNED_PAUSE_MOST_MS);
}

static struct node *find_target(const struct watch *watch)
{
    const struct plan *plan = &watch->failover.plan;
    struct error reason;
    struct node *target = plan->target;
    if (synchronous_applies(watch))
        target = synchronous_could_choose(watch, plan, &reason);
    else if (!target)
        target = selection_best(watch, true);
    else if (selection_objection(target))
        return NULL;
    return target && node_is_in_step(target) ? target : NULL;
}

/* FAILOVER takes the replica's address only in the spelling that the primary has for it. */
static struct address address_as_listed(const struct node *node)
{
    const struct link *link = node->member.link;
    return node->is_listed_by_ip ? (struct address){link->ip, link->address.port} : link->address;
}

void planned_select(struct watch *watch)
{
    struct failover *failover = &watch->failover;
    struct node *target = find_target(watch);
    if (!target) {
        for (size_t i = 0; i < watch->node_count; i++)
            node_poll(watch->nodes[i], failover->step.started_at);
        if (time_has_come(watch, failover->step.started_at + TARGET_WAIT_MS)) {
            selection_explain(watch);
            failover_abort(watch, "-failover-abort-no-good-slave");
        }
        return;
    }
    bool is_synchronous = synchronous_applies(watch);
    failover_choose(watch, target);
    failover_enter(watch, is_synchronous ? FAILOVER_DRAIN : FAILOVER_SWAP);
    failover->paused = watch->primary;
    node_order(watch->primary, &(struct request){.kind = is_synchronous ? REQUEST_PAUSE : REQUEST_SWAP,
                                                 .target = address_as_listed(target),
                                                 .duration = pause_limit(watch)});
}

void planned_release_primary(struct watch *watch)
{
    struct failover *failover = &watch->failover;
    struct node *paused = failover->paused;
    failover->paused = NULL;
    if (!paused || !member_is_connected(&paused->member))
        return;
    if (failover->state != FAILOVER_SWAP)
        link_send(&paused->member, &(struct request){.kind = REQUEST_UNPAUSE});
    else if (paused->report.swapping || !node_has_obeyed_or_refused(paused))
        link_send(&paused->member, &(struct request){.kind = REQUEST_ABORT_SWAP});
}

static void give_up(struct watch *watch, const char *reason)
{
    output_log(watch, LEVEL_WARNING,
               "the planned failover is given up and the primary stays: %s; with FORCE it would not wait",
               reason);
    failover_abort(watch, "-failover-abort-slave-timeout");
}

/* Returns whether the step goes on. */
static bool supervise(struct watch *watch)
{
    struct failover *failover = &watch->failover;
    struct node *primary = watch->primary;
    if (primary->member.is_silent) {
        failover->paused = NULL;
        failover_enter(watch, FAILOVER_SELECT);
    } else if (primary->order_failed) {
        failover->paused = NULL;
        give_up(watch, "the primary refused to pause");
    } else if (failover->chosen->member.is_silent) {
        give_up(watch, "the target is down");
    } else if (time_has_come(watch, failover->step.started_at + pause_limit(watch) + SWAP_MARGIN_MS)) {
        give_up(watch, "the target did not catch up in time");
    } else {
        node_poll(primary, failover->step.started_at);
        node_poll(failover->chosen, failover->step.started_at);
        return true;
    }
    return false;
}

void planned_swap(struct watch *watch)
{
    struct failover *failover = &watch->failover;
    const struct node *primary = watch->primary;
    const struct node *target = failover->chosen;
    if (target->report.role == ROLE_PRIMARY && target->restarted_stamp < failover->step.stamp) {
        /* The order that follows changes no role. It saves the new one, and closes the clients. */
        failover->paused = NULL;
        failover->swapped = watch->primary;
        failover_enter(watch, FAILOVER_PROMOTE);
    } else if (supervise(watch) && node_has_obeyed_or_refused(primary) &&
               primary->report.role == ROLE_PRIMARY && !primary->report.swapping &&
               primary->order.answered == primary->order.asked) {
        give_up(watch, "the target did not catch up in time");
    }
}

void planned_drain(struct watch *watch)
{
    const struct node *primary = watch->primary;
    const struct node *target = watch->failover.chosen;
    if (supervise(watch) && node_has_obeyed_or_refused(primary) && node_is_in_step(target) &&
        target->report.offset >= primary->report.offset) {
        watch->failover.plan.target = watch->failover.chosen;
        synchronous_begin(watch);
    }
}
