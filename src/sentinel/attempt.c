#include "sentinel/attempt.h"

#include "sentinel/link.h"
#include "sentinel/output.h"

enum { JITTER_MS = 40 };

void attempt_forget_failures(struct watch *watch)
{
    watch->candidacy = (struct candidacy){.needed_since = NEVER, .leaderless_since = NEVER};
}

/* Delays the next candidacy, the longer the more attempts have failed. */
static void note_failure(struct watch *watch)
{
    struct candidacy *candidacy = &watch->candidacy;
    candidacy->failures = MIN(candidacy->failures + 1, 30);
    candidacy->failed_at = watch->sentinel->now;
    candidacy->jitter =
        (int64_t)rng_below(&watch->sentinel->rng, (uint64_t)JITTER_MS << MIN(candidacy->failures, 3));
}

void attempt_enter(struct watch *watch, enum failover_state state)
{
    watch->failover.state = state;
    watch->failover.step = round_start(watch->sentinel);
    watch->failover.stuck_since = NEVER;
}

void attempt_choose(struct watch *watch, struct node *node)
{
    if (watch->failover.chosen == node)
        return;
    watch->failover.chosen = node;
    output_member_event(&node->member, LEVEL_WARNING, "+selected-slave");
    output_member_event(&node->member, LEVEL_NOTICE, "+failover-state-send-slaveof-noone");
    output_member_event(&node->member, LEVEL_NOTICE, "+failover-state-wait-promotion");
}

void attempt_release_primary(struct watch *watch)
{
    struct failover *failover = &watch->failover;
    struct node *primary = watch->primary;
    if (failover->state == FAILOVER_SWAP && member_is_connected(&primary->member))
        link_send(&primary->member, &(struct request){.kind = REQUEST_ABORT_SWAP});
    if (failover->paused && member_is_connected(&failover->paused->member))
        link_send(&failover->paused->member, &(struct request){.kind = REQUEST_UNPAUSE});
    failover->paused = NULL;
}

void attempt_cancel(struct watch *watch)
{
    attempt_release_primary(watch);
    watch->failover = (struct failover){0};
}

void attempt_abort(struct watch *watch, const char *event)
{
    output_member_event(&watch->primary->member, LEVEL_WARNING, event);
    attempt_cancel(watch);
    note_failure(watch);
}

void attempt_forget_node(struct watch *watch, const struct node *node)
{
    const struct failover *failover = &watch->failover;
    if (node == failover->chosen || node == failover->source || node == failover->paused ||
        node == failover->swapped || node == failover->plan.target)
        attempt_cancel(watch);
}
