#include "repl/hold.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/mem.h"
#include "repl/managed.h"
#include "service/dispatch.h"
#include "service/output.h"
#include "service/service.h"
#include "store/db.h"

enum { STAMP_COUNT = 1 << 14, MOST_TOUCHED = 256, SENTINEL_GRACE_MS = 3000 };

/* The output from `position` on waits for `offset`. */
struct held_batch {
    uint64_t position;
    int64_t offset;
    int64_t since_us;
};

struct held_output {
    struct client *client;
    struct list_link link;
    struct held_batch *batches;
    size_t first, end, capacity;
};

/* What the running command, with those nested in it, has seen and written. */
struct exposure {
    uint64_t position_before;
    int64_t needs;
    bool writes, writes_everywhere;
    size_t touched_count;
    uint16_t touched[MOST_TOUCHED];
};

/* NULL while nothing is held. */
static int64_t *stamps;
/* The stamp of all keys at once, and the highest stamp. */
static int64_t common_stamp, newest_stamp;
static int64_t committed;
static uint64_t evictions_seen;
static struct exposure running = {.needs = -1};
static struct linked_list waiting;
static uint64_t closed_count;

static void hold_reply(const struct call *call, int64_t offset)
{
    struct client *client = call->client;
    struct held_output *held = client->slots[SLOT_COMMIT];
    if (!held) {
        held = client->slots[SLOT_COMMIT] = mem_zalloc(sizeof *held);
        held->client = client;
    }
    uint64_t position = client->output_base + call->reply_start;
    if (held->first == held->end) {
        held->first = held->end = 0;
        list_link_tail(&waiting, &held->link);
        client_hold_output_from(client, position);
    } else if (held->batches[held->end - 1].since_us == clock_monotonic_us()) {
        struct held_batch *last = &held->batches[held->end - 1];
        last->offset = MAX(last->offset, offset);
        return;
    }

    if (held->end == held->capacity && held->first > held->capacity / 2) {
        held->end -= held->first;
        memmove(held->batches, held->batches + held->first, held->end * sizeof *held->batches);
        held->first = 0;
    } else if (held->end == held->capacity) {
        held->capacity = MAX(held->capacity * 2, 4);
        held->batches = mem_realloc(held->batches, held->capacity * sizeof *held->batches);
    }
    held->batches[held->end++] = (struct held_batch){position, offset, clock_monotonic_us()};
}

static void stop_waiting(struct held_output *held)
{
    if (held->first < held->end)
        list_unlink(&waiting, &held->link);
    held->first = held->end;
}

void hold_release(int64_t offset)
{
    if (offset <= committed)
        return;
    committed = offset;
    LIST_FOR_EACH (link, &waiting) {
        struct held_output *held = CONTAINER_OF(link, struct held_output, link);
        size_t next = held->first;
        while (next < held->end && held->batches[next].offset <= offset)
            next++;
        if (next == held->first)
            continue;
        client_hold_output_from(held->client,
                                next < held->end ? held->batches[next].position : OUTPUT_UNLIMITED);
        client_schedule_flush(held->client);
        if (next == held->end)
            stop_waiting(held);
        held->first = next;
    }
}

static size_t close_waiting_since(int64_t latest_us)
{
    size_t count = 0;
    LIST_FOR_EACH (link, &waiting) {
        struct held_output *held = CONTAINER_OF(link, struct held_output, link);
        if (held->batches[held->first].since_us > latest_us)
            continue;
        stop_waiting(held);
        client_close(held->client);
        count++;
    }
    closed_count += count;
    return count;
}

void hold_expire(int64_t timeout_ms)
{
    size_t count = close_waiting_since(clock_monotonic_us() - timeout_ms * 1000);
    if (count)
        log_warning("Closed %zu connection(s) whose replies no replica confirmed within sync-timeout", count);
}

static void note_key(void *context, size_t argument, unsigned key_flags)
{
    const struct call *call = context;
    bool hashed = call->key_hashed && argument == call->command->first_key;
    uint64_t hash = hashed ? call->key_hash : hash_bytes(call->argv[argument]);
    uint16_t slot = (uint16_t)(hash % STAMP_COUNT);
    running.needs = MAX(running.needs, stamps[slot]);
    if (!(call->command->spec.flags & CMD_WRITE) || (key_flags & KEY_RO))
        return;
    if (running.touched_count < MOST_TOUCHED)
        running.touched[running.touched_count++] = slot;
    else
        running.writes_everywhere = true;
}

/* KEYS and FLUSHALL name no keys, and SORT reads more than it names. */
static bool names_its_keys(const struct command_spec *spec)
{
    for (size_t i = 0; i < COMMAND_MAX_KEY_SPECS; i++)
        if (spec->keys[i].flags && spec->keys[i].kind == KEYS_UNKNOWN)
            return false;
    return spec->keys[0].flags != 0;
}

