#include "commands/tracking.h"

#include "base/mem.h"
#include "commands/kit.h"
#include "config/option.h"
#include "service/client_list.h"
#include "service/dispatch.h"
#include "service/info.h"
#include "service/output.h"

/* Clients are named by id, so that one that leaves need not be sought out. */
struct tracked_key {
    uint64_t *readers; /* in ascending order */
    size_t reader_count, name_len;
    char name[];
};

static struct slice name_of(const void *entry)
{
    const struct tracked_key *key = entry;
    return (struct slice){key->name, key->name_len};
}

static size_t reader_total;

static void free_key(void *entry)
{
    struct tracked_key *key = entry;
    reader_total -= key->reader_count;
    mem_free(key->readers);
    mem_free(key);
}

static const struct dict_type tracked_type = {name_of, free_key};
static struct dict tracked = {.type = &tracked_type};
static struct linked_list readers, broadcasters;
static int64_t most_keys;
/* No command has run since the caches were emptied. FLUSHALL and a full sync go through every database, and
 * one message covers them. */
static bool all_invalidated;

/* `keys` holds `count` bulk strings; a NULL `keys.data` stands for every key. */
static void send_invalidation(struct tracker *tracker, struct slice keys, size_t count)
{
    struct client *target = tracker->redirect ? client_by_id(tracker->redirect) : tracker->client;
    struct buffer message = {0};
    if (!target) {
        target = tracker->client;
        tracker->redirect_broken = true;
        if (target->protocol == RESP3) {
            buffer_append(&message, SLICE(">2\r\n$21\r\ntracking-redir-broken\r\n"));
            resp_write_integer(&message, (int64_t)tracker->redirect);
        }
    } else if (target->protocol == RESP3 || (tracker->redirect && (target->flags & CLIENT_SUBSCRIBER))) {
        buffer_append(&message, target->protocol == RESP3
                                    ? SLICE(">2\r\n$10\r\ninvalidate\r\n")
                                    : SLICE("*3\r\n$7\r\nmessage\r\n$20\r\n__redis__:invalidate\r\n"));
        if (keys.data)
            resp_write_aggregate(&message, target->protocol, RESP_ARRAY, count);
        else
            resp_write_null(&message, target->protocol);
        buffer_append(&message, keys);
    }
    client_push(target, buffer_slice(&message));
    buffer_release(&message);
}

static bool wants_to_hear(const struct tracker *tracker, const struct client *writer)
{
    return !tracker->no_loop || tracker->client != writer;
}

static void invalidate(struct tracked_key *key, const struct client *writer)
{
    struct buffer encoded = {0};
    resp_write_bulk(&encoded, name_of(key));
    for (size_t i = 0; i < key->reader_count; i++) {
        const struct client *client = client_by_id(key->readers[i]);
        struct tracker *tracker = client ? client->slots[SLOT_TRACKING] : NULL;
        if (tracker && tracker->mode != TRACK_BROADCAST && wants_to_hear(tracker, writer))
            send_invalidation(tracker, buffer_slice(&encoded), 1);
    }
    buffer_release(&encoded);
    dict_delete(&tracked, name_of(key));
}

static void note_for_broadcast(struct tracker *tracker, struct slice name)
{
    for (const struct slice *prefix = tracker->prefixes->at;
         prefix < tracker->prefixes->at + tracker->prefixes->count; prefix++) {
        if (slice_starts_with(name, *prefix)) {
            resp_write_bulk(&tracker->changed_keys, name);
            tracker->changed_count++;
            return;
        }
    }
}

static void on_key_event(const struct key_event *event)
{
    if (!event->modified)
        return;
    bool by_command = dispatch_current() && !(event->kind & (EVENT_EXPIRED | EVENT_EVICTED));
    const struct client *writer = by_command ? call_outermost(dispatch_current())->client : NULL;
    struct tracked_key *key = dict_find(&tracked, event->key, event->hash);
    if (key)
        invalidate(key, writer);
    LIST_FOR_EACH (link, &broadcasters)
        if (wants_to_hear(CONTAINER_OF(link, struct tracker, link), writer))
            note_for_broadcast(CONTAINER_OF(link, struct tracker, link), event->key);
}

static void send_broadcasts(void)
{
    LIST_FOR_EACH (link, &broadcasters) {
        struct tracker *tracker = CONTAINER_OF(link, struct tracker, link);
        if (tracker->changed_count)
            send_invalidation(tracker, buffer_slice(&tracker->changed_keys), tracker->changed_count);
        buffer_release(&tracker->changed_keys);
        tracker->changed_count = 0;
    }
}

static void on_replacing(struct db *db, struct db *incoming)
{
    (void)db;
    (void)incoming;
    if (all_invalidated)
        return;
    all_invalidated = true;
    dict_clear(&tracked);
    LIST_FOR_EACH (link, &readers)
        send_invalidation(CONTAINER_OF(link, struct tracker, link), (struct slice){0}, 0);
    LIST_FOR_EACH (link, &broadcasters)
        send_invalidation(CONTAINER_OF(link, struct tracker, link), (struct slice){0}, 0);
}

