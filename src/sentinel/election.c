#include "sentinel/election.h"

#include "base/mem.h"
#include "sentinel/attempt.h"
#include "sentinel/gossip.h"
#include "sentinel/health.h"
#include "sentinel/link.h"
#include "sentinel/output.h"
#include "sentinel/selection.h"
#include "sentinel/synchronous.h"
#include "sentinel/watch.h"

#include <inttypes.h>

enum {
    /* Sentinels stand in the order of their ids, this far apart, so that votes seldom split. */
    TURN_MS = 40,
    /* The time that a candidate gets to win before those who voted for it think of standing. */
    VOTER_PATIENCE_MS = 250,
    /* The same, while that candidate says that it is still counting. */
    VOTER_PATIENCE_MOST_MS = 1500,
    SURVEY_INTERVAL_MS = 100,
    RETRY_MS = 20,
    RETRY_MOST_MS = 1500,
    /* For a sentinel that sees no majority or nothing to promote. */
    HOPELESS_TURN_MS = 200,
    HOPELESS_RETRY_MS = 1000,
    /* How long to wait for the last votes when there is a rival, or an operator, waiting. */
    CONTESTED_WAIT_MS = 200,
    PLANNED_WAIT_MS = 1000,
};

static void cast_vote(struct watch *watch, int64_t epoch, const struct hex_id *leader)
{
    struct sentinel *sentinel = watch->sentinel;
    output_save(sentinel);
    watch->vote = (struct vote){epoch, *leader, sentinel->now, sentinel->state_version};
    output_event(sentinel, watch, LEVEL_WARNING, "+vote-for-leader", "%s %" PRId64, leader->text, epoch);
}

static void give_way(struct watch *watch)
{
    watch->candidacy.not_before = watch->sentinel->now + VOTER_PATIENCE_MS;
    watch->candidacy.survey = (struct round){0};
}

static void answer(struct sentinel *sentinel, uint64_t asker, const struct opinion *opinion)
{
    output_act(sentinel, &(struct action){.kind = ACTION_ANSWER, .asker = asker, .opinion = opinion});
}

static void answer_after_save(struct watch *watch, uint64_t asker, const struct opinion *opinion)
{
    struct sentinel *sentinel = watch->sentinel;
    if (watch->vote.state_version <= sentinel->saved_version) {
        answer(sentinel, asker, opinion);
        return;
    }
    sentinel->held = mem_realloc(sentinel->held, (sentinel->held_count + 1) * sizeof *sentinel->held);
    sentinel->held[sentinel->held_count++] = (struct held_answer){asker, watch->vote.state_version, *opinion};
    /* The save that should have covered the vote may have failed. */
    output_save(sentinel);
}

void election_on_question(struct sentinel *sentinel, struct watch *watch, uint64_t asker,
                          const struct request *request)
{
    struct opinion opinion = {.primary_is_down =
                                  watch && watch->primary->member.is_down && !sentinel->is_tilted};
    if (!watch || !request->candidate) {
        answer(sentinel, asker, &opinion);
        return;
    }
    watch_raise_epoch(sentinel, request->epoch);
    if (request->epoch > MAX(watch->vote.epoch, watch->config_epoch)) {
        cast_vote(watch, request->epoch, request->candidate);
        give_way(watch);
    }
    opinion.leader = watch->vote.leader;
    opinion.leader_epoch = watch->vote.epoch;
    answer_after_save(watch, asker, &opinion);
}

void election_on_saved(struct sentinel *sentinel, uint64_t version, bool succeeded)
{
    size_t kept = 0;
    for (size_t i = 0; i < sentinel->held_count; i++) {
        struct held_answer held = sentinel->held[i];
        if (held.state_version > version) {
            sentinel->held[kept++] = held;
            continue;
        }
        if (!succeeded)
            held.opinion = (struct opinion){.primary_is_down = held.opinion.primary_is_down};
        answer(sentinel, held.asker, &held.opinion);
    }
    sentinel->held_count = kept;
}

static void stand(struct watch *watch)
{
    struct sentinel *sentinel = watch->sentinel;
    watch->candidacy.survey = (struct round){0};
    if (sentinel->current_epoch == INT64_MAX) {
        output_log(watch, LEVEL_WARNING, "no election is possible: the epoch is at its limit");
        watch->candidacy.not_before = sentinel->now + watch->settings.failover_timeout;
        watch->failover.plan = (struct plan){0};
        return;
    }
    watch_raise_epoch(sentinel, sentinel->current_epoch + 1);
    watch->failover.epoch = sentinel->current_epoch;
    watch->failover.started_at = sentinel->now;
    attempt_enter(watch, FAILOVER_ELECTION);
    output_member_event(&watch->primary->member, LEVEL_WARNING, "+try-failover");
    cast_vote(watch, sentinel->current_epoch, &sentinel->id);
}

