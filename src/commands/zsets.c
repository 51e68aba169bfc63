/* Commands on single members of a sorted set. */
#include "commands/zsets.h"

#include "base/mem.h"
#include "base/real.h"
#include "commands/picks.h"
#include "commands/reply_element.h"
#include "commands/scan.h"

void reply_entries(struct call *call, struct zset_iterator entries, enum zset_reply_shape shape)
{
    reply_array(call, shape == REPLY_SCORES_FLAT ? 2 * entries.left : entries.left);
    if (shape == REPLY_MEMBERS) {
        for (struct element member; zset_next_member(&entries, &member);)
            reply_element(call, member);
        return;
    }
    for (struct zset_entry entry; zset_next(&entries, &entry);) {
        if (shape == REPLY_SCORES_PAIRED)
            reply_array(call, 2);
        reply_element(call, entry.member);
        reply_double(call, entry.score);
    }
}

bool zadd_entries(struct call *call, const struct zset_entry *entries, size_t count, unsigned flags,
                  bool count_updates)
{
    struct open_key key;
    if (!key_write(call, 1, TYPE_ZSET, &key))
        return false;
    if (!key.record && !(flags & ZSET_ONLY_EXISTING))
        db_put(&key, zset_new_record(key.key.name, zset_new(count), NO_EXPIRY));

    size_t added = 0;
    size_t updated = 0;
    double score = 0;
    enum zset_outcome outcome = ZSET_SKIPPED;
    if (key.record) {
        struct zset zset = zset_of(key.record);
        zset_expect(&zset, count);
        for (size_t i = 0; i < count; i++) {
            score = entries[i].score;
            outcome = zset_put(&zset, entries[i].member, &score, flags);
            added += outcome == ZSET_ADDED;
            updated += outcome == ZSET_UPDATED;
        }
        zset_update_record(key.record, zset);
    }

    if (!(flags & ZSET_INCREMENT))
        reply_count(call, count_updates ? added + updated : added);
    else if (outcome == ZSET_NOT_A_NUMBER)
        reply_error(call, "ERR resulting score is not a number (NaN)");
    else if (outcome == ZSET_SKIPPED)
        reply_null(call);
    else
        reply_double(call, score);

    if (added + updated > 0)
        db_changed(&key, EVENT_ZSET, flags & ZSET_INCREMENT ? "zincr" : "zadd");
    return added + updated > 0;
}

struct zadd_request {
    unsigned flags;
    bool count_updates;
    size_t first_score;
    size_t count;
};

static bool take_zadd_option(struct slice word, struct zadd_request *request)
{
    if (word.len == 0 || word.data[0] <= '9')
        return false;
    if (slice_is(word, "nx"))
        request->flags |= ZSET_ONLY_NEW;
    else if (slice_is(word, "xx"))
        request->flags |= ZSET_ONLY_EXISTING;
    else if (slice_is(word, "gt"))
        request->flags |= ZSET_ONLY_GREATER;
    else if (slice_is(word, "lt"))
        request->flags |= ZSET_ONLY_LESS;
    else if (slice_is(word, "incr"))
        request->flags |= ZSET_INCREMENT;
    else if (slice_is(word, "ch"))
        request->count_updates = true;
    else
        return false;
    return true;
}

static bool parse_zadd_options(struct call *call, struct zadd_request *request)
{
    size_t at = 2;
    while (at < call->argc && take_zadd_option(call->argv[at], request))
        at++;
    request->first_score = at;
    request->count = (call->argc - at) / 2;
    if (request->count == 0 || (call->argc - at) % 2 != 0)
        return reply_syntax_error(call);

    unsigned flags = request->flags;
    unsigned rivals = flags & (ZSET_ONLY_NEW | ZSET_ONLY_GREATER | ZSET_ONLY_LESS);
    if ((flags & ZSET_ONLY_NEW) && (flags & ZSET_ONLY_EXISTING))
        return reply_error(call, "ERR XX and NX options at the same time are not compatible");
    if (rivals & (rivals - 1))
        return reply_error(call, "ERR GT, LT, and/or NX options at the same time are not compatible");
    if ((flags & ZSET_INCREMENT) && request->count > 1)
        return reply_error(call, "ERR INCR option supports a single increment-element pair");
    return true;
}

