#include "sentinel/synchronous.h"

#include "sentinel/attempt.h"
#include "sentinel/fencing.h"
#include "sentinel/node.h"
#include "sentinel/output.h"
#include "sentinel/watch.h"

enum {
    /* A leader's fences make the group look leaderless, so that has to last before it counts. */
    LEADERLESS_WAIT_MS = 200,
    /* The time for the last reachable nodes to answer a fence, once the others suffice. */
    FENCE_GRACE_MS = 100,
    /* A leader that cannot go on makes way for one that may reach more nodes. */
    STUCK_MOST_MS = 1000,
};

static bool any_node_knows_the_mode(const struct watch *watch)
{
    for (size_t i = 0; i < watch->node_count; i++) {
        const struct sync_report *sync = watch->nodes[i]->report.sync;
        if (sync && (sync->mode_on || roster_exists(&sync->roster)))
            return true;
    }
    return false;
}

/* In the order of `watch->nodes`. */
static void describe_nodes(const struct watch *watch, struct fencing_node nodes[WATCH_MAX_NODES])
{
    static const struct sync_report of_redis;
    for (size_t i = 0; i < watch->node_count; i++) {
        const struct node *node = watch->nodes[i];
        bool has_report = node->report.role != ROLE_UNKNOWN && node->belonging == BELONGING_MEMBER;
        const struct sync_report *report = node->report.sync ? node->report.sync : &of_redis;
        nodes[i] = (struct fencing_node){
            .host = node->member.link->address.host,
            .port = node->member.link->address.port,
            .report = has_report ? report : NULL,
            .reachable = node_is_available(node) && !node->report.loading,
            .is_primary = node == watch->primary,
            .priority = node->report.priority,
        };
    }
}

bool synchronous_applies(const struct watch *watch)
{
    if (!any_node_knows_the_mode(watch))
        return false;
    struct fencing_node nodes[WATCH_MAX_NODES];
    describe_nodes(watch, nodes);
    return fencing_applies(nodes, watch->node_count);
}

static bool seems_leaderless(const struct watch *watch)
{
    if (!any_node_knows_the_mode(watch))
        return false;
    struct fencing_node nodes[WATCH_MAX_NODES];
    describe_nodes(watch, nodes);
    return fencing_needs_leader(nodes, watch->node_count);
}

bool synchronous_is_leaderless(struct watch *watch)
{
    struct candidacy *candidacy = &watch->candidacy;
    if (!seems_leaderless(watch)) {
        candidacy->leaderless_since = NEVER;
        candidacy->leaderless_check = (struct round){0};
        return false;
    }
    candidacy->leaderless_since = MIN(candidacy->leaderless_since, watch->sentinel->now);
    if (!time_has_come(watch, candidacy->leaderless_since + LEADERLESS_WAIT_MS))
        return false;
    if (!candidacy->leaderless_check.stamp)
        candidacy->leaderless_check = round_start(watch->sentinel);
    bool is_fresh = true;
    for (size_t i = 0; i < watch->node_count; i++)
        if (node_is_available(watch->nodes[i]))
            is_fresh &= node_refresh(watch->nodes[i], candidacy->leaderless_check.stamp);
    return is_fresh;
}

uint64_t synchronous_leader_id(const struct watch *watch)
{
    return fencing_leader_id(slice_of(watch->sentinel->id.text));
}

bool synchronous_leads(const struct node *node, int64_t epoch)
{
    const struct sync_report *sync = node->report.sync;
    return sync && sync->leading && sync->position.epoch == (uint64_t)epoch &&
           node->report.role == ROLE_PRIMARY;
}

