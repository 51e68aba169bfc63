/* Commands that take members off either end of a sorted set, with or without waiting. */
#include "commands/multi_pop.h"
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

static struct slice pop_command(bool highest)
{
    return highest ? SLICE("ZPOPMAX") : SLICE("ZPOPMIN");
}

static void pop_or_wait(struct call *call, bool highest)
{
    struct open_key key;
    if (!blocking_pop_open(call, TYPE_ZSET, &key))
        return;

    struct zset_iterator entries = zset_iterate(zset_of(key.record), highest);
    struct zset_entry entry;
    zset_next(&entries, &entry);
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

static void pop_from_first(struct call *call)
{
    struct multi_pop pop;
    if (!multi_pop_open(call, TYPE_ZSET, "min", "max", &pop))
        return;
    int64_t count = (int64_t)end_span(&pop.key, pop.from_high_end, pop.count).count;
    reply_array(call, 2);
    reply_bulk(call, pop.key.key.name);
    pop_and_reply(call, &pop.key, pop.from_high_end, count, REPLY_SCORES_PAIRED);
    propagate(call, ARGV(pop_command(pop.from_high_end), pop.key.key.name, NUMBER_SLICE(count)));
}

// clang-format off
static const struct command_spec commands[] = {
    {"zpopmin", zpopmin, -2, CMD_WRITE | CMD_FAST, ACL_SORTEDSET, {KEY_AT(1, KEY_POPS)},
     .syntax = "key [count]", .summary = "Takes out the members with the lowest scores."},
    {"zpopmax", zpopmax, -2, CMD_WRITE | CMD_FAST, ACL_SORTEDSET, {KEY_AT(1, KEY_POPS)},
     .syntax = "key [count]", .summary = "Takes out the members with the highest scores."},
    {"bzpopmin", bzpopmin, -3, CMD_WRITE | CMD_BLOCKING | CMD_FAST, ACL_SORTEDSET,
     {KEYS_FROM(1, -2, 1, KEY_POPS)},
     .syntax = "key [key ...] timeout",
     .summary = "Waits for one of the sorted sets to exist, and takes out its lowest member."},
    {"bzpopmax", bzpopmax, -3, CMD_WRITE | CMD_BLOCKING | CMD_FAST, ACL_SORTEDSET,
     {KEYS_FROM(1, -2, 1, KEY_POPS)},
     .syntax = "key [key ...] timeout",
     .summary = "Waits for one of the sorted sets to exist, and takes out its highest member."},
    {"zmpop", pop_from_first, -4, CMD_WRITE, ACL_SORTEDSET, {KEYS_COUNTED_AT(1, KEY_POPS)},
     .syntax = "numkeys key [key ...] MIN|MAX [COUNT count]",
     .summary = "Takes members off one end of the first sorted set that exists."},
    {"bzmpop", pop_from_first, -5, CMD_WRITE | CMD_BLOCKING, ACL_SORTEDSET, {KEYS_COUNTED_AT(2, KEY_POPS)},
     .syntax = "timeout numkeys key [key ...] MIN|MAX [COUNT count]",
     .summary = "Waits for one of the sorted sets to exist, and then acts as ZMPOP."},
    {0},
};
// clang-format on

MODULE(zset_pops, .daemons = DAEMON_SERVER, .commands = commands)