static bool parse_entries(struct call *call, const struct zadd_request *request, struct zset_entry *entries)
{
    for (size_t i = 0, at = request->first_score; i < request->count; i++, at += 2) {
        if (!arg_double(call, at, NULL, &entries[i].score))
            return false;
        entries[i].member = element_of_text(call->argv[at + 1]);
    }
    return true;
}

static void add_with_flags(struct call *call, unsigned flags)
{
    struct zadd_request request = {.flags = flags};
    if (!parse_zadd_options(call, &request))
        return;

    struct zset_entry few[8];
    struct zset_entry *entries =
        request.count <= COUNT_OF(few) ? few : mem_alloc(request.count * sizeof *entries);
    if (parse_entries(call, &request, entries))
        zadd_entries(call, entries, request.count, request.flags, request.count_updates);
    if (entries != few)
        mem_free(entries);
}

static void zadd(struct call *call)
{
    add_with_flags(call, 0);
}

static void zincrby(struct call *call)
{
    add_with_flags(call, ZSET_INCREMENT);
}

static void zrem(struct call *call)
{
    struct open_key key;
    if (!key_write(call, 1, TYPE_ZSET, &key))
        return;

    struct zset zset = zset_of(key.record);
    size_t removed = 0;
    for (size_t i = 2; i < call->argc; i++)
        removed += zset_remove(&zset, element_of_text(call->argv[i]));
    if (removed) {
        zset_update_record(key.record, zset);
        db_shrank(&key, EVENT_ZSET, "zrem");
    }
    reply_count(call, removed);
}

void zrem_span(struct open_key *key, struct zset_span span, const char *event)
{
    struct zset zset = zset_of(key->record);
    zset_remove_span(&zset, span);
    zset_update_record(key->record, zset);
    db_shrank(key, EVENT_ZSET, event);
}

static void zcard(struct call *call)
{
    const struct record *record;
    if (key_read(call, 1, TYPE_ZSET, &record))
        reply_count(call, zset_count(zset_of(record)));
}

static void reply_score_of(struct call *call, const struct record *record, size_t member_index)
{
    double score;
    if (zset_score(zset_of(record), element_of_text(call->argv[member_index]), &score))
        reply_double(call, score);
    else
        reply_null(call);
}

static void zscore(struct call *call)
{
    const struct record *record;
    if (key_read(call, 1, TYPE_ZSET, &record))
        reply_score_of(call, record, 2);
}