static int64_t turn_delay(const struct watch *watch)
{
    int64_t ahead = 0;
    for (size_t i = 0; i < watch->peer_count; i++) {
        const struct member *peer = &watch->peers[i]->member;
        ahead += member_is_reachable(peer) && strcmp(peer->id.text, watch->sentinel->id.text) < 0;
    }
    return ahead * TURN_MS;
}

static bool has_candidate(const struct watch *watch)
{
    struct error reason;
    return synchronous_applies(watch) ? synchronous_could_choose(watch, &(struct plan){0}, &reason) != NULL
                                      : selection_best(watch, false) != NULL;
}

/* Attempts that cannot succeed grow rare, and resume at once when they can. */
static int64_t next_turn(struct watch *watch)
{
    struct candidacy *candidacy = &watch->candidacy;
    bool is_hopeless = watch_usable_sentinels(watch) < watch_votes_needed(watch) || !has_candidate(watch);
    if (candidacy->was_hopeless && !is_hopeless) {
        candidacy->failures = 0;
        candidacy->needed_since = watch->sentinel->now;
    }
    candidacy->was_hopeless = is_hopeless;

    int64_t start =
        MAX(candidacy->needed_since + (is_hopeless ? HOPELESS_TURN_MS : 0), candidacy->not_before);
    if (candidacy->failures) {
        int64_t delay = is_hopeless ? MIN((int64_t)HOPELESS_RETRY_MS << candidacy->failures,
                                          2 * watch->settings.failover_timeout)
                                    : MIN((int64_t)RETRY_MS << candidacy->failures, RETRY_MOST_MS);
        start = MAX(start, candidacy->failed_at + delay + candidacy->jitter);
    }
    return start + turn_delay(watch);
}

static bool is_our_choice_still_counting(const struct watch *watch)
{
    const struct peer *choice = watch_find_peer_by_id(watch, &watch->vote.leader);
    return choice && choice->view.answered > watch->candidacy.survey.stamp && choice->has_view &&
           choice->activity == PEER_STANDING &&
           watch->sentinel->now - watch->vote.cast_at < VOTER_PATIENCE_MOST_MS;
}

/* After a vote that has led to no configuration yet, its winner may be at work. Only the peers can tell. */
static bool is_field_clear(struct watch *watch)
{
    struct candidacy *candidacy = &watch->candidacy;
    if (watch->vote.epoch <= watch->config_epoch &&
        (watch->is_objectively_down || watch->failover.plan.exists))
        return true;
    if (!candidacy->survey.stamp)
        candidacy->survey = round_start(watch->sentinel);
    enum survey_outcome outcome = gossip_survey(watch, candidacy->survey);
    if (outcome == SURVEY_PENDING)
        return false;
    if (outcome != SURVEY_OUTDATED && !is_our_choice_still_counting(watch))
        return true;
    candidacy->survey = (struct round){0};
    candidacy->not_before = watch->sentinel->now + SURVEY_INTERVAL_MS;
    return time_has_come(watch, candidacy->not_before);
}

static bool needs_leader(struct watch *watch)
{
    return synchronous_is_leaderless(watch) || watch->is_objectively_down;
}

void election_consider_standing(struct watch *watch)
{
    struct candidacy *candidacy = &watch->candidacy;
    const struct plan *plan = &watch->failover.plan;
    if (plan->exists) {
        int64_t start =
            MAX(candidacy->not_before, plan->attempts ? candidacy->failed_at + candidacy->jitter : 0);
        /* Taking over from a leader in the middle of its swap could lose writes. */
        if (plan->force || (time_has_come(watch, start) && is_field_clear(watch)))
            stand(watch);
        return;
    }
    if (!needs_leader(watch)) {
        candidacy->needed_since = NEVER;
        candidacy->failures = 0;
        candidacy->survey = (struct round){0};
        return;
    }
    candidacy->needed_since = MIN(candidacy->needed_since, watch->sentinel->now);
    if (!time_has_come(watch, next_turn(watch)))
        candidacy->survey = (struct round){0};
    else if (is_field_clear(watch))
        stand(watch);
}

