/* Inputs only record what they learn. advance_watch then looks at the whole group, does whatever has become
 * possible, and notes when to look again. So nothing waits for a periodic tick. */
#include "sentinel/machine.h"

#include "base/mem.h"
#include "sentinel/attempt.h"
#include "sentinel/election.h"
#include "sentinel/failover.h"
#include "sentinel/gossip.h"
#include "sentinel/health.h"
#include "sentinel/node.h"
#include "sentinel/output.h"
#include "sentinel/repair.h"
#include "sentinel/report.h"
#include "sentinel/synchronous.h"
#include "sentinel/watch.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    /* An input later than this after its deadline means that the process did not run. */
    STALL_LEAST_MS = 50,
    /* The timer also runs when nothing is due, to measure a stall with this precision. */
    HEARTBEATS_PER_TILT_TRIGGER = 10,
};

struct sentinel *sentinel_new(void (*act)(void *context, const struct action *action), void *context,
                              uint64_t seed)
{
    struct sentinel *sentinel = mem_alloc(sizeof *sentinel);
    *sentinel = (struct sentinel){
        .act = act,
        .context = context,
        .rng = rng_seeded(seed),
        .settings = {.deny_scripts_reconfig = true},
        .timing = {.info_period = 10000,
                   .ping_period = 1000,
                   .ask_period = 1000,
                   .publish_period = 2000,
                   .default_down_after = 30000,
                   .default_failover_timeout = 180000,
                   .tilt_trigger = 2000,
                   .tilt_period = 30000,
                   .reconf_timeout = 10000,
                   .link_reconnect_period = 15000,
                   .election_timeout = 10000,
                   .script_max_runtime = 60000,
                   .script_retry_delay = 30000},
        .watches_by_name = {.type = &watch_dict_type},
    };
    return sentinel;
}

void sentinel_free(struct sentinel *sentinel)
{
    sentinel->is_started = false;
    while (sentinel->watch_count)
        watch_remove(sentinel->watches[sentinel->watch_count - 1]);
    dict_clear(&sentinel->watches_by_name);
    mem_free(sentinel->watches);
    mem_free(sentinel->held);
    mem_free(sentinel->settings.announce_ip);
    mem_free(sentinel->settings.user);
    mem_free(sentinel->settings.pass);
    mem_free(sentinel);
}

static void advance_watch(struct watch *watch)
{
    struct sentinel *sentinel = watch->sentinel;
    uint64_t version;
    /* A new configuration or member changes what every part should do, so go round again. */
    do {
        version = sentinel->state_version;
        watch->due = NEVER;
        health_advance_members(watch);
        synchronous_observe(watch);
        if (!sentinel->is_tilted) {
            health_advance_quorum(watch);
            failover_advance(watch);
            repair_advance(watch);
        }
        gossip_advance(watch);
    } while (version != sentinel->state_version);
    sentinel->due = MIN(sentinel->due, watch->due);
}

static void advance_all(struct sentinel *sentinel)
{
    for (size_t i = 0; i < sentinel->watch_count; i++)
        advance_watch(sentinel->watches[i]);
}

static void request_save(struct sentinel *sentinel)
{
    if (sentinel->announced_version == sentinel->state_version)
        return;
    sentinel->announced_version = sentinel->state_version;
    output_act(sentinel, &(struct action){.kind = ACTION_SAVE});
}

static void enter_tilt(struct sentinel *sentinel, int64_t stall)
{
    char text[160];
    (void)snprintf(text, sizeof text,
                   "This sentinel stalled for %" PRId64
                   " ms. It only observes and votes for the next %" PRId64 " ms",
                   stall, sentinel->timing.tilt_period);
    output_act(sentinel, &(struct action){.kind = ACTION_LOG, .level = LEVEL_WARNING, .text = text});
    sentinel->is_tilted = true;
    sentinel->last_stall = stall;
    sentinel->tilted_at = sentinel->now;
    output_event(sentinel, NULL, LEVEL_WARNING, "+tilt", "#tilt mode entered");
    for (size_t i = 0; i < sentinel->watch_count; i++)
        attempt_cancel(sentinel->watches[i]);
}

