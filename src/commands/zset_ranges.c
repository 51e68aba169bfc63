/* Commands that list, count, copy or remove a range of a sorted set. */
#include "base/real.h"
#include "commands/destination.h"
#include "commands/zsets.h"
#include "store/zset_range.h"

enum range_kind { BY_RANK, BY_SCORE, BY_MEMBER };

struct range {
    enum range_kind kind;
    bool reverse;
    /* Only the pair of that kind is set. */
    int64_t first, last;
    struct score_limit min_score, max_score;
    struct member_limit min_member, max_member;
};

static bool parse_score_limit(struct slice text, struct score_limit *limit)
{
    limit->exclusive = text.len > 0 && text.data[0] == '(';
    bool out_of_range;
    return real_parse_lenient(slice_skip(text, limit->exclusive), &limit->score, &out_of_range);
}

static bool parse_member_limit(struct slice text, struct member_limit *limit)
{
    if (text.len == 0)
        return false;
    char mark = text.data[0];
    limit->member = slice_skip(text, 1);
    if (mark == '[' || mark == '(') {
        limit->kind = mark == '[' ? LIMIT_INCLUSIVE : LIMIT_EXCLUSIVE;
        return true;
    }
    limit->kind = mark == '-' ? LIMIT_LOWEST : LIMIT_HIGHEST;
    return (mark == '-' || mark == '+') && (text.len == 1 || text.data[1] == '\0');
}

/* Reads two limits from `index` on. In reverse the higher one comes first. */
static bool parse_limits(struct call *call, size_t index, struct range *range)
{
    if (range->kind == BY_RANK)
        return arg_int64(call, index, &range->first) && arg_int64(call, index + 1, &range->last);

    struct slice min = call->argv[index + range->reverse];
    struct slice max = call->argv[index + !range->reverse];
    if (range->kind == BY_SCORE)
        return (parse_score_limit(min, &range->min_score) && parse_score_limit(max, &range->max_score)) ||
               reply_error(call, "ERR min or max is not a float");
    return (parse_member_limit(min, &range->min_member) && parse_member_limit(max, &range->max_member)) ||
           reply_error(call, "ERR min or max not valid string range item");
}

static struct zset_span span_of(struct zset zset, const struct range *range)
{
    if (range->kind == BY_RANK) {
        size_t size = zset_count(zset);
        struct index_range ranks = index_range_of(range->first, range->last, size);
        return (struct zset_span){range->reverse ? size - ranks.start - ranks.count : ranks.start,
                                  ranks.count};
    }
    if (range->kind == BY_SCORE)
        return zset_span_by_score(zset, range->min_score, range->max_score);
    return zset_span_by_member(zset, range->min_member, range->max_member, range->reverse);
}

struct query {
    struct range range;
    bool chooses_range; /* takes BYSCORE, BYLEX and REV */
    bool stores;
    bool with_scores;
    int64_t offset, limit;
};

static bool parse_query_options(struct call *call, size_t first, struct query *query)
{
    struct range *range = &query->range;
    query->limit = -1;
    for (size_t i = first; i < call->argc; i++) {
        bool may_choose_kind = query->chooses_range && range->kind == BY_RANK;
        if (!query->stores && arg_is(call, i, "withscores")) {
            query->with_scores = true;
        } else if (arg_is(call, i, "limit") && i + 2 < call->argc) {
            if (!arg_int64(call, i + 1, &query->offset) || !arg_int64(call, i + 2, &query->limit))
                return false;
            i += 2;
        } else if (query->chooses_range && !range->reverse && arg_is(call, i, "rev")) {
            range->reverse = true;
        } else if (may_choose_kind && arg_is(call, i, "byscore")) {
            range->kind = BY_SCORE;
        } else if (may_choose_kind && arg_is(call, i, "bylex")) {
            range->kind = BY_MEMBER;
        } else {
            return reply_syntax_error(call);
        }
    }
    if (query->limit != -1 && range->kind == BY_RANK)
        return reply_error(
            call, "ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX");
    if (query->with_scores && range->kind == BY_MEMBER)
        return reply_error(call, "ERR syntax error, WITHSCORES not supported in combination with BYLEX");
    return true;
}

/* A negative offset leaves nothing, and a negative limit is none. */
static struct zset_span apply_limit(struct zset_span span, const struct query *query)
{
    if (query->range.kind == BY_RANK)
        return span;
    if ((uint64_t)query->offset >= span.count)
        return (struct zset_span){0};
    size_t skipped = (size_t)query->offset;
    size_t count = (size_t)MIN((uint64_t)query->limit, span.count - skipped);
    return (struct zset_span){span.start + (query->range.reverse ? span.count - skipped - count : skipped),
                              count};
}

static void run_query(struct call *call, struct query *query)
{
    size_t source = query->stores ? 2 : 1;
    const struct record *record;
    if (!parse_query_options(call, source + 3, query) || !parse_limits(call, source + 1, &query->range) ||
        !key_read(call, source, TYPE_ZSET, &record))
        return;

    struct zset zset = zset_of(record);
    struct zset_span span = apply_limit(span_of(zset, &query->range), query);
    if (query->stores)
        store_result(call, 1, zset_new_record(call->argv[1], zset_copy_span(zset, span), NO_EXPIRY),
                     EVENT_ZSET, "zrangestore");
    else
        reply_entries(call, zset_iterate_span(zset, span, query->range.reverse),
                      reply_shape_for(call, query->with_scores));
}