struct tally {
    size_t ours;
    size_t awaited;
    size_t best_rival;
    /* Somebody has voted for another, in this epoch or a later one. */
    bool is_contested;
};

static size_t votes_for(const struct watch *watch, const struct hex_id *candidate)
{
    size_t votes = 0;
    for (size_t i = 0; i < watch->peer_count; i++) {
        const struct peer *peer = watch->peers[i];
        votes += peer->voted_epoch == watch->failover.epoch && hex_id_equal(&peer->voted_for, candidate);
    }
    return votes;
}

static struct tally canvass(struct watch *watch)
{
    const struct failover *failover = &watch->failover;
    const struct hex_id *our_id = &watch->sentinel->id;
    struct tally tally = {.ours = 1 + votes_for(watch, our_id)};
    for (size_t i = 0; i < watch->peer_count; i++) {
        struct peer *peer = watch->peers[i];
        if (member_is_reachable(&peer->member) &&
            !exchange_was_asked(&peer->member, &peer->question, failover->step.stamp))
            health_ask_peer(peer);
        if (peer->question.answered < failover->step.stamp) {
            tally.awaited += member_is_reachable(&peer->member);
        } else if (peer->voted_epoch >= failover->epoch && !hex_id_equal(&peer->voted_for, our_id)) {
            tally.is_contested = true;
            tally.best_rival = MAX(tally.best_rival, votes_for(watch, &peer->voted_for));
        }
    }
    return tally;
}

static int64_t election_deadline(const struct watch *watch, const struct tally *tally)
{
    int64_t wait = MIN(watch->sentinel->timing.election_timeout, watch->settings.failover_timeout);
    if (tally->is_contested)
        wait = MIN(wait, (int64_t)CONTESTED_WAIT_MS << watch->candidacy.failures);
    else if (watch->failover.plan.exists)
        wait = MIN(wait, PLANNED_WAIT_MS);
    return watch->failover.started_at + wait;
}

static void take_office(struct watch *watch)
{
    if (watch->failover.is_unelected)
        output_log(watch, LEVEL_WARNING,
                   "no majority has voted; the operator's failover goes ahead without one");
    output_member_event(&watch->primary->member, LEVEL_WARNING, "+elected-leader");
    attempt_enter(watch, FAILOVER_SELECT);
    output_member_event(&watch->primary->member, LEVEL_WARNING, "+failover-state-select-slave");
}

/* As in Redis, an operator's failover needs nobody's agreement, unless it must keep the promise of
 * synchronous mode. The election is held so that it does not share an epoch with another. */
static bool may_lead_alone(const struct watch *watch, const struct tally *tally)
{
    const struct plan *plan = &watch->failover.plan;
    return plan->exists && !tally->is_contested && (plan->force || !synchronous_applies(watch));
}

static void lose(struct watch *watch, bool another_may_lead)
{
    enum { PLAN_MOST_ATTEMPTS = 5 };
    struct plan plan = watch->failover.plan;
    attempt_abort(watch, "-failover-abort-not-elected");
    if (another_may_lead)
        give_way(watch);
    else if (plan.exists && ++plan.attempts < PLAN_MOST_ATTEMPTS)
        watch->failover.plan = plan;
}

void election_advance(struct watch *watch)
{
    const struct failover *failover = &watch->failover;
    if (watch->vote.epoch != failover->epoch) {
        lose(watch, true);
        return;
    }
    if (!failover->plan.exists && !needs_leader(watch)) {
        lose(watch, false);
        return;
    }
    struct tally tally = canvass(watch);
    size_t needed = failover->plan.exists ? watch_majority(watch) : watch_votes_needed(watch);
    bool is_saved = watch->vote.state_version <= watch->sentinel->saved_version;
    bool is_over =
        tally.ours + tally.awaited < needed || time_has_come(watch, election_deadline(watch, &tally));

    if (tally.ours >= needed || (is_over && may_lead_alone(watch, &tally))) {
        if (is_saved) {
            watch->failover.is_unelected = tally.ours < needed;
            take_office(watch);
        } else if (watch->vote.state_version <= watch->sentinel->failed_version) {
            output_log(watch, LEVEL_WARNING, "cannot lead a failover while the state cannot be saved");
            lose(watch, true);
        }
    } else if (is_over) {
        lose(watch, tally.best_rival >= watch_majority(watch));
    }
}
