/* Commands that take members off either end of a sorted set, with or without waiting. */
#include "commands/blocking.h"
#include "commands/reply_element.h"
#include "commands/zsets.h"

/* The entries that a pop of `count` takes. */
static struct zset_span end_span(const struct open_key *key, bool highest, int64_t count)
{
    size_t size = zset_count(zset_of(key->record));
    size_t taken = (size_t)MIN((uint64_t)count, size);
    return (struct zset_span){highest ? size - taken : 0, taken};
}

static void pop_and_reply(struct call *call, struct open_key *key, bool highest, int64_t count,
                          enum zset_reply_shape shape)
{
    struct zset_span span = end_span(key, highest, count);
    reply_entries(call, zset_iterate_span(zset_of(key->record), span, highest), shape);
    if (span.count > 0)
        zrem_span(key, span, highest ? "zpopmax" : "zpopmin");
}

static void pop_from_end(struct call *call, bool highest)
{
    if (call->argc > 3) {
        reply_syntax_error(call);
        return;
    }
    bool has_count = call->argc == 3;
    int64_t count = 1;
    struct open_key key;
    if ((!has_count || arg_count(call, 2, NULL, &count)) && key_write(call, 1, TYPE_ZSET, &key))
        pop_and_reply(call, &key, highest, count,
                      has_count ? reply_shape_for(call, true) : REPLY_SCORES_FLAT);
}

static void zpopmin(struct call *call)
{
    pop_from_end(call, false);
}

static void zpopmax(struct call *call)
{
    pop_from_end(call, true);
}

/* Opens the first of the keys that exists. Its record is NULL if none does. */
static bool open_first_existing(struct call *call, const struct key_wait *keys, struct open_key *key)
{
    key->record = NULL;
    for (size_t i = 0; i < keys->key_count && !key->record; i++)
        if (!key_write(call, keys->first_key + i, TYPE_ZSET, key))
            return false;
    return true;
}

static struct slice pop_command(bool highest)
{
    return highest ? SLICE("ZPOPMAX") : SLICE("ZPOPMIN");
}

static void pop_or_wait(struct call *call, bool highest)
{
    struct key_wait wait = {.type = TYPE_ZSET, .first_key = 1, .key_count = call->argc - 2};
    struct open_key key;
    if (!arg_timeout(call, call->argc - 1, UNIT_SECONDS, &wait.timeout_ms) ||
        !open_first_existing(call, &wait, &key))
        return;
    if (!key.record) {
        block_on_keys(call, &wait);
        return;
    }

    struct zset_iterator entries = zset_iterate(zset_of(key.record), highest);
    struct zset_entry entry;
    ASSERT(zset_next(&entries, &entry));
    reply_array(call, 3);
    reply_bulk(call, key.key.name);
    reply_element(call, entry.member);
    reply_double(call, entry.score);
    zrem_span(&key, end_span(&key, highest, 1), highest ? "zpopmax" : "zpopmin");
    propagate(call, ARGV(pop_command(highest), key.key.name));
}

static void bzpopmin(struct call *call)
{
    pop_or_wait(call, false);
}

static void bzpopmax(struct call *call)
{
    pop_or_wait(call, true);
}

struct multi_pop {
    struct key_wait keys;
    bool highest;
    int64_t count;
};

static bool parse_multi_pop(struct call *call, size_t first, struct multi_pop *pop)
{
    int64_t key_count;
    if (!arg_int64_in(call, first, 1, INT64_MAX, "numkeys should be greater than 0", &key_count))
        return false;
    if ((uint64_t)key_count >= call->argc - first - 1)
        return reply_syntax_error(call);

    size_t end = first + 1 + (size_t)key_count;
    *pop = (struct multi_pop){
        {TYPE_ZSET, first + 1, .key_count = (size_t)key_count}, arg_is(call, end, "max"), 1};
    if (!pop->highest && !arg_is(call, end, "min"))
        return reply_syntax_error(call);
    if (end + 1 == call->argc)
        return true;
    if (!arg_is(call, end + 1, "count") || end + 2 == call->argc)
        return reply_syntax_error(call);
    if (!arg_int64_in(call, end + 2, 1, INT64_MAX, "count should be greater than 0", &pop->count))
        return false;
    return end + 3 == call->argc || reply_syntax_error(call);
}