static void zrange(struct call *call)
{
    run_query(call, &(struct query){.chooses_range = true});
}

static void zrangestore(struct call *call)
{
    run_query(call, &(struct query){.chooses_range = true, .stores = true});
}

static void zrevrange(struct call *call)
{
    run_query(call, &(struct query){.range = {.kind = BY_RANK, .reverse = true}});
}

static void zrangebyscore(struct call *call)
{
    run_query(call, &(struct query){.range = {.kind = BY_SCORE}});
}

static void zrevrangebyscore(struct call *call)
{
    run_query(call, &(struct query){.range = {.kind = BY_SCORE, .reverse = true}});
}

static void zrangebylex(struct call *call)
{
    run_query(call, &(struct query){.range = {.kind = BY_MEMBER}});
}

static void zrevrangebylex(struct call *call)
{
    run_query(call, &(struct query){.range = {.kind = BY_MEMBER, .reverse = true}});
}

static void count_range(struct call *call, enum range_kind kind)
{
    struct range range = {.kind = kind};
    const struct record *record;
    if (parse_limits(call, 2, &range) && key_read(call, 1, TYPE_ZSET, &record))
        reply_count(call, span_of(zset_of(record), &range).count);
}

static void zcount(struct call *call)
{
    count_range(call, BY_SCORE);
}

static void zlexcount(struct call *call)
{
    count_range(call, BY_MEMBER);
}

static void remove_range(struct call *call, enum range_kind kind, const char *event)
{
    struct range range = {.kind = kind};
    struct open_key key;
    if (!parse_limits(call, 2, &range) || !key_write(call, 1, TYPE_ZSET, &key))
        return;

    struct zset_span span = span_of(zset_of(key.record), &range);
    if (span.count > 0)
        zrem_span(&key, span, event);
    reply_count(call, span.count);
}

static void zremrangebyrank(struct call *call)
{
    remove_range(call, BY_RANK, "zremrangebyrank");
}

static void zremrangebyscore(struct call *call)
{
    remove_range(call, BY_SCORE, "zremrangebyscore");
}

static void zremrangebylex(struct call *call)
{
    remove_range(call, BY_MEMBER, "zremrangebylex");
}

// clang-format off
static const struct command_spec commands[] = {
    {"zrange", zrange, -4, CMD_READONLY, ACL_SORTEDSET, {KEY_AT(1, KEY_READS)},
     .syntax = "key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
     .summary = "Lists the members between two ranks, scores or names."},
    {"zrangestore", zrangestore, -5, CMD_WRITE | CMD_DENY_OOM, ACL_SORTEDSET,
     {KEY_AT(1, KEY_OVERWRITES), KEY_AT(2, KEY_READS)},
     .syntax = "destination source start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count]",
     .summary = "Replaces a key with the result of ZRANGE."},
    {"zrevrange", zrevrange, -4, CMD_READONLY, ACL_SORTEDSET, {KEY_AT(1, KEY_READS)},
     .syntax = "key start stop [WITHSCORES]",
     .summary = "Lists the members between two ranks, highest first."},
    {"zrangebyscore", zrangebyscore, -4, CMD_READONLY, ACL_SORTEDSET, {KEY_AT(1, KEY_READS)},
     .syntax = "key min max [WITHSCORES] [LIMIT offset count]",
     .summary = "Lists the members between two scores."},
    {"zrevrangebyscore", zrevrangebyscore, -4, CMD_READONLY, ACL_SORTEDSET, {KEY_AT(1, KEY_READS)},
     .syntax = "key max min [WITHSCORES] [LIMIT offset count]",
     .summary = "Lists the members between two scores, highest first."},
    {"zrangebylex", zrangebylex, -4, CMD_READONLY, ACL_SORTEDSET, {KEY_AT(1, KEY_READS)},
     .syntax = "key min max [LIMIT offset count]",
     .summary = "Lists the members between two names, where all scores are equal."},
    {"zrevrangebylex", zrevrangebylex, -4, CMD_READONLY, ACL_SORTEDSET, {KEY_AT(1, KEY_READS)},
     .syntax = "key max min [LIMIT offset count]",
     .summary = "Lists the members between two names, last first."},
    {"zcount", zcount, 4, CMD_READONLY | CMD_FAST, ACL_SORTEDSET, {KEY_AT(1, KEY_READS)},
     .syntax = "key min max", .summary = "Counts the members between two scores."},
    {"zlexcount", zlexcount, 4, CMD_READONLY | CMD_FAST, ACL_SORTEDSET, {KEY_AT(1, KEY_READS)},
     .syntax = "key min max", .summary = "Counts the members between two names."},
    {"zremrangebyrank", zremrangebyrank, 4, CMD_WRITE, ACL_SORTEDSET, {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key start stop", .summary = "Removes the members between two ranks."},
    {"zremrangebyscore", zremrangebyscore, 4, CMD_WRITE, ACL_SORTEDSET, {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key min max", .summary = "Removes the members between two scores."},
    {"zremrangebylex", zremrangebylex, 4, CMD_WRITE, ACL_SORTEDSET, {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key min max", .summary = "Removes the members between two names."},
    {0},
};
// clang-format on

MODULE(zset_ranges, .daemons = DAEMON_SERVER, .commands = commands)