/* An epoch of 0 asks what would happen. FORCE chooses without a proof only if there is none. */
static struct fencing_verdict decide(const struct watch *watch, const struct plan *plan, int64_t epoch,
                                     bool *lacks_proof)
{
    struct fencing_node nodes[WATCH_MAX_NODES];
    describe_nodes(watch, nodes);
    struct fencing_question question = {.nodes = nodes,
                                        .count = watch->node_count,
                                        .epoch = (uint64_t)epoch,
                                        .leader = synchronous_leader_id(watch),
                                        .planned = plan->exists};
    for (size_t i = 0; i < watch->node_count; i++)
        if (watch->nodes[i] == plan->target)
            question.target = &nodes[i];
    struct fencing_verdict verdict = fencing_decide(&question);
    question.force = *lacks_proof = plan->force && verdict.action == FENCING_WAIT;
    return question.force ? fencing_decide(&question) : verdict;
}

struct node *synchronous_could_choose(const struct watch *watch, const struct plan *plan,
                                      struct error *reason)
{
    bool lacks_proof;
    struct fencing_verdict verdict = decide(watch, plan, 0, &lacks_proof);
    if (verdict.action != FENCING_WAIT)
        return watch->nodes[verdict.chosen];
    error_set(reason, "%s", verdict.reason);
    return NULL;
}

bool synchronous_could_do_without_primary(const struct watch *watch, struct error *reason)
{
    struct fencing_node nodes[WATCH_MAX_NODES];
    describe_nodes(watch, nodes);
    for (size_t i = 0; i < watch->node_count; i++)
        nodes[i].reachable &= !nodes[i].is_primary;
    struct fencing_verdict verdict =
        fencing_decide(&(struct fencing_question){.nodes = nodes, .count = watch->node_count});
    return verdict.action != FENCING_WAIT ||
           error_set(reason, "No replica could be promoted safely: %s, supposing that the primary has failed",
                     verdict.reason);
}

static void wait_for_members(struct watch *watch, const char *reason)
{
    output_log(
        watch, LEVEL_WARNING,
        "waiting, since no replica can be promoted safely: %s. SENTINEL FAILOVER with FORCE accepts the loss",
        reason);
    attempt_abort(watch, "-failover-abort-no-good-slave");
}

void synchronous_begin(struct watch *watch)
{
    struct error reason;
    if (!synchronous_could_choose(watch, &watch->failover.plan, &reason)) {
        wait_for_members(watch, reason.text);
        return;
    }
    watch->failover.is_fenced = true;
    attempt_enter(watch, FAILOVER_FENCE);
}

static bool is_fenced_by_us(const struct node *node)
{
    const struct watch *watch = node->member.watch;
    const struct sync_report *sync = node->report.sync;
    return sync && sync->fence == (uint64_t)watch->failover.epoch &&
           sync->leader == synchronous_leader_id(watch);
}

static bool is_superseded(const struct watch *watch)
{
    for (size_t i = 0; i < watch->node_count; i++) {
        const struct node *node = watch->nodes[i];
        if (node->belonging == BELONGING_MEMBER && node->report.sync &&
            node->report.sync->fence >= (uint64_t)watch->failover.epoch && !is_fenced_by_us(node))
            return true;
    }
    return false;
}

/* Returns whether every node that can answer has. */
static bool send_fences(struct watch *watch)
{
    const struct failover *failover = &watch->failover;
    bool is_complete = true;
    for (size_t i = 0; i < watch->node_count; i++) {
        struct node *node = watch->nodes[i];
        if (!node_is_available(node) || !node->report.sync || node->report.loading || is_fenced_by_us(node))
            continue;
        if (!exchange_was_asked(&node->member, &node->order, failover->step.stamp))
            node_order(node, &(struct request){.kind = REQUEST_FENCE,
                                               .epoch = failover->epoch,
                                               .leader = synchronous_leader_id(watch)});
        is_complete &= node_has_obeyed_or_refused(node);
    }
    return is_complete;
}