static void note_exposure(struct call *call)
{
    const struct command_spec *spec = &call->command->spec;
    if (spec->flags & (CMD_WRITE | CMD_READONLY)) {
        bool writes = spec->flags & CMD_WRITE;
        running.writes |= writes;
        if (!names_its_keys(spec) ||
            !command_visit_keys(call->command, call->argc, call->argv, note_key, call)) {
            running.needs = newest_stamp;
            running.writes_everywhere |= writes;
        }
    } else if (!(spec->categories & ACL_SCRIPTING) || (spec->flags & CMD_ALLOW_BUSY)) {
        return;
    }
    /* Which keys went is not known here, only that a client could notice. */
    if (evictions_seen != db_stats.evicted_keys) {
        evictions_seen = db_stats.evicted_keys;
        common_stamp = newest_stamp = (int64_t)feed.position;
    }
    running.needs = MAX(running.needs, common_stamp);
}

static void warn_of_foreign_sentinel(const struct call *call)
{
    static bool warned;
    if (warned || call->argc != 3 || !slice_is(call->argv[1], "__sentinel__:hello") ||
        managed_is_sentinel(call->client) ||
        clock_monotonic_ms() - call->client->created_ms < SENTINEL_GRACE_MS)
        return;
    warned = true;
    log_warning(
        "The sentinel at %s is not Redoubt's, or may not send REPLCONF: a failover that it leads cannot keep "
        "the promise of sync-replicas",
        client_address(call->client).text);
}

static void on_starting(struct call *call)
{
    if (!call->parent && !service_is_busy())
        running.position_before = feed.position;
}

/* Its null says that a watched key was written, and does not say which. */
static bool is_aborted_exec(const struct call *call)
{
    if (!(call->command->spec.categories & ACL_TRANSACTION))
        return false;
    struct slice reply = slice_skip(buffer_slice(&call->client->output), call->reply_start);
    return slice_starts_with(reply, SLICE("*-1")) || slice_starts_with(reply, SLICE("_"));
}

static void on_ran(struct call *call)
{
    /* What runs in the middle of a script touches no data. */
    if (service_is_busy())
        return;
    if (UNLIKELY(call->command->spec.flags & CMD_PUBSUB))
        warn_of_foreign_sentinel(call);
    note_exposure(call);
    if (call->parent)
        return;

    feed_commit();
    if (running.writes && feed.position != running.position_before) {
        running.needs = newest_stamp = (int64_t)feed.position;
        for (size_t i = 0; i < running.touched_count; i++)
            stamps[running.touched[i]] = newest_stamp;
        if (running.writes_everywhere)
            common_stamp = newest_stamp;
    }
    if (is_aborted_exec(call))
        running.needs = newest_stamp;
    /* A client that blocks will be told, at its timeout, that its keys were empty. */
    bool is_owed_a_reply =
        call->client->output.len > call->reply_start || (call->client->flags & CLIENT_BLOCKED);
    if (running.needs > committed && is_owed_a_reply &&
        !(call->client->flags & (CLIENT_INTERNAL | CLIENT_SILENT)))
        hold_reply(call, running.needs);
    running.needs = -1;
    running.writes = running.writes_everywhere = false;
    running.touched_count = 0;
}

static const struct observer observer = {.starting = on_starting, .ran = on_ran};

void hold_start(int64_t inherited)
{
    if (!stamps) {
        stamps = mem_alloc(STAMP_COUNT * sizeof *stamps);
        for (size_t i = 0; i < STAMP_COUNT; i++)
            stamps[i] = -1;
        common_stamp = newest_stamp = committed = -1;
        evictions_seen = db_stats.evicted_keys;
        running = (struct exposure){.needs = -1, .position_before = feed.position};
        dispatch_observe(&observer, true);
    }
    common_stamp = MAX(common_stamp, inherited);
    newest_stamp = MAX(newest_stamp, inherited);
}

void hold_stop(bool release)
{
    if (!stamps)
        return;
    if (release)
        hold_release(INT64_MAX);
    else if (close_waiting_since(INT64_MAX))
        log_warning("Closed the connections whose writes were still unconfirmed");

    /* A transaction that demotes the node has a reply of unknown fate too. */
    const struct call *call = dispatch_current();
    if (!release && call && call->parent && (running.writes || running.needs > committed))
        client_close(call->client);
    dispatch_observe(&observer, false);
    mem_free(stamps);
    stamps = NULL;
}

size_t hold_client_count(void)
{
    return waiting.length;
}

uint64_t hold_closed_count(void)
{
    return closed_count;
}

static void forget_client(struct client *client)
{
    struct held_output *held = client->slots[SLOT_COMMIT];
    if (!held)
        return;
    stop_waiting(held);
    mem_free(held->batches);
    mem_free(held);
    client->slots[SLOT_COMMIT] = NULL;
}

MODULE(repl_hold, .daemons = DAEMON_SERVER, .client_closed = forget_client)