static void serve_multi_pop(struct call *call, const struct multi_pop *pop, struct open_key *key)
{
    int64_t count = (int64_t)end_span(key, pop->highest, pop->count).count;
    reply_array(call, 2);
    reply_bulk(call, key->key.name);
    pop_and_reply(call, key, pop->highest, count, REPLY_SCORES_PAIRED);
    propagate(call, ARGV(pop_command(pop->highest), key->key.name, NUMBER_SLICE(count)));
}

static void zmpop(struct call *call)
{
    struct multi_pop pop = {0};
    struct open_key key;
    if (!parse_multi_pop(call, 1, &pop) || !open_first_existing(call, &pop.keys, &key))
        return;
    if (key.record)
        serve_multi_pop(call, &pop, &key);
    else
        reply_null_array(call);
}

static void bzmpop(struct call *call)
{
    struct multi_pop pop = {0};
    struct open_key key;
    if (!parse_multi_pop(call, 2, &pop) || !arg_timeout(call, 1, UNIT_SECONDS, &pop.keys.timeout_ms) ||
        !open_first_existing(call, &pop.keys, &key))
        return;
    if (key.record)
        serve_multi_pop(call, &pop, &key);
    else
        block_on_keys(call, &pop.keys);
}

static const struct command_spec commands[] = {
    {"zpopmin",
     zpopmin,
     -2,
     CMD_WRITE | CMD_FAST,
     ACL_SORTEDSET,
     {KEY_AT(1, KEY_POPS)},
     .syntax = "key [count]",
     .summary = "Takes out the members with the lowest scores."},
    {"zpopmax",
     zpopmax,
     -2,
     CMD_WRITE | CMD_FAST,
     ACL_SORTEDSET,
     {KEY_AT(1, KEY_POPS)},
     .syntax = "key [count]",
     .summary = "Takes out the members with the highest scores."},
    {"bzpopmin",
     bzpopmin,
     -3,
     CMD_WRITE | CMD_BLOCKING | CMD_FAST,
     ACL_SORTEDSET,
     {KEYS_FROM(1, -2, 1, KEY_POPS)},
     .syntax = "key [key ...] timeout",
     .summary = "Waits for one of the sorted sets to exist, and takes out its lowest member."},
    {"bzpopmax",
     bzpopmax,
     -3,
     CMD_WRITE | CMD_BLOCKING | CMD_FAST,
     ACL_SORTEDSET,
     {KEYS_FROM(1, -2, 1, KEY_POPS)},
     .syntax = "key [key ...] timeout",
     .summary = "Waits for one of the sorted sets to exist, and takes out its highest member."},
    {"zmpop",
     zmpop,
     -4,
     CMD_WRITE,
     ACL_SORTEDSET,
     {KEYS_COUNTED_AT(1, KEY_POPS)},
     .syntax = "numkeys key [key ...] MIN|MAX [COUNT count]",
     .summary = "Takes members off one end of the first sorted set that exists."},
    {"bzmpop",
     bzmpop,
     -5,
     CMD_WRITE | CMD_BLOCKING,
     ACL_SORTEDSET,
     {KEYS_COUNTED_AT(2, KEY_POPS)},
     .syntax = "timeout numkeys key [key ...] MIN|MAX [COUNT count]",
     .summary = "Waits for one of the sorted sets to exist, and then acts as ZMPOP."},
    {0},
};

MODULE(zset_pops, .daemons = DAEMON_SERVER, .commands = commands)