static void hand_over(struct watch *watch, struct node *chosen, struct node *source)
{
    struct failover *failover = &watch->failover;
    if (chosen != failover->chosen || source != failover->source) {
        attempt_choose(watch, chosen);
        failover->source = source;
        output_log(watch, LEVEL_NOTICE, "%s:%u has the newest data and hands it to %s:%u",
                   ADDRESS_FORMAT(source->member.link->address),
                   ADDRESS_FORMAT(chosen->member.link->address));
        node_order(chosen, &(struct request){.kind = REQUEST_HAND_OVER,
                                             .epoch = failover->epoch,
                                             .target = member_address(&source->member)});
    }
    node_poll(chosen, chosen->order.asked_at);
}

static bool is_copying(const struct failover *failover)
{
    const struct node *chosen = failover->chosen;
    return failover->source && node_is_available(chosen) && node_is_available(failover->source) &&
           (chosen->report.syncing || chosen->report.loading);
}

void synchronous_fence(struct watch *watch)
{
    struct failover *failover = &watch->failover;
    if (is_superseded(watch)) {
        attempt_abort(watch, "-failover-abort-not-elected");
        return;
    }
    bool is_complete = send_fences(watch);
    struct fencing_verdict verdict = decide(watch, &failover->plan, failover->epoch, &failover->lacks_proof);
    int64_t grace = failover->lacks_proof ? STUCK_MOST_MS : FENCE_GRACE_MS;
    if (!is_complete && !time_has_come(watch, failover->step.started_at + grace))
        return;

    if (verdict.action == FENCING_PROMOTE) {
        if (failover->lacks_proof)
            output_log(watch, LEVEL_WARNING,
                       "promoting without proof, as forced: acknowledged writes may be lost");
        attempt_choose(watch, watch->nodes[verdict.chosen]);
        attempt_enter(watch, FAILOVER_PROMOTE);
        return;
    }
    if (is_copying(failover)) {
        failover->stuck_since = NEVER;
        node_poll(failover->chosen, failover->chosen->order.asked_at);
    } else {
        failover->stuck_since = MIN(failover->stuck_since, watch->sentinel->now);
        if (verdict.action == FENCING_HAND_OVER)
            hand_over(watch, watch->nodes[verdict.chosen], watch->nodes[verdict.source]);
    }
    int64_t patience = STUCK_MOST_MS << MIN(watch->candidacy.failures, 3);
    if (time_has_come(watch, MIN(failover->stuck_since + patience,
                                 failover->step.started_at + watch->settings.failover_timeout)))
        wait_for_members(watch,
                         verdict.action == FENCING_WAIT ? verdict.reason : "the hand-over does not finish");
}

static void warn_of_redis_peers(struct watch *watch)
{
    for (size_t i = 0; i < watch->peer_count && !watch->warned_of_redis_peer; i++) {
        const struct link *link = watch->peers[i]->member.link;
        if (link->peer_is_redis && synchronous_applies(watch)) {
            watch->warned_of_redis_peer = true;
            output_log(
                watch, LEVEL_WARNING,
                "the sentinel at %s:%u is not Redoubt's and cannot keep the promise of synchronous mode: a "
                "failover that it leads may lose acknowledged writes",
                ADDRESS_FORMAT(link->address));
        }
    }
}

void synchronous_observe(struct watch *watch)
{
    if (!any_node_knows_the_mode(watch))
        return;
    warn_of_redis_peers(watch);
    for (size_t i = 0; i < watch->node_count; i++) {
        struct node *node = watch->nodes[i];
        const struct sync_report *sync = node->report.sync;
        if (!sync || sync->position.epoch > INT64_MAX || !node_is_available(node))
            continue;
        int64_t epoch = (int64_t)sync->position.epoch;
        bool is_our_promotion = watch->failover.state != FAILOVER_NONE && watch->failover.epoch >= epoch;
        if (epoch > watch->config_epoch && synchronous_leads(node, epoch) && !is_our_promotion)
            watch_configure(watch, node, epoch, false);
    }
}
