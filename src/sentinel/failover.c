#include "sentinel/failover.h"

#include "sentinel/attempt.h"
#include "sentinel/election.h"
#include "sentinel/node.h"
#include "sentinel/output.h"
#include "sentinel/planned.h"
#include "sentinel/repoint.h"
#include "sentinel/selection.h"
#include "sentinel/synchronous.h"
#include "sentinel/watch.h"

#include <stdio.h>

enum {
    /* How long a choice waits for the report of a node that is slow but not down. */
    REPORT_WAIT_MS = 1000,
    /* The same for the primary of a planned failover, since going on without it may lose writes. */
    PRIMARY_WAIT_MS = 3000,
    /* Any change of role closes a node's connections, and ours is back within this time. */
    RECONNECT_WAIT_MS = 100,
};

const char *failover_step_name(enum failover_state state)
{
    switch (state) {
    case FAILOVER_NONE:
        return "none";
    case FAILOVER_ELECTION:
        return "wait_start";
    case FAILOVER_SELECT:
    case FAILOVER_FENCE:
        return "select_slave";
    case FAILOVER_SWAP:
    case FAILOVER_DRAIN:
    case FAILOVER_PROMOTE:
        return "wait_promotion";
    case FAILOVER_REPOINT:
        return "reconf_slaves";
    }
    return "unknown";
}

bool failover_could_replace_primary(const struct watch *watch, struct error *reason)
{
    if (synchronous_applies(watch))
        return synchronous_could_do_without_primary(watch, reason);
    if (selection_best(watch, false))
        return true;
    error_set(reason, "No suitable replica to promote");
    for (size_t i = 0; i < watch->node_count; i++) {
        const struct node *node = watch->nodes[i];
        size_t used = strlen(reason->text);
        if (node != watch->primary)
            (void)snprintf(reason->text + used, sizeof reason->text - used, "; %s:%u: %s",
                           ADDRESS_FORMAT(node->member.link->address), selection_objection(node));
    }
    return false;
}

static bool is_report_awaited(struct node *node)
{
    struct watch *watch = node->member.watch;
    const struct failover *failover = &watch->failover;
    if (node_refresh(node, failover->step.stamp) || node->member.is_silent)
        return false;
    if (!member_is_connected(&node->member) &&
        time_has_come(watch, node->member.link->silent_since + RECONNECT_WAIT_MS))
        return false;
    bool is_needed = node == watch->primary && failover->plan.exists && !failover->plan.force;
    return !time_has_come(watch, failover->step.started_at + (is_needed ? PRIMARY_WAIT_MS : REPORT_WAIT_MS));
}

static bool have_all_reported(struct watch *watch)
{
    bool is_complete = true;
    for (size_t i = 0; i < watch->node_count; i++)
        is_complete &= !is_report_awaited(watch->nodes[i]);
    return is_complete;
}

static void select_replica(struct watch *watch)
{
    const struct plan *plan = &watch->failover.plan;
    if (!have_all_reported(watch))
        return;
    if (planned_is_possible(watch)) {
        planned_select(watch);
        return;
    }
    if (plan->exists && !plan->force)
        output_log(watch, LEVEL_WARNING, "the primary cannot take part, so the failover goes on without it");
    if (synchronous_applies(watch)) {
        synchronous_begin(watch);
        return;
    }
    struct node *choice = plan->target ? plan->target : selection_best(watch, false);
    if (!choice || (plan->target && selection_objection_to_target(plan))) {
        selection_explain(watch);
        attempt_abort(watch, "-failover-abort-no-good-slave");
        return;
    }
    attempt_choose(watch, choice);
    attempt_enter(watch, FAILOVER_PROMOTE);
}

static void take_up_promotion(struct watch *watch)
{
    struct failover *failover = &watch->failover;
    output_member_event(&failover->chosen->member, LEVEL_WARNING, "+promoted-slave");
    output_member_event(&watch->primary->member, LEVEL_WARNING, "+failover-state-reconf-slaves");
    failover->plan = (struct plan){0};
    failover->source = NULL;
    watch_configure(watch, failover->chosen, failover->epoch, true);
    attempt_enter(watch, FAILOVER_REPOINT);
}

