#include "sentinel/health.h"

#include "sentinel/node.h"
#include "sentinel/output.h"
#include "sentinel/synchronous.h"
#include "sentinel/watch.h"

#include <inttypes.h>

enum {
    PING_LEAST_MS = 10,
    ASK_LEAST_MS = 10,
    OPINION_LIFE_IN_ASK_PERIODS = 5,
    /* A planned failover makes the primary a replica a little before its leader's hello arrives. */
    WRONG_ROLE_LEAST_MS = 1000,
    JUST_STARTED_S = 120,
};

/* Silence counts from the first unanswered PING, so the primary's period adds to the time of a failover. */
static int64_t ping_period(const struct watch *watch, bool is_primary)
{
    int64_t period = is_primary ? watch->settings.down_after / 3 : watch->settings.down_after;
    return MIN(MAX(period, PING_LEAST_MS), watch->sentinel->timing.ping_period);
}

static void probe(struct member *member, int64_t period)
{
    link_advance(member, period);
    member->is_silent =
        time_has_come(member->watch, member->link->silent_since + member->watch->settings.down_after);
}

static void set_down(struct member *member, bool is_down)
{
    if (member->is_down == is_down)
        return;
    member->is_down = is_down;
    member->down_since = member->watch->sentinel->now;
    output_member_event(member, LEVEL_WARNING, is_down ? "+sdown" : "-sdown");
}

const char *health_replica_defect(const struct node *node)
{
    if (node->belonging == BELONGING_ALIAS)
        return "it is another address of a known node";
    if (node->belonging != BELONGING_MEMBER)
        return "it belongs to another group";
    if (node->report.loading || node->member.link->last_ping_status == STATUS_LOADING)
        return "it is loading";
    if (node->report.role == ROLE_REPLICA && node->report.never_synced)
        return "it has never synced";
    return NULL;
}

/* Replicas refuse a primary that has less than they do. But a replica that missed several failovers refuses
 * too, so the primary is blamed only while nothing speaks for it. */
static bool has_primary_lost_data(const struct watch *watch)
{
    const struct node *primary = watch->primary;
    bool is_refused = false;
    bool is_refused_by_heir = false;
    bool is_followed = false;
    for (size_t i = 0; i < watch->node_count; i++) {
        const struct node *node = watch->nodes[i];
        if (node->report.refuses_sync && node->belonging == BELONGING_MEMBER && node_follows_primary(node) &&
            (watch->primary_lost_data || node->report_stamp > primary->member.link->opened_stamp)) {
            is_refused = true;
            is_refused_by_heir |= hex_id_equal(&node->report.history, &watch->history);
        }
        is_followed |= node_is_in_step(node);
    }
    if (!is_refused || primary->report.role != ROLE_PRIMARY || synchronous_applies(watch))
        return false;
    if (watch->primary_lost_data)
        return true;
    if (primary->report.unconfirmed)
        return is_refused_by_heir || !is_followed;
    return !is_followed && !primary->is_vouched_for && primary->report.uptime_s < JUST_STARTED_S;
}

static bool is_primary_unfit(struct watch *watch)
{
    const struct node *primary = watch->primary;
    const struct watch_settings *settings = &watch->settings;
    bool lost_data = has_primary_lost_data(watch);
    if (lost_data && !watch->primary_lost_data)
        output_log(watch, LEVEL_WARNING,
                   "the primary %s:%u came back without the data that its replicas hold, and counts as down",
                   ADDRESS_FORMAT(primary->member.link->address));
    watch->primary_lost_data = lost_data;
    if (lost_data || primary->belonging == BELONGING_FOREIGN)
        return true;
    if (primary->report.role == ROLE_REPLICA && primary->report_stamp > watch->announce_stamp &&
        time_has_come(watch, primary->role_since + MAX(settings->down_after, WRONG_ROLE_LEAST_MS)))
        return true;
    return settings->reboot_down_after > 0 &&
           time_has_come(watch, primary->restarted_at + settings->reboot_down_after);
}

static void probe_node(struct node *node)
{
    struct member *member = &node->member;
    probe(member, ping_period(member->watch, node == member->watch->primary));
    node_advance(node);
    if (node->restarted_at != NEVER && !node->report.loading)
        node->restarted_at = NEVER;

    bool is_stuck_in_script = member->is_silent && member->link->last_ping_status == STATUS_BUSY;
    if (!is_stuck_in_script) {
        node->script_kill_sent = false;
    } else if (!node->script_kill_sent && member_is_connected(member) &&
               node->belonging == BELONGING_MEMBER) {
        link_send(member, &(struct request){.kind = REQUEST_KILL_SCRIPT});
        node->script_kill_sent = true;
    }
}

static void probe_peer(struct peer *peer)
{
    struct member *member = &peer->member;
    probe(member, ping_period(member->watch, false));
    /* Another sentinel at the address, this one perhaps, must not vote in the peer's name. */
    bool is_replaced =
        hex_id_is_set(&member->link->peer_id) && !hex_id_equal(&member->link->peer_id, &member->id);
    member->is_silent |= is_replaced;
    set_down(member, member->is_silent);
}