void sentinel_begin_input(struct sentinel *sentinel, int64_t now)
{
    int64_t gap = now - sentinel->stalled - sentinel->now;
    int64_t lateness = now - sentinel_deadline(sentinel);
    if (lateness > STALL_LEAST_MS)
        sentinel->stalled += lateness;
    sentinel->now = MAX(sentinel->now, now - sentinel->stalled);
    if (lateness > STALL_LEAST_MS && gap > sentinel->timing.tilt_trigger)
        enter_tilt(sentinel, gap);
}

void sentinel_end_input(struct sentinel *sentinel, struct watch *watch)
{
    if (watch)
        advance_watch(watch);
    else
        advance_all(sentinel);
    request_save(sentinel);
}

void sentinel_start(struct sentinel *sentinel, int64_t now, uint16_t port, const struct hex_id *fresh_id)
{
    /* The configuration was read at time 0 of the sentinel's clock, which carries on from there. */
    sentinel->stalled = now;
    sentinel->port = port;
    sentinel->is_started = true;
    if (!hex_id_is_set(&sentinel->id))
        sentinel->id = *fresh_id;
    output_save(sentinel);
    LIST_FOR_EACH (item, &sentinel->links) {
        struct link *link = CONTAINER_OF(item, struct link, in_sentinel);
        link->replied_at = link->valid_reply_at = now;
    }
    for (size_t i = 0; i < sentinel->watch_count; i++) {
        struct watch *watch = sentinel->watches[i];
        struct peer *self = watch_find_peer_by_id(watch, &sentinel->id);
        if (self)
            watch_remove_peer(self);
        sentinel->current_epoch = MAX(sentinel->current_epoch, MAX(watch->config_epoch, watch->vote.epoch));
        output_member_event_with(&watch->primary->member, LEVEL_WARNING, "+monitor", "quorum %" PRId64,
                                 watch->settings.quorum);
    }
    sentinel_on_timer(sentinel, now);
}

int64_t sentinel_deadline(const struct sentinel *sentinel)
{
    return MAX(sentinel->due, sentinel->now) + sentinel->stalled;
}

void sentinel_on_timer(struct sentinel *sentinel, int64_t now)
{
    sentinel_begin_input(sentinel, now);
    const struct timing *timing = &sentinel->timing;
    bool ends_tilt = sentinel->is_tilted && sentinel->now - sentinel->tilted_at >= timing->tilt_period;
    if (ends_tilt) {
        sentinel->is_tilted = false;
        output_event(sentinel, NULL, LEVEL_WARNING, "-tilt", "#tilt mode exited");
    }
    int64_t heartbeat = MIN(MAX(timing->tilt_trigger / HEARTBEATS_PER_TILT_TRIGGER, 10), 1000);
    sentinel->due = next_on_grid(sentinel->now, heartbeat);
    for (size_t i = 0; i < sentinel->watch_count; i++) {
        struct watch *watch = sentinel->watches[i];
        if (ends_tilt || watch->due <= sentinel->now)
            advance_watch(watch);
        else
            sentinel->due = MIN(sentinel->due, watch->due);
    }
    request_save(sentinel);
}

void sentinel_on_resolved(struct sentinel *sentinel, int64_t now, struct link *link, const char *ip)
{
    sentinel_begin_input(sentinel, now);
    (void)snprintf(link->ip, sizeof link->ip, "%s", ip);
}

void sentinel_on_link_up(struct sentinel *sentinel, int64_t now, struct link *link)
{
    sentinel_begin_input(sentinel, now);
    link_on_opened(sentinel, link);
    sentinel_end_input(sentinel, link->node_of);
}

void sentinel_on_link_down(struct sentinel *sentinel, int64_t now, struct link *link)
{
    sentinel_begin_input(sentinel, now);
    link_on_closed(sentinel, link);
    sentinel_end_input(sentinel, link->node_of);
}

bool sentinel_awaited_request(const struct link *link, enum request_kind *kind)
{
    const struct pending *pending = link_oldest_pending(link);
    if (pending)
        *kind = pending->kind;
    return pending != NULL;
}

static void on_order_response(struct node *node, uint64_t stamp, const struct response *response)
{
    node->order.answered = stamp;
    if (response->status == STATUS_OK || stamp != node->order.asked)
        return;
    node->order_failed = true;
    output_log(node->member.watch, LEVEL_WARNING, "%s:%u refused an order: %s",
               ADDRESS_FORMAT(node->member.link->address),
               response->problem ? response->problem : "no reason");
}