static void promote(struct watch *watch)
{
    const struct failover *failover = &watch->failover;
    struct node *chosen = failover->chosen;
    bool is_ordered = exchange_was_asked(&chosen->member, &chosen->order, failover->step.stamp);
    if (!is_ordered && node_is_available(chosen) && chosen->restarted_stamp < failover->step.stamp) {
        if (chosen->report.swapping)
            link_send(&chosen->member, &(struct request){.kind = REQUEST_ABORT_SWAP});
        node_order(chosen, failover->is_fenced
                               ? &(struct request){.kind = REQUEST_PROMOTE,
                                                   .epoch = failover->epoch,
                                                   .leader = synchronous_leader_id(watch),
                                                   .force = failover->plan.force,
                                                   .close_clients = chosen != watch->primary}
                               : &(struct request){.kind = REQUEST_BECOME_PRIMARY, .close_clients = true});
        is_ordered = true;
    }
    bool has_answered = is_ordered && node_has_obeyed_or_refused(chosen);
    bool is_promoted = failover->is_fenced ? synchronous_leads(chosen, failover->epoch)
                                           : chosen->report.role == ROLE_PRIMARY;
    bool is_lost = chosen->member.is_silent || chosen->restarted_stamp > failover->step.stamp;
    if (has_answered && is_promoted && !is_lost)
        take_up_promotion(watch);
    else if (has_answered || is_lost ||
             time_has_come(watch, failover->step.started_at + watch->settings.failover_timeout))
        attempt_abort(watch, "-failover-abort-slave-timeout");
}

static void take_step(struct watch *watch)
{
    const struct failover *failover = &watch->failover;
    /* Having voted for a later leader, we leave the field to it, unless a promotion may be under way. */
    bool may_yield = failover->state == FAILOVER_SELECT || failover->state == FAILOVER_DRAIN ||
                     failover->state == FAILOVER_FENCE;
    if (may_yield && watch->vote.epoch != failover->epoch) {
        attempt_abort(watch, "-failover-abort-not-elected");
        return;
    }
    switch (failover->state) {
    case FAILOVER_NONE:
        election_consider_standing(watch);
        break;
    case FAILOVER_ELECTION:
        election_advance(watch);
        break;
    case FAILOVER_SELECT:
        select_replica(watch);
        break;
    case FAILOVER_SWAP:
        planned_swap(watch);
        break;
    case FAILOVER_DRAIN:
        planned_drain(watch);
        break;
    case FAILOVER_FENCE:
        synchronous_fence(watch);
        break;
    case FAILOVER_PROMOTE:
        promote(watch);
        break;
    case FAILOVER_REPOINT:
        repoint_advance(watch);
        break;
    }
}

void failover_advance(struct watch *watch)
{
    enum failover_state before;
    do {
        before = watch->failover.state;
        take_step(watch);
    } while (watch->failover.state != before && watch->failover.state != FAILOVER_NONE);
    /* An attempt that has ended is followed by the next only after the driver has had its turn. */
    if (watch->failover.state != before)
        time_has_come(watch, watch->sentinel->now + 1);
}

static bool check_prospects(const struct watch *watch, const struct plan *plan, struct error *error)
{
    struct error reason;
    if (plan->target == watch->primary)
        return error_set(error, "ERR The target is already the primary");
    if (synchronous_applies(watch)) {
        const struct node *choice = synchronous_could_choose(watch, plan, &reason);
        if (!choice)
            return error_set(error, "NOGOODSLAVE No replica can be promoted safely: %s", reason.text);
        return choice != watch->primary || plan->force ||
               error_set(error, "NOGOODSLAVE No suitable replica to promote");
    }
    if (!plan->target)
        return selection_best(watch, false) || error_set(error, "NOGOODSLAVE No suitable replica to promote");
    const char *objection = selection_objection_to_target(plan);
    return !objection || error_set(error, "NOGOODSLAVE The target cannot be promoted: %s", objection);
}

bool failover_request(struct watch *watch, struct node *target, bool force, struct error *error)
{
    struct failover *failover = &watch->failover;
    struct plan plan = {.exists = true, .force = force, .target = target};
    /* Clients see a failover as done once the primary has changed, so a request may queue behind the rest. */
    bool is_busy =
        failover->plan.exists || (failover->state != FAILOVER_NONE && failover->state != FAILOVER_REPOINT);
    bool may_replace = force && !failover->plan.force && failover->state != FAILOVER_SWAP &&
                       failover->state != FAILOVER_PROMOTE;
    if (is_busy && !may_replace)
        return error_set(error, "INPROG Failover already in progress");
    if (watch->sentinel->is_tilted)
        return error_set(error, "ERR This sentinel is in TILT mode after a stall; ask another one");
    if (!check_prospects(watch, &plan, error))
        return false;
    if (!force && synchronous_applies(watch) && watch_usable_sentinels(watch) < watch_majority(watch))
        return error_set(error, "NOQUORUM A failover in synchronous mode needs a majority of the sentinels");
    if (is_busy)
        attempt_cancel(watch);
    output_log(watch, LEVEL_NOTICE, "an operator asked for a%s failover", force ? " forced" : "");
    failover->plan = plan;
    return true;
}
