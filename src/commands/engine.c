/* What a server does around each command: it prefetches a batch's keys, and sends changes to the feed. */
#include "commands/kit.h"
#include "commands/zset_prefetch.h"
#include "service/dispatch.h"
#include "service/service.h"
#include "store/expiry.h"
#include "store/value.h"

/* Many more would push each other out of the nearest cache. A window's last call may add up to the most. */
enum { ENOUGH_PREFETCHES = 64, MOST_PREFETCHES = 256 };

struct prefetch {
    const struct call *call;
    const struct dict *keys;
    uint64_t hash;
    const struct record *record;
};

static struct prefetch ask_for_bucket(const struct call *call, size_t index)
{
    struct prefetch prefetch = {call, &call_db(call)->keys, hash_bytes(call->argv[index]), NULL};
    dict_prefetch_bucket(prefetch.keys, prefetch.hash);
    return prefetch;
}

/* Adds the call's keys, or as many as fit. Returns the new count. */
static size_t ask_for_buckets(struct call *call, struct prefetch *prefetches, size_t count)
{
    size_t first = call->command ? call->command->first_key : 0;
    if (!first || first >= call->argc)
        return count;
    prefetches[count] = ask_for_bucket(call, first);
    call->key_hash = prefetches[count++].hash;
    call->key_hashed = true;
    const struct key_spec *spec = &call->command->spec.keys[0];
    if (LIKELY(spec->last != -1))
        return count;
    size_t step = (size_t)spec->step;
    for (size_t index = first + step; index < call->argc && count < MOST_PREFETCHES; index += step)
        prefetches[count++] = ask_for_bucket(call, index);
    return count;
}

/* The argument that most likely names a member: ZADD and ZINCRBY put a score first. */
static struct slice likely_member(const struct prefetch *prefetch)
{
    const struct call *call = prefetch->call;
    return call->argv[prefetch->record->type == TYPE_ZSET && call->argc == 4 ? 3 : 2];
}

static void ask_for_members(struct prefetch *prefetches, size_t count)
{
    size_t kept = 0;
    for (struct prefetch *each = prefetches; each < prefetches + count; each++) {
        if (!each->record || (each->call->command->spec.categories & (ACL_STRING | ACL_KEYSPACE)) ||
            record_is_embedded(each->record))
            continue;
        PREFETCH(record_payload(each->record));
        if (each->call->argc > 2 && value_ops_of(each->record)->prefetch)
            prefetches[kept++] = *each;
    }
    for (unsigned stage = 0; stage < 2; stage++)
        for (struct prefetch *each = prefetches; each < prefetches + kept; each++)
            value_ops_of(each->record)->prefetch(each->record, likely_member(each), stage, &each->hash);

    struct zset_prefetch searches;
    searches.index = NULL;
    searches.count = 0;
    for (struct prefetch *each = prefetches; each < prefetches + kept; each++)
        if (each->record->type == TYPE_ZSET)
            zset_prefetch_add(&searches, each->call, each->record, each->hash);
    zset_prefetch_finish(&searches);
}

/* Each stage asks for memory for a whole window of calls, so that the waits overlap. */
static size_t prefetch_window(struct call *calls, size_t call_count)
{
    struct prefetch prefetches[MOST_PREFETCHES];
    size_t count = 0, covered = 0;
    while (covered < call_count && count < ENOUGH_PREFETCHES)
        count = ask_for_buckets(&calls[covered++], prefetches, count);
    for (size_t i = 0; i < count; i++)
        prefetches[i].record = dict_prefetch_entry(prefetches[i].keys, prefetches[i].hash);
    for (size_t i = 0; i < count; i++)
        if (UNLIKELY(!prefetches[i].record))
            prefetches[i].record = dict_prefetch_overflow(prefetches[i].keys, prefetches[i].hash);
    ask_for_members(prefetches, count);
    return covered;
}

static void send_request(const struct call *call, int db)
{
    if (request_is_canonical(call->raw, call->argc, call->argv))
        feed_encoded_effect(db, call->raw);
    else
        feed_effect(db, call->argc, call->argv);
}

static void run(struct call *call)
{
    struct client *client = call->client;
    const uint64_t changes_before = feed.changes;
    const bool was_replaying = expiry_state.replaying;
    if (UNLIKELY(call->parent))
        call->parent->propagation = PROPAGATE_NEVER;
    else
        expiry_state.replaying = client->flags & CLIENT_REPLAYING;

    call->command->spec.run(call);

    expiry_state.replaying = was_replaying;
    if (feed.attached) {
        if (call->propagation == PROPAGATE_ALWAYS ||
            (call->propagation == PROPAGATE_IF_CHANGED && feed.changes != changes_before)) {
            send_request(call, (int)client->db);
        } else if (UNLIKELY(call->propagation == PROPAGATE_TO_REPLICAS)) {
            unsigned allowed = feed_allow(feed.allowed & FEED_REPLICAS);
            send_request(call, ANY_DB);
            feed_allow(allowed);
        }
        /* A command served while a script is busy must not end that script's unit. */
        if (!call->parent && !service_is_busy())
            feed_commit();
    }
    client->feed_position = feed.position;
}

static void setup(void)
{
    dispatch_set_engine(&(struct engine){.prefetch = prefetch_window, .run = run});
}

MODULE(engine, .daemons = DAEMON_SERVER, .setup = setup)