static void on_member_response(const struct pending *pending, const struct response *response)
{
    struct member *member = pending->member;
    bool is_ok = response->status == STATUS_OK;
    switch (pending->kind) {
    case REQUEST_HELLO:
        member->hello.answered = pending->stamp;
        break;
    case REQUEST_OPINION:
        health_on_opinion(CONTAINER_OF(member, struct peer, member), pending->stamp,
                          is_ok ? &response->opinion : NULL);
        break;
    case REQUEST_VIEW:
        gossip_on_view(CONTAINER_OF(member, struct peer, member), pending->stamp,
                       is_ok ? &response->view : NULL);
        break;
    case REQUEST_INFO:
        report_take(CONTAINER_OF(member, struct node, member), pending->stamp,
                    is_ok ? response->report : NULL);
        break;
    case REQUEST_BECOME_PRIMARY:
    case REQUEST_BECOME_REPLICA:
    case REQUEST_SWAP:
    case REQUEST_PAUSE:
    case REQUEST_CONFIRM:
    case REQUEST_FENCE:
    case REQUEST_PROMOTE:
    case REQUEST_FOLLOW:
    case REQUEST_HAND_OVER:
        on_order_response(CONTAINER_OF(member, struct node, member), pending->stamp, response);
        break;
    default:
        break;
    }
}

void sentinel_on_response(struct sentinel *sentinel, int64_t now, struct link *link,
                          const struct response *response)
{
    sentinel_begin_input(sentinel, now);
    struct pending pending = link_take_pending(link);
    struct watch *watch = link->node_of;
    if (pending.kind == REQUEST_PING) {
        link_on_ping_reply(sentinel, link, response->status);
    } else if (pending.kind == REQUEST_IDENTIFY) {
        if (response->status == STATUS_OK)
            link->peer_id = response->id;
    } else if (pending.kind == REQUEST_BRAND) {
        link->peer_is_redis = response->status == STATUS_OK && !response->is_redoubt;
    } else if (pending.member) {
        watch = pending.member->watch;
        on_member_response(&pending, response);
    }
    sentinel_end_input(sentinel, watch);
}

void sentinel_on_hello(struct sentinel *sentinel, int64_t now, const struct hello *hello,
                       const struct address *via)
{
    if (hex_id_equal(&hello->id, &sentinel->id))
        return;
    sentinel_begin_input(sentinel, now);
    struct watch *watch = watch_find(sentinel, slice_of(hello->group));
    if (watch && gossip_on_hello(watch, hello, via))
        advance_watch(watch);
    request_save(sentinel);
}

void sentinel_on_question(struct sentinel *sentinel, int64_t now, uint64_t asker,
                          const struct request *request)
{
    sentinel_begin_input(sentinel, now);
    struct watch *watch = NULL;
    for (size_t i = 0; i < sentinel->watch_count && !watch; i++)
        if (link_leads_to(sentinel->watches[i]->primary->member.link, request->target))
            watch = sentinel->watches[i];
    election_on_question(sentinel, watch, asker, request);
    if (watch && request->candidate)
        advance_watch(watch);
    request_save(sentinel);
}

struct view sentinel_view(const struct watch *watch)
{
    struct view view = {member_address(&watch->primary->member), watch->config_epoch, PEER_PROMOTING};
    if (watch->failover.state == FAILOVER_NONE)
        view.activity = PEER_IDLE;
    else if (watch->failover.state == FAILOVER_ELECTION)
        view.activity = PEER_STANDING;
    else if (watch->failover.state == FAILOVER_REPOINT)
        view.activity = PEER_REPOINTING;
    return view;
}

void sentinel_on_saved(struct sentinel *sentinel, int64_t now, uint64_t version, bool succeeded)
{
    sentinel_begin_input(sentinel, now);
    if (succeeded)
        sentinel->saved_version = version;
    else
        sentinel->failed_version = version;
    election_on_saved(sentinel, version, succeeded);
    for (size_t i = 0; i < sentinel->watch_count; i++)
        if (sentinel->watches[i]->failover.state == FAILOVER_ELECTION)
            advance_watch(sentinel->watches[i]);
    request_save(sentinel);
}