static void review_majority(struct watch *watch)
{
    size_t known = watch->peer_count + 1;
    size_t usable = watch_usable_sentinels(watch);
    size_t needed = watch_votes_needed(watch);
    bool is_at_risk = usable < known && usable <= needed;
    if (is_at_risk == watch->warned_of_majority)
        return;
    watch->warned_of_majority = is_at_risk;
    output_member_event_with(&watch->primary->member, LEVEL_WARNING,
                             is_at_risk ? "+majority-at-risk" : "-majority-at-risk",
                             "#usable %zu/%zu, %zu needed", usable, known, needed);
    if (is_at_risk)
        output_log(
            watch, LEVEL_WARNING,
            "the majority is at risk: %zu of %zu known sentinels answer and a failover needs %zu; bring "
            "the others back, or remove those that are gone with SENTINEL FORGET",
            usable, known, needed);
}

static void judge_primary(struct watch *watch)
{
    struct member *primary = &watch->primary->member;
    bool is_down = is_primary_unfit(watch) || primary->is_silent;
    if (is_down == primary->is_down)
        return;
    set_down(primary, is_down);
    watch->outage_stamp = output_stamp(watch->sentinel);
    for (size_t i = 0; i < watch->peer_count; i++)
        watch->peers[i]->said_down_at = NEVER;
}

void health_advance_members(struct watch *watch)
{
    for (size_t i = 0; i < watch->node_count; i++) {
        struct node *node = watch->nodes[i];
        probe_node(node);
        /* A replica that is back may be another process, so its report decides. */
        bool is_unproven = node->member.is_down && !node_is_identified(node);
        if (node != watch->primary)
            set_down(&node->member, node->member.is_silent || is_unproven || health_replica_defect(node));
    }
    for (size_t i = 0; i < watch->peer_count; i++)
        probe_peer(watch->peers[i]);
    judge_primary(watch);
    review_majority(watch);
}

void health_ask_peer(struct peer *peer)
{
    const struct watch *watch = peer->member.watch;
    bool is_standing = watch->failover.state == FAILOVER_ELECTION;
    exchange_ask(&peer->member, &peer->question,
                 &(struct request){
                     .kind = REQUEST_OPINION,
                     .target = member_address(&watch->primary->member),
                     .epoch = is_standing ? watch->failover.epoch : watch->sentinel->current_epoch,
                     .candidate = is_standing ? &watch->sentinel->id : NULL,
                 });
}

void health_on_opinion(struct peer *peer, uint64_t stamp, const struct opinion *opinion)
{
    struct watch *watch = peer->member.watch;
    peer->question.answered = stamp;
    if (!opinion || peer->member.is_silent)
        return;
    if (stamp > watch->outage_stamp)
        peer->said_down_at = opinion->primary_is_down ? watch->sentinel->now : NEVER;
    if (opinion->leader_epoch > 0) {
        peer->voted_for = opinion->leader;
        peer->voted_epoch = opinion->leader_epoch;
        watch_raise_epoch(watch->sentinel, opinion->leader_epoch);
    }
}

bool peer_says_primary_is_down(const struct peer *peer)
{
    const struct sentinel *sentinel = peer->member.watch->sentinel;
    return peer->said_down_at != NEVER &&
           sentinel->now - peer->said_down_at <= OPINION_LIFE_IN_ASK_PERIODS * sentinel->timing.ask_period;
}

static void keep_asking(struct peer *peer)
{
    struct watch *watch = peer->member.watch;
    const struct exchange *question = &peer->question;
    if (!member_is_reachable(&peer->member) || exchange_is_awaited(&peer->member, question))
        return;
    /* Peers notice an outage at about the same time, so the missing opinions are asked for eagerly. */
    int64_t period = watch->sentinel->timing.ask_period;
    if (!watch->is_objectively_down && peer->said_down_at == NEVER)
        period = MIN(period, MAX((question->asked_at - watch->primary->member.down_since) / 4, ASK_LEAST_MS));
    if (question->asked < watch->outage_stamp || time_has_come(watch, question->asked_at + period))
        health_ask_peer(peer);
}

void health_advance_quorum(struct watch *watch)
{
    const struct member *primary = &watch->primary->member;
    int64_t agreeing = 0;
    if (primary->is_down) {
        agreeing = 1;
        for (size_t i = 0; i < watch->peer_count; i++) {
            keep_asking(watch->peers[i]);
            agreeing += peer_says_primary_is_down(watch->peers[i]);
        }
    }
    bool is_down = agreeing >= watch->settings.quorum;
    if (is_down == watch->is_objectively_down)
        return;
    watch->is_objectively_down = is_down;
    watch->objectively_down_since = watch->sentinel->now;
    if (is_down)
        output_member_event_with(primary, LEVEL_WARNING, "+odown", "#quorum %" PRId64 "/%" PRId64, agreeing,
                                 watch->settings.quorum);
    else
        output_member_event(primary, LEVEL_WARNING, "-odown");
}
