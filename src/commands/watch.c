#include "commands/watch.h"

#include "base/mem.h"
#include "commands/key_queues.h"
#include "commands/kit.h"
#include "service/client_list.h"
#include "service/info.h"
#include "store/expiry.h"

/* A client's SLOT_WATCH is a linked list of these. */
struct watch {
    struct key_place place; /* owned by the client */
    struct list_link in_client;
    /* The key is stored but had already expired, so its removal will be no change. */
    bool stale;
};

static struct key_queues queues;
static size_t watching_clients;

static struct watch *watch_in_queue(struct list_link *link)
{
    return CONTAINER_OF(key_place_of(link), struct watch, place);
}

static bool is_stale(const struct record *record)
{
    /* Not expiry_is_due: what a watcher sees does not depend on whose command is running. */
    return record && record->expires && record_expiry(record) < clock_unix_ms();
}

static void break_watch(const struct watch *watch)
{
    struct client *client = watch->place.owner;
    client->flags |= CLIENT_WATCH_BROKEN;
}

static void on_key_event(const struct key_event *event)
{
    struct key key = {event->key, event->hash};
    struct key_queue *queue = event->modified ? key_queues_find(&queues, event->db, key) : NULL;
    if (!queue)
        return;
    LIST_FOR_EACH (link, &queue->places) {
        struct watch *watch = watch_in_queue(link);
        if (watch->stale && !db_peek(event->db, key))
            watch->stale = false;
        else
            break_watch(watch);
    }
}

static void replace_key(struct key_queue *queue, void *incoming_db)
{
    const struct record *outgoing = db_peek(queue->db, queue->key);
    const struct record *incoming = incoming_db ? db_peek(incoming_db, queue->key) : NULL;
    LIST_FOR_EACH (link, &queue->places) {
        struct watch *watch = watch_in_queue(link);
        if ((outgoing && !watch->stale) || (incoming && !is_stale(incoming)))
            break_watch(watch);
        watch->stale = is_stale(incoming);
    }
}

static void on_replacing(struct db *db, struct db *incoming)
{
    key_queues_visit(&queues, db, replace_key, incoming);
}

static const struct feed_listener listener = {.key_event = on_key_event, .replacing = on_replacing};

static bool is_watching(const struct client *client, const struct key_queue *queue)
{
    LIST_FOR_EACH (link, &queue->places)
        if (key_place_of(link)->owner == client)
            return true;
    return false;
}

static void watch_key(struct client *client, struct db *db, struct key key)
{
    const struct key_queue *queue = key_queues_find(&queues, db, key);
    if (queue && is_watching(client, queue))
        return;
    if (!client->slots[SLOT_WATCH]) {
        client->slots[SLOT_WATCH] = mem_zalloc(sizeof(struct linked_list));
        if (watching_clients++ == 0)
            feed_listen(&listener, true);
    }
    struct watch *watch = mem_alloc(sizeof *watch);
    *watch = (struct watch){.place.owner = client, .stale = is_stale(db_peek(db, key))};
    key_queues_join(&queues, db, key, &watch->place);
    list_link_tail(client->slots[SLOT_WATCH], &watch->in_client);
}

bool watch_is_broken(const struct client *client)
{
    const struct linked_list *watches = client->slots[SLOT_WATCH];
    if (!watches)
        return false;
    if (client->flags & CLIENT_WATCH_BROKEN)
        return true;
    LIST_FOR_EACH (link, watches) {
        const struct watch *watch = CONTAINER_OF(link, struct watch, in_client);
        if (!watch->stale && is_stale(db_peek(watch->place.queue->db, watch->place.queue->key)))
            return true;
    }
    return false;
}

void watch_forget(struct client *client)
{
    struct linked_list *watches = client->slots[SLOT_WATCH];
    if (!watches)
        return;
    LIST_FOR_EACH (link, watches) {
        struct watch *watch = CONTAINER_OF(link, struct watch, in_client);
        key_queues_leave(&queues, &watch->place);
        mem_free(watch);
    }
    mem_free(watches);
    client->slots[SLOT_WATCH] = NULL;
    client->flags &= ~(uint32_t)CLIENT_WATCH_BROKEN;
    if (--watching_clients == 0)
        feed_listen(&listener, false);
}

static void describe(const struct client *client, struct client_facts *facts)
{
    const struct linked_list *watches = client->slots[SLOT_WATCH];
    facts->watched_keys = watches ? watches->length : 0;
}

static void watch_command(struct call *call)
{
    if (call->client->flags & CLIENT_IN_MULTI) {
        reply_error(call, "ERR WATCH inside MULTI is not allowed");
        return;
    }
    for (size_t i = 1; i < call->argc; i++)
        watch_key(call->client, call_db(call), call_key(call, i));
    reply_ok(call);
}

static void unwatch_command(struct call *call)
{
    watch_forget(call->client);
    reply_ok(call);
}

static void write_info(struct buffer *out)
{
    info_count(out, "watching_clients", watching_clients);
    info_count(out, "total_watched_keys", queues.count);
}

enum { FLAGS = CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE | CMD_FAST | CMD_ALLOW_BUSY };

// clang-format off
static const struct command_spec commands[] = {
    {"watch", watch_command, -2, FLAGS | CMD_NOT_QUEUED, ACL_TRANSACTION, {KEYS_FROM(1, -1, 1, KEY_RO)},
     .syntax = "key [key ...]", .summary = "Makes the next EXEC fail if one of the keys changes first."},
    {"unwatch", unwatch_command, 1, FLAGS, ACL_TRANSACTION, .summary = "Stops watching all keys."},
    {0},
};
// clang-format on

static const struct info_part info[] = {{"clients", write_info}, {0}};

MODULE(watch, .daemons = DAEMON_SERVER, .commands = commands, .info = info, .client_reset = watch_forget,
       .describe_client = describe)
