#include "commands/blocking.h"

#include "base/mem.h"
#include "commands/key_queues.h"
#include "commands/saved_request.h"
#include "service/dispatch.h"
#include "service/info.h"
#include "service/service.h"
#include "store/expiry.h"

struct waiter {
    struct client *client;
    struct saved_request *request;
    enum value_type type;
    bool wake_when_gone;
    int64_t timeout_ms, since_ms;
    size_t place_count;
    struct key_place places[];
};

/* A key that changed. The bookmark is a place without an owner: it starts at the front of the key's queue and
 * passes each waiter in turn, which keeps the queue alive and the walk safe while waiters leave. */
struct ready_key {
    struct list_link in_ready;
    struct key_place bookmark;
};

static struct key_queues queues;
static struct linked_list ready_keys;
static size_t waiter_count, waiters_for_gone_keys;
/* The waiter whose command is running again. It is not blocked, but still has its places. */
static struct waiter *resuming;
static bool serving;

static void serve_ready_keys(void);

static void serve_after_call(struct call *call)
{
    (void)call;
    serve_ready_keys();
}

static const struct observer observer = {.finished = serve_after_call};

/* Noticing changes */

static void mark_ready(struct key_queue *queue, void *context)
{
    (void)context;
    if (!key_place_of(queue->places.head)->owner)
        return;
    struct ready_key *ready = mem_zalloc(sizeof *ready);
    ready->bookmark.queue = queue;
    list_link_head(&queue->places, &ready->bookmark.link);
    list_link_tail(&ready_keys, &ready->in_ready);
}

static void on_key_event(const struct key_event *event)
{
    if (event->kind == EVENT_MISS)
        return;
    struct key_queue *queue = key_queues_find(&queues, event->db, (struct key){event->key, event->hash});
    if (queue)
        mark_ready(queue, NULL);
}

static void on_replacing(struct db *db, struct db *incoming)
{
    (void)incoming;
    key_queues_visit(&queues, db, mark_ready, NULL);
}

static void set_listening(bool enabled)
{
    static const struct feed_listener listener = {.key_event = on_key_event, .replacing = on_replacing};
    feed_listen(&listener, enabled);
    dispatch_observe(&observer, enabled);
}

/* Waiters */

static struct waiter *waiter_new(const struct call *call, const struct key_wait *wait)
{
    struct waiter *waiter = mem_alloc(sizeof *waiter + wait->key_count * sizeof waiter->places[0]);
    *waiter = (struct waiter){.client = call->client,
                              .request = saved_request_new(call->argc, wait->argv ? wait->argv : call->argv),
                              .type = wait->type,
                              .wake_when_gone = wait->wake_when_gone,
                              .timeout_ms = wait->timeout_ms,
                              .since_ms = clock_monotonic_ms()};
    for (size_t i = 0; i < wait->key_count; i++) {
        struct key key = call_key(call, wait->first_key + i);
        const struct key_queue *queue = key_queues_find(&queues, call_db(call), key);
        bool named_twice = queue && key_place_of(queue->places.tail)->owner == waiter;
        if (named_twice)
            continue;
        struct key_place *place = &waiter->places[waiter->place_count++];
        place->owner = waiter;
        key_queues_join(&queues, call_db(call), key, place);
    }
    waiters_for_gone_keys += waiter->wake_when_gone;
    if (waiter_count++ == 0)
        set_listening(true);
    return waiter;
}

static void waiter_free(struct waiter *waiter)
{
    for (size_t i = 0; i < waiter->place_count; i++)
        key_queues_leave(&queues, &waiter->places[i]);
    waiters_for_gone_keys -= waiter->wake_when_gone;
    if (--waiter_count == 0)
        set_listening(false);
    mem_free(waiter->request);
    mem_free(waiter);
}

static void on_release(struct client *client)
{
    if (client->block_state != resuming)
        waiter_free(client->block_state);
}

void block_on_keys(struct call *call, const struct key_wait *wait)
{
    static const struct blocker blocker = {.timed_out = reply_null_array, .release = on_release};
    if (!call_may_block(call)) {
        reply_null_array(call);
        return;
    }
    struct waiter *waiter = call->origin == CALL_RESUMED ? resuming : waiter_new(call, wait);
    resuming = NULL;
    int64_t remaining_ms = waiter->timeout_ms - (clock_monotonic_ms() - waiter->since_ms);
    client_block(call->client, &blocker, waiter, waiter->timeout_ms ? MAX(remaining_ms, 1) : 0);
}

/* Waking */

static void resume(struct waiter *waiter)
{
    resuming = waiter;
    client_unblock(waiter->client);
    dispatch_execute(&(struct call){.client = waiter->client,
                                    .argc = waiter->request->argc,
                                    .argv = waiter->request->argv,
                                    .origin = CALL_RESUMED});
    bool blocked_again = !resuming;
    resuming = NULL;
    if (!blocked_again)
        waiter_free(waiter);
}

static void serve_key(struct key_place *bookmark)
{
    struct key_queue *queue = bookmark->queue;
    for (struct key_place *place; (place = key_place_of(bookmark->link.next));) {
        const struct record *record = db_peek(queue->db, queue->key);
        bool exists = record && !expiry_is_due(record_expiry(record));
        if (!exists && !waiters_for_gone_keys)
            return;

        list_unlink(&queue->places, &bookmark->link);
        list_link_before(&queue->places, place->link.next, &bookmark->link);
        struct waiter *waiter = place->owner;
        if (waiter && !(waiter->client->flags & CLIENT_CLOSING) &&
            (waiter->wake_when_gone || (exists && record->type == waiter->type)))
            resume(waiter);
    }
}

static void serve_ready_keys(void)
{
    /* While the service is busy, a script or a load is still under way. */
    if (!ready_keys.head || serving || service_is_busy())
        return;
    serving = true;
    while (ready_keys.head) {
        struct ready_key *ready = CONTAINER_OF(ready_keys.head, struct ready_key, in_ready);
        list_unlink(&ready_keys, &ready->in_ready);
        serve_key(&ready->bookmark);
        key_queues_leave(&queues, &ready->bookmark);
        mem_free(ready);
    }
    serving = false;
}

static void count_if_awaited_gone(struct key_queue *queue, void *context)
{
    size_t *count = context;
    LIST_FOR_EACH (link, &queue->places) {
        const struct waiter *waiter = key_place_of(link)->owner;
        if (waiter && waiter->wake_when_gone) {
            ++*count;
            return;
        }
    }
}

static void write_info(struct buffer *out)
{
    size_t awaited_gone = 0;
    for (size_t i = 0; waiters_for_gone_keys && i < keyspace.count; i++)
        key_queues_visit(&queues, &keyspace.dbs[i], count_if_awaited_gone, &awaited_gone);
    info_count(out, "total_blocking_keys", queues.count);
    info_count(out, "total_blocking_keys_on_nokey", awaited_gone);
}

static const struct info_part info[] = {{"clients", write_info}, {0}};

/* The hook serves keys that changed outside any command, before the append-only file is flushed. */
MODULE(blocking, .daemons = DAEMON_SERVER, .stage = STAGE_STORE, .info = info,
       .before_replies = serve_ready_keys)
