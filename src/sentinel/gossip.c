#include "sentinel/gossip.h"

#include "sentinel/node.h"
#include "sentinel/output.h"
#include "sentinel/planned.h"
#include "sentinel/watch.h"

enum {
    HELLO_LEAST_MS = 200,
    /* How long a survey waits for the last peers once a majority has answered, and for a majority. */
    SURVEY_GRACE_MS = 50,
    SURVEY_MOST_MS = 1000,
};

static void send_hello(struct member *member)
{
    const struct watch *watch = member->watch;
    const struct sentinel *sentinel = watch->sentinel;
    const struct sentinel_settings *settings = &sentinel->settings;
    struct hello hello = {
        .from = {settings->announce_ip,
                 settings->announce_port ? (uint16_t)settings->announce_port : sentinel->port},
        .id = sentinel->id,
        .current_epoch = sentinel->current_epoch,
        .group = watch->name,
        .primary = member_address(&watch->primary->member),
        .config_epoch = watch->config_epoch,
    };
    exchange_ask(member, &member->hello, &(struct request){.kind = REQUEST_HELLO, .hello = &hello});
}

static void keep_announcing(struct member *member)
{
    struct watch *watch = member->watch;
    const struct exchange *hello = &member->hello;
    if (hello->asked < MAX(watch->announce_stamp, member->link->opened_stamp)) {
        send_hello(member);
        return;
    }
    if (exchange_is_awaited(member, hello))
        return;
    /* Sentinels that start together can each speak before the other listens, so a new group is told often. */
    int64_t period = watch->sentinel->timing.publish_period;
    int64_t since_start = MAX(hello->asked_at - watch->started_at, HELLO_LEAST_MS);
    bool is_eager = !member->is_peer && since_start < period;
    if (time_has_come(watch,
                      is_eager ? hello->asked_at + since_start : next_on_grid(hello->asked_at, period)))
        send_hello(member);
}

void gossip_advance(struct watch *watch)
{
    for (size_t i = 0; i < watch->peer_count; i++)
        if (member_is_connected(&watch->peers[i]->member))
            keep_announcing(&watch->peers[i]->member);
    /* A hello on another group's node would introduce us to that group's sentinels. */
    for (size_t i = 0; i < watch->node_count; i++)
        if (node_is_available(watch->nodes[i]) && !planned_holds_writes(watch->nodes[i]))
            keep_announcing(&watch->nodes[i]->member);
}

static struct peer *meet(struct watch *watch, const struct hello *hello)
{
    struct peer *known = watch_find_peer_by_id(watch, &hello->id);
    if (known) {
        output_member_event_with(&watch->primary->member, LEVEL_NOTICE, "+sentinel-address-switch",
                                 "ip %s port %u for %s", ADDRESS_FORMAT(hello->from), hello->id.text);
        watch_remove_peer(known);
    }
    struct peer *displaced = watch_find_peer(watch, hello->from);
    if (displaced) {
        output_member_event(&displaced->member, LEVEL_NOTICE, "+sentinel-invalid-addr");
        watch_remove_peer(displaced);
    }
    struct peer *peer = watch_add_peer(watch, hello->from, &hello->id);
    if (peer)
        output_member_event(&peer->member, LEVEL_NOTICE, known ? "+sentinel-address-update" : "+sentinel");
    return peer;
}

/* A sentinel with several addresses announces another one on each path. Any that works will do. */
static bool is_where_we_know_it(const struct peer *peer, const struct hello *hello, bool is_direct)
{
    const struct link *link = peer->member.link;
    if (link_leads_to(link, hello->from))
        return true;
    bool is_working = member_is_reachable(&peer->member) && hex_id_equal(&link->peer_id, &hello->id);
    bool may_resolve = peer->member.watch->sentinel->settings.resolve_hostnames;
    return (is_working && !is_direct) || (!may_resolve && !address_host_is_numeric(hello->from.host));
}

/* Operators can force two failovers in one epoch. Everybody then has to prefer the same outcome. */
static bool wins_tie(const struct watch *watch, const struct node *rival)
{
    if (watch->config_epoch == 0 || !rival || rival == watch->primary || rival->belonging != BELONGING_MEMBER)
        return false;
    struct address ours = member_address(&watch->primary->member);
    struct address theirs = member_address(&rival->member);
    int order = strcmp(theirs.host, ours.host);
    return order < 0 || (order == 0 && theirs.port < ours.port);
}

static bool adopt(struct watch *watch, const struct peer *from, struct address address, int64_t epoch)
{
    if (epoch < watch->config_epoch)
        return false;
    struct node *primary = node_find(watch, address);
    if (epoch == watch->config_epoch && !wins_tie(watch, primary))
        return false;
    if (!primary && !(primary = watch_add_node(watch, address)))
        return false;
    if (primary != watch->primary)
        output_member_event(&from->member, LEVEL_WARNING, "+config-update-from");
    watch_configure(watch, primary, epoch, false);
    return true;
}

bool gossip_on_hello(struct watch *watch, const struct hello *hello, const struct address *via)
{
    struct sentinel *sentinel = watch->sentinel;
    if (via) {
        const struct node *node = node_find(watch, *via);
        if (!node || !node_is_available(node))
            return false;
    }
    struct peer *peer = watch_find_peer_by_id(watch, &hello->id);
    bool is_news = !peer || !is_where_we_know_it(peer, hello, !via);
    if (is_news && !(peer = meet(watch, hello)))
        return false;
    peer->heard_at = sentinel->now;
    watch_raise_epoch(sentinel, hello->current_epoch);
    return adopt(watch, peer, hello->primary, hello->config_epoch) || is_news;
}

void gossip_on_view(struct peer *peer, uint64_t stamp, const struct view *view)
{
    peer->view.answered = stamp;
    peer->has_view = view && !peer->member.is_silent;
    if (!peer->has_view)
        return;
    peer->config_epoch = view->config_epoch;
    peer->activity = view->activity;
    /* Until its failover ends, a Redis leader shows the new epoch with the old address. */
    if (view->activity == PEER_IDLE)
        adopt(peer->member.watch, peer, view->primary, view->config_epoch);
}

enum survey_outcome gossip_survey(struct watch *watch, struct round round)
{
    size_t agreeing = 1;
    size_t awaited = 0;
    bool is_outdated = false;
    bool is_repointing = false;
    for (size_t i = 0; i < watch->peer_count; i++) {
        struct peer *peer = watch->peers[i];
        if (member_is_reachable(&peer->member) &&
            !exchange_was_asked(&peer->member, &peer->view, round.stamp))
            exchange_ask(&peer->member, &peer->view,
                         &(struct request){.kind = REQUEST_VIEW, .group = watch->name});
        if (peer->view.answered < round.stamp) {
            awaited += member_is_reachable(&peer->member);
        } else if (peer->has_view) {
            agreeing++;
            is_outdated |= peer->config_epoch > watch->config_epoch || peer->activity == PEER_PROMOTING;
            is_repointing |= peer->config_epoch == watch->config_epoch && peer->activity == PEER_REPOINTING;
        }
    }
    if (is_outdated)
        return SURVEY_OUTDATED;
    bool is_enough = agreeing >= watch_votes_needed(watch);
    if (awaited && !time_has_come(watch, round.started_at + (is_enough ? SURVEY_GRACE_MS : SURVEY_MOST_MS)))
        return SURVEY_PENDING;
    if (!is_enough)
        return SURVEY_ALONE;
    return is_repointing ? SURVEY_REPOINTING : SURVEY_CURRENT;
}
