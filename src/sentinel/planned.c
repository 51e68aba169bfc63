#include "sentinel/planned.h"

#include "sentinel/attempt.h"
#include "sentinel/node.h"
#include "sentinel/output.h"
#include "sentinel/selection.h"
#include "sentinel/synchronous.h"

enum {
    PAUSE_MOST_MS = 5000,
    /* Right after one failover, the target of the next may still be reconnecting. */
    TARGET_WAIT_MS = 3000,
    /* The node's own time limit ends first, so that it never resumes after we have stopped looking. */
    SWAP_MARGIN_MS = 1000,
    /* After this much silence the choice is made again, and may go on without the primary. */
    PRIMARY_LOST_MS = 1500,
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
    return MIN(watch->settings.failover_timeout, PAUSE_MOST_MS);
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

static void begin_swap(struct watch *watch, bool has_caught_up)
{
    attempt_enter(watch, FAILOVER_SWAP);
    node_order(watch->primary, &(struct request){.kind = REQUEST_SWAP,
                                                 .target = address_as_listed(watch->failover.chosen),
                                                 .duration = has_caught_up ? 1 : pause_limit(watch),
                                                 .force = has_caught_up});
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
            attempt_abort(watch, "-failover-abort-no-good-slave");
        }
        return;
    }
    attempt_choose(watch, target);
    /* Left to itself, Redis's FAILOVER waits up to a second for the target's next acknowledgement. */
    if (watch->primary->report.sync && !synchronous_applies(watch)) {
        begin_swap(watch, false);
        return;
    }
    attempt_enter(watch, FAILOVER_DRAIN);
    failover->paused = watch->primary;
    node_order(watch->primary, &(struct request){.kind = REQUEST_PAUSE, .duration = pause_limit(watch)});
}

bool planned_holds_writes(const struct node *node)
{
    const struct watch *watch = node->member.watch;
    return node == watch->failover.paused || node->report.swapping ||
           (node == watch->primary && watch->failover.state == FAILOVER_SWAP);
}

static void give_up(struct watch *watch, const char *reason)
{
    output_log(watch, LEVEL_WARNING,
               "the planned failover is given up and the primary stays: %s; with FORCE it would not wait",
               reason);
    attempt_abort(watch, "-failover-abort-slave-timeout");
}

/* Returns whether the step goes on. */
static bool supervise(struct watch *watch, int64_t time_limit)
{
    struct failover *failover = &watch->failover;
    struct node *primary = watch->primary;
    int64_t silence = watch->sentinel->now - primary->member.link->silent_since;
    if (primary->member.is_silent || silence > PRIMARY_LOST_MS) {
        attempt_enter(watch, FAILOVER_SELECT);
    } else if (primary->order_failed) {
        give_up(watch, "the primary refused");
    } else if (failover->chosen->member.is_silent) {
        give_up(watch, "the target is down");
    } else if (time_has_come(watch, failover->step.started_at + time_limit)) {
        give_up(watch, "the target did not catch up in time");
    } else {
        node_poll(primary, failover->step.started_at);
        node_poll(failover->chosen, failover->step.started_at);
        return true;
    }
    return false;
}

static bool has_primary_obeyed(const struct watch *watch)
{
    const struct node *primary = watch->primary;
    return primary->order.answered == primary->order.asked && node_has_obeyed_or_refused(primary);
}

void planned_swap(struct watch *watch)
{
    struct failover *failover = &watch->failover;
    const struct node_report *primary = &watch->primary->report;
    const struct node *target = failover->chosen;
    if (target->report.role == ROLE_PRIMARY && target->restarted_stamp < failover->step.stamp) {
        /* The order that follows changes no role. It saves the new one, and closes the clients. */
        failover->swapped = watch->primary;
        attempt_enter(watch, FAILOVER_PROMOTE);
    } else if (supervise(watch, pause_limit(watch) + SWAP_MARGIN_MS) && has_primary_obeyed(watch) &&
               primary->role == ROLE_PRIMARY && !primary->swapping) {
        give_up(watch, "the target did not catch up in time");
    }
}

void planned_drain(struct watch *watch)
{
    struct failover *failover = &watch->failover;
    bool is_synchronous = synchronous_applies(watch);
    if (watch->primary->order_failed && !is_synchronous) {
        failover->paused = NULL;
        begin_swap(watch, false);
        return;
    }
    /* Half of the pause is kept for what follows, which relies on it. */
    if (!supervise(watch, pause_limit(watch) / 2) || !has_primary_obeyed(watch) ||
        !node_is_in_step(failover->chosen) ||
        failover->chosen->report.offset < watch->primary->report.offset || !node_is_available(watch->primary))
        return;
    failover->plan.target = failover->chosen;
    if (is_synchronous)
        synchronous_begin(watch);
    else
        begin_swap(watch, true);
}