static void remember_read(void *context, size_t argument, unsigned key_flags)
{
    (void)key_flags;
    const struct call *call = context;
    struct key name = call_key(call, argument);
    struct tracked_key *key = dict_find(&tracked, name.name, name.hash);
    if (!key) {
        key = mem_zalloc(sizeof *key + name.name.len);
        key->name_len = name.name.len;
        slice_copy(key->name, name.name);
        dict_insert(&tracked, key, name.hash);
    }
    uint64_t id = call_outermost(call)->client->id;
    size_t low = 0;
    for (size_t high = key->reader_count; low < high;) {
        size_t middle = (low + high) / 2;
        if (key->readers[middle] < id)
            low = middle + 1;
        else
            high = middle;
    }
    if (low < key->reader_count && key->readers[low] == id)
        return;
    key->readers = mem_realloc(key->readers, (key->reader_count + 1) * sizeof id);
    memmove(key->readers + low + 1, key->readers + low, (key->reader_count++ - low) * sizeof id);
    key->readers[low] = id;
    reader_total++;
}

static void forget_surplus_keys(size_t most)
{
    for (; most && most_keys && dict_count(&tracked) > (size_t)most_keys; most--)
        invalidate(dict_random(&tracked, rng_shared()), NULL);
}

static void on_ran(struct call *call)
{
    all_invalidated = false;
    const struct tracker *tracker = call_outermost(call)->client->slots[SLOT_TRACKING];
    const struct command_spec *spec = &call->command->spec;
    if (!tracker || !(spec->flags & CMD_READONLY) || (spec->categories & ACL_SCRIPTING))
        return;
    if (tracker->mode == TRACK_READS ||
        tracker->mode == (tracker->caching_given ? TRACK_OPT_IN : TRACK_OPT_OUT)) {
        command_visit_keys(call->command, call->argc, call->argv, remember_read, call);
        forget_surplus_keys(call->argc + 100);
    }
}

static void on_finished(struct call *call)
{
    struct tracker *tracker = call->client->slots[SLOT_TRACKING];
    bool is_client_command =
        call->command && strncmp(call->command->spec.name, "client|", strlen("client|")) == 0;
    if (tracker && !is_client_command && !(call->client->flags & CLIENT_IN_MULTI))
        tracker->caching_given = false;
}

static void update_hooks(void)
{
    static const struct feed_listener listener = {.key_event = on_key_event, .replacing = on_replacing};
    static const struct observer observer = {.ran = on_ran, .finished = on_finished};
    feed_listen(&listener, readers.length || broadcasters.length);
    dispatch_observe(&observer, readers.length || broadcasters.length);
    if (!readers.length)
        dict_clear(&tracked);
}

struct tracker *tracking_start(struct client *client, enum tracking_mode mode)
{
    if (client->slots[SLOT_TRACKING])
        return client->slots[SLOT_TRACKING];
    struct tracker *tracker = mem_alloc(sizeof *tracker);
    *tracker = (struct tracker){.client = client, .mode = mode, .prefixes = words_copy(0, NULL)};
    list_link_tail(mode == TRACK_BROADCAST ? &broadcasters : &readers, &tracker->link);
    client->slots[SLOT_TRACKING] = tracker;
    client->flags |= CLIENT_TRACKING;
    update_hooks();
    return tracker;
}

void tracking_stop(struct client *client)
{
    struct tracker *tracker = client->slots[SLOT_TRACKING];
    if (!tracker)
        return;
    list_unlink(tracker->mode == TRACK_BROADCAST ? &broadcasters : &readers, &tracker->link);
    buffer_release(&tracker->changed_keys);
    mem_free(tracker->prefixes);
    mem_free(tracker);
    client->slots[SLOT_TRACKING] = NULL;
    client->flags &= ~(uint32_t)CLIENT_TRACKING;
    update_hooks();
}

static void describe(const struct client *client, struct client_facts *facts)
{
    const struct tracker *tracker = client->slots[SLOT_TRACKING];
    if (!tracker)
        return;
    facts->redirect = (int64_t)tracker->redirect;
    facts->redirect_broken = tracker->redirect_broken;
    facts->broadcast = tracker->mode == TRACK_BROADCAST;
    facts->memory += mem_size(tracker->prefixes);
}

static void tick(void)
{
    forget_surplus_keys(1000);
}

static void write_clients(struct buffer *out)
{
    info_count(out, "tracking_clients", readers.length + broadcasters.length);
}

static void write_stats(struct buffer *out)
{
    size_t prefixes = 0;
    LIST_FOR_EACH (link, &broadcasters)
        prefixes += CONTAINER_OF(link, struct tracker, link)->prefixes->count;
    info_count(out, "tracking_total_keys", dict_count(&tracked));
    info_count(out, "tracking_total_items", reader_total);
    info_count(out, "tracking_total_prefixes", prefixes);
}

static const struct info_part info[] = {{"clients", write_clients}, {"stats", write_stats}, {0}};

static const struct option options[] = {
    {"tracking-table-max-keys", .kind = OPTION_INTEGER, .number = &most_keys, .max = INT64_MAX,
     .initial = "1000000",
     .help = "How many keys CLIENT TRACKING remembers before it invalidates some; 0 means no limit."},
    {0},
};

MODULE(tracking, .daemons = DAEMON_SERVER, .options = options, .info = info, .tick = tick,
       .before_replies = send_broadcasts, .client_reset = tracking_stop, .describe_client = describe)
