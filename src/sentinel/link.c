#include "sentinel/link.h"

#include "base/mem.h"
#include "sentinel/output.h"

enum {
    /* Between attempts to connect: soon at first, and always soon enough to meet a returning primary. */
    RETRY_LEAST_MS = 50,
    RETRY_MOST_MS = 150,
    PATIENCE_LEAST_MS = 500,
};

static void act_on(struct sentinel *sentinel, enum action_kind kind, struct link *link)
{
    output_act(sentinel, &(struct action){.kind = kind, .link = link});
}

bool link_leads_to(const struct link *link, struct address address)
{
    return link->address.port == address.port &&
           (address_hosts_equal(link->address.host, address.host) ||
            (link->ip[0] && address_hosts_equal(link->ip, address.host)));
}

static struct link *find_peer_link(const struct sentinel *sentinel, struct address address)
{
    /* Links to peers are kept at the head. */
    LIST_FOR_EACH (item, &sentinel->links) {
        struct link *link = CONTAINER_OF(item, struct link, in_sentinel);
        if (link->node_of)
            break;
        if (link->address.port == address.port && address_hosts_equal(link->address.host, address.host))
            return link;
    }
    return NULL;
}

void link_attach(struct member *member, struct address address)
{
    struct sentinel *sentinel = member->watch->sentinel;
    struct link *link = member->is_peer ? find_peer_link(sentinel, address) : NULL;
    if (!link) {
        link = mem_alloc(sizeof *link);
        *link = (struct link){
            .address = {mem_copy_text(slice_of(address.host)), address.port},
            .node_of = member->is_peer ? NULL : member->watch,
            .attempted_at = -NEVER,
            .silent_since = sentinel->now,
            .replied_at = sentinel->now + sentinel->stalled,
            .valid_reply_at = sentinel->now + sentinel->stalled,
        };
        address_shorten_ipv6(address.host, link->ip);
        list_link_before(&sentinel->links, member->is_peer ? sentinel->links.head : NULL, &link->in_sentinel);
    }
    link->users++;
    member->link = link;
}

static struct pending *pending_at(const struct link *link, size_t position)
{
    return &link->queue[(link->queue_first + position) & (link->queue_capacity - 1)];
}

void link_detach(struct member *member)
{
    struct sentinel *sentinel = member->watch->sentinel;
    struct link *link = member->link;
    member->link = NULL;
    for (size_t i = 0; i < link->queue_length; i++)
        if (pending_at(link, i)->member == member)
            pending_at(link, i)->member = NULL;
    if (--link->users > 0)
        return;

    link_restart(sentinel, link);
    if (sentinel->is_started)
        act_on(sentinel, ACTION_RELEASE, link);
    list_unlink(&sentinel->links, &link->in_sentinel);
    mem_free((char *)link->address.host);
    mem_free(link->queue);
    mem_free(link);
}

void link_on_opened(struct sentinel *sentinel, struct link *link)
{
    link->state = LINK_OPEN;
    link->opened_stamp = output_stamp(sentinel);
    link->peer_id = (struct hex_id){0};
}

void link_on_closed(struct sentinel *sentinel, struct link *link)
{
    link->state = LINK_CLOSED;
    link->queue_length = 0;
    link->ping_is_pending = false;
    link->silent_since = MIN(link->silent_since, sentinel->now);
}

void link_restart(struct sentinel *sentinel, struct link *link)
{
    if (link->state != LINK_CLOSED && sentinel->is_started)
        act_on(sentinel, ACTION_CLOSE, link);
    link_on_closed(sentinel, link);
}

static void grow_queue(struct link *link)
{
    size_t capacity = MAX(link->queue_capacity * 2, 8);
    struct pending *queue = mem_alloc(capacity * sizeof *queue);
    for (size_t i = 0; i < link->queue_length; i++)
        queue[i] = *pending_at(link, i);
    mem_free(link->queue);
    link->queue = queue;
    link->queue_first = 0;
    link->queue_capacity = capacity;
}

uint64_t link_send(struct member *member, const struct request *request)
{
    struct sentinel *sentinel = member->watch->sentinel;
    struct link *link = member->link;
    ASSERT(link->state == LINK_OPEN);
    if (link->queue_length == link->queue_capacity)
        grow_queue(link);
    uint64_t stamp = output_stamp(sentinel);
    *pending_at(link, link->queue_length++) = (struct pending){request->kind, member, stamp, sentinel->now};
    output_act(sentinel, &(struct action){.kind = ACTION_SEND, .link = link, .request = request});
    return stamp;
}

void exchange_ask(struct member *member, struct exchange *exchange, const struct request *request)
{
    exchange->asked = link_send(member, request);
    exchange->asked_at = member->watch->sentinel->now;
}

const struct pending *link_oldest_pending(const struct link *link)
{
    return link->queue_length ? pending_at(link, 0) : NULL;
}

struct pending link_take_pending(struct link *link)
{
    ASSERT(link->queue_length > 0);
    struct pending pending = *pending_at(link, 0);
    link->queue_first++;
    link->queue_length--;
    return pending;
}

void link_on_ping_reply(struct sentinel *sentinel, struct link *link, enum reply_status status)
{
    link->ping_is_pending = false;
    link->last_ping_status = status;
    link->replied_at = sentinel->now + sentinel->stalled;
    if (status == STATUS_OK || status == STATUS_LOADING || status == STATUS_MASTER_DOWN) {
        link->silent_since = NEVER;
        link->valid_reply_at = link->replied_at;
        link->was_ever_valid = true;
    }
}

static void ping(struct member *member)
{
    struct link *link = member->link;
    int64_t now = member->watch->sentinel->now;
    link_send(member, &(struct request){.kind = REQUEST_PING});
    link->ping_is_pending = true;
    link->pinged_at = now;
    link->silent_since = MIN(link->silent_since, now);
}

static void greet(struct member *member)
{
    if (member->is_peer) {
        link_send(member, &(struct request){.kind = REQUEST_IDENTIFY});
        link_send(member, &(struct request){.kind = REQUEST_BRAND});
    }
    ping(member);
    member->link->is_greeted = true;
}

/* A connection that has gone quiet may be dead while its far end lives, and only a new one can tell. */
static bool is_stuck(const struct member *member)
{
    const struct link *link = member->link;
    struct watch *watch = member->watch;
    int64_t patience = MIN(watch->settings.down_after, watch->sentinel->timing.link_reconnect_period);
    return link->queue_length &&
           time_has_come(watch, pending_at(link, 0)->sent_at + MAX(patience, PATIENCE_LEAST_MS));
}

void link_advance(struct member *member, int64_t ping_period)
{
    struct watch *watch = member->watch;
    struct sentinel *sentinel = watch->sentinel;
    struct link *link = member->link;
    if (link->state == LINK_OPEN) {
        if (!link->is_greeted)
            greet(member);
        else if (!link->ping_is_pending && time_has_come(watch, next_on_grid(link->pinged_at, ping_period)))
            ping(member);
        if (is_stuck(member))
            link_restart(sentinel, link);
    }
    if (link->state != LINK_CLOSED)
        return;
    int64_t retry = sentinel->now - link->silent_since < 1000 ? RETRY_LEAST_MS : RETRY_MOST_MS;
    if (time_has_come(watch, link->attempted_at + retry)) {
        link->state = LINK_OPENING;
        link->is_greeted = false;
        link->attempted_at = sentinel->now;
        act_on(sentinel, ACTION_CONNECT, link);
    }
}