static void zmscore(struct call *call)
{
    const struct record *record;
    if (!key_read(call, 1, TYPE_ZSET, &record))
        return;
    reply_array(call, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_score_of(call, record, i);
}

static bool parse_rank_options(struct call *call)
{
    if (call->argc > 4)
        return reply_arity_error(call);
    return call->argc == 3 || arg_is(call, 3, "withscore") || reply_syntax_error(call);
}

static void reply_rank(struct call *call, bool reverse)
{
    const struct record *record;
    if (!parse_rank_options(call) || !key_read(call, 1, TYPE_ZSET, &record))
        return;

    bool with_score = call->argc == 4;
    struct zset zset = zset_of(record);
    size_t rank;
    double score;
    if (!zset_rank(zset, element_of_text(call->argv[2]), &rank, &score)) {
        (with_score ? reply_null_array : reply_null)(call);
        return;
    }
    if (with_score)
        reply_array(call, 2);
    reply_count(call, reverse ? zset_count(zset) - 1 - rank : rank);
    if (with_score)
        reply_double(call, score);
}

static void zrank(struct call *call)
{
    reply_rank(call, false);
}

static void zrevrank(struct call *call)
{
    reply_rank(call, true);
}

static bool reply_pick(struct zset_entry entry, void *context)
{
    struct picks *picks = context;
    if (!picks_next(picks))
        return false;
    reply_element(picks->call, entry.member);
    if (picks->pairs)
        reply_double(picks->call, entry.score);
    return true;
}

static void zrandmember(struct call *call)
{
    struct picks picks;
    const struct record *record;
    if (picks_parse(call, "withscores", &picks) && key_read(call, 1, TYPE_ZSET, &record) &&
        picks_begin(&picks, zset_count(zset_of(record))))
        zset_sample(zset_of(record), picks.sample, reply_pick, &picks);
}

static void scan_member(struct scan *scan, struct slice member, double score)
{
    if (!scan_matches(scan, member))
        return;
    char text[REAL_TEXT_SIZE];
    reply_bulk(scan->call, member);
    reply_bulk(scan->call, real_format(text, score));
    scan->written += 2;
}

static void scan_node(struct scan *scan, void *entry)
{
    const struct skiplist_node *node = entry;
    scan_member(scan, skiplist_member(node), node->score);
}

static void zscan(struct call *call)
{
    struct scan scan;
    const struct record *record;
    if (!scan_parse_cursor(call, 2, &scan) || !key_read(call, 1, TYPE_ZSET, &record) ||
        !scan_parse_for_value(&scan, record, 0))
        return;

    struct zset zset = zset_of(record);
    scan_begin(&scan);
    if (zset.index) {
        scan_dict(&scan, &zset.index->members, scan_node);
    } else {
        struct zset_iterator entries = zset_iterate(zset, false);
        for (struct zset_entry entry; zset_next(&entries, &entry);)
            scan_member(&scan, ELEMENT_TEXT(entry.member), entry.score);
    }
    scan_end(&scan);
}

// clang-format off
static const struct command_spec commands[] = {
    {"zadd", zadd, -4, CMD_WRITE | CMD_DENY_OOM | CMD_FAST, ACL_SORTEDSET, {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key [NX|XX] [GT|LT] [CH] [INCR] score member [score member ...]",
     .summary = "Adds members to a sorted set, or changes their scores."},
    {"zincrby", zincrby, 4, CMD_WRITE | CMD_DENY_OOM | CMD_FAST, ACL_SORTEDSET, {KEY_AT(1, KEY_EDITS)},
     .syntax = "key increment member", .summary = "Adds a number to a member's score."},
    {"zrem", zrem, -3, CMD_WRITE | CMD_FAST, ACL_SORTEDSET, {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key member [member ...]", .summary = "Removes members from a sorted set."},
    {"zcard", zcard, 2, CMD_READONLY | CMD_FAST, ACL_SORTEDSET, {KEY_AT(1, KEY_RO)},
     .syntax = "key", .summary = "Counts a sorted set's members."},
    {"zscore", zscore, 3, CMD_READONLY | CMD_FAST, ACL_SORTEDSET, {KEY_AT(1, KEY_READS)},
     .syntax = "key member", .summary = "Gives a member's score."},
    {"zmscore", zmscore, -3, CMD_READONLY | CMD_FAST, ACL_SORTEDSET, {KEY_AT(1, KEY_READS)},
     .syntax = "key member [member ...]", .summary = "Gives the scores of several members."},
    {"zrank", zrank, -3, CMD_READONLY | CMD_FAST, ACL_SORTEDSET, {KEY_AT(1, KEY_READS)},
     .syntax = "key member [WITHSCORE]", .summary = "Gives a member's place, counted from the lowest score."},
    {"zrevrank", zrevrank, -3, CMD_READONLY | CMD_FAST, ACL_SORTEDSET, {KEY_AT(1, KEY_READS)},
     .syntax = "key member [WITHSCORE]",
     .summary = "Gives a member's place, counted from the highest score."},
    {"zrandmember", zrandmember, -2, CMD_READONLY, ACL_SORTEDSET, {KEY_AT(1, KEY_READS)},
     .syntax = "key [count [WITHSCORES]]",
     .summary = "Picks random members of a sorted set; a negative count allows repeats."},
    {"zscan", zscan, -3, CMD_READONLY, ACL_SORTEDSET, {KEY_AT(1, KEY_READS)},
     .syntax = "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Lists a sorted set's members and scores, a few at a time."},
    {0},
};
// clang-format on

MODULE(zsets, .daemons = DAEMON_SERVER, .commands = commands)
