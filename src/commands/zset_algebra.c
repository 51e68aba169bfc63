/* Intersections, unions and differences of sorted sets. A missing key is empty, and a plain set is a sorted
 * set whose scores are all 1. */
#include "base/mem.h"
#include "commands/destination.h"
#include "commands/zsets.h"
#include "store/set.h"

#include <math.h>
#include <stdlib.h>

struct operand {
    const struct record *record;
    size_t count;
    double weight;
    size_t position; /* among the arguments */
};

enum operation { INTERSECTION, UNION, DIFFERENCE };
enum output { OUTPUT_REPLY, OUTPUT_KEY, OUTPUT_COUNT };

struct request {
    enum operation operation;
    enum output output;
    struct operand *operands;
    size_t count;
    enum { AGGREGATE_SUM, AGGREGATE_MIN, AGGREGATE_MAX } aggregate;
    bool with_scores;
    int64_t limit;
};

static bool is_plain_set(const struct record *record)
{
    return record && record->type == TYPE_SET;
}

static bool operand_score(const struct operand *operand, struct element member, double *score)
{
    *score = 1;
    if (is_plain_set(operand->record))
        return set_contains(set_of(operand->record), member);
    return zset_score(zset_of(operand->record), member, score);
}

struct walk {
    bool is_plain;
    struct set_iterator members;
    struct zset_iterator entries;
};

static struct walk walk_start(const struct operand *operand)
{
    if (is_plain_set(operand->record))
        return (struct walk){.is_plain = true, .members = set_iterate(set_of(operand->record))};
    return (struct walk){.entries = zset_iterate(zset_of(operand->record), false)};
}

static bool walk_next(struct walk *walk, struct zset_entry *entry)
{
    entry->score = 1;
    return walk->is_plain ? set_next(&walk->members, &entry->member) : zset_next(&walk->entries, entry);
}

static void walk_end(struct walk *walk)
{
    if (walk->is_plain)
        set_iterator_end(&walk->members);
}

static double nan_to_zero(double score)
{
    return isnan(score) ? 0 : score;
}

static double aggregate(const struct request *request, double so_far, double score)
{
    if (request->aggregate == AGGREGATE_SUM)
        return nan_to_zero(so_far + score);
    bool is_better = request->aggregate == AGGREGATE_MIN ? score < so_far : score > so_far;
    return is_better ? score : so_far;
}

/* The order decides how sums are rounded, so ties must fall the same way on a replica. */
static int smallest_first(const void *left, const void *right)
{
    const struct operand *a = left;
    const struct operand *b = right;
    if (a->count != b->count)
        return a->count < b->count ? -1 : 1;
    return a->position < b->position ? -1 : 1;
}

/* If all the other operands hold this entry of the first, gives it its combined score. */
static bool is_common(const struct request *request, struct zset_entry *entry)
{
    entry->score = nan_to_zero(entry->score * request->operands[0].weight);
    for (size_t i = 1; i < request->count; i++) {
        double score;
        if (!operand_score(&request->operands[i], entry->member, &score))
            return false;
        entry->score = aggregate(request, entry->score, score * request->operands[i].weight);
    }
    return true;
}

static size_t count_common(const struct request *request)
{
    uint64_t most = request->limit ? (uint64_t)request->limit : UINT64_MAX;
    size_t count = 0;
    struct walk walk = walk_start(&request->operands[0]);
    for (struct zset_entry entry; count < most && walk_next(&walk, &entry);)
        count += is_common(request, &entry);
    walk_end(&walk);
    return count;
}

static struct zset intersection_of(const struct request *request)
{
    struct zset_draft draft = zset_draft_new(0);
    struct walk walk = walk_start(&request->operands[0]);
    bool is_new;
    for (struct zset_entry entry; walk_next(&walk, &entry);)
        if (is_common(request, &entry))
            *zset_draft_score(draft, entry.member, &is_new) = entry.score;
    walk_end(&walk);
    return zset_draft_finish(draft);
}

static struct zset union_of(const struct request *request)
{
    struct zset_draft draft = zset_draft_new(request->operands[request->count - 1].count);
    for (size_t i = 0; i < request->count; i++) {
        struct walk walk = walk_start(&request->operands[i]);
        for (struct zset_entry entry; walk_next(&walk, &entry);) {
            double weighted = nan_to_zero(entry.score * request->operands[i].weight);
            bool is_new;
            double *score = zset_draft_score(draft, entry.member, &is_new);
            *score = is_new ? weighted : aggregate(request, *score, weighted);
        }
        walk_end(&walk);
    }
    return zset_draft_finish(draft);
}

static void subtract(struct zset_draft draft, const struct operand *operand)
{
    struct walk walk = walk_start(operand);
    for (struct zset_entry entry; walk_next(&walk, &entry);)
        zset_draft_remove(draft, entry.member);
    walk_end(&walk);
}

/* An operand that is larger than the first is probed for the first's members; a smaller one is walked. */
static bool is_probed(const struct request *request, size_t index)
{
    return request->operands[index].count >= request->operands[0].count;
}

static bool is_in_probed_operand(const struct request *request, struct element member)
{
    double score;
    for (size_t i = request->count - 1; i > 0 && is_probed(request, i); i--)
        if (operand_score(&request->operands[i], member, &score))
            return true;
    return false;
}

static struct zset difference_of(const struct request *request)
{
    struct zset_draft draft = zset_draft_new(0);
    struct walk walk = walk_start(&request->operands[0]);
    bool is_new;
    for (struct zset_entry entry; walk_next(&walk, &entry);)
        if (!is_in_probed_operand(request, entry.member))
            *zset_draft_score(draft, entry.member, &is_new) = entry.score;
    walk_end(&walk);

    for (size_t i = 1; i < request->count && !is_probed(request, i); i++)
        subtract(draft, &request->operands[i]);
    return zset_draft_finish(draft);
}

/* Leaves `*at` after the keys. The caller frees the operands in any case. */
static bool read_operands(struct call *call, size_t *at, struct request *request)
{
    int64_t count;
    if (!arg_int64(call, (*at)++, &count))
        return false;
    if (count < 1)
        return reply_error(call, "ERR at least 1 input key is needed for '%s' command",
                           call->command->spec.name);
    if ((uint64_t)count > call->argc - *at)
        return reply_syntax_error(call);

    request->count = (size_t)count;
    request->operands = mem_alloc(request->count * sizeof(struct operand));
    for (size_t i = 0; i < request->count; i++) {
        const struct record *record;
        key_read(call, (*at)++, TYPE_ANY, &record);
        if (!is_plain_set(record) && !key_has_type(call, record, TYPE_ZSET))
            return false;
        size_t members = is_plain_set(record) ? set_count(set_of(record)) : zset_count(zset_of(record));
        request->operands[i] = (struct operand){record, members, .weight = 1, .position = i};
    }
    return true;
}

static bool parse_aggregate(struct call *call, size_t index, struct request *request)
{
    if (arg_is(call, index, "sum"))
        request->aggregate = AGGREGATE_SUM;
    else if (arg_is(call, index, "min"))
        request->aggregate = AGGREGATE_MIN;
    else if (arg_is(call, index, "max"))
        request->aggregate = AGGREGATE_MAX;
    else
        return reply_syntax_error(call);
    return true;
}

static bool parse_options(struct call *call, size_t first, struct request *request)
{
    bool combines_scores = request->operation != DIFFERENCE && request->output != OUTPUT_COUNT;
    for (size_t at = first; at < call->argc; at++) {
        size_t following = call->argc - at - 1;
        if (combines_scores && following >= request->count && arg_is(call, at, "weights")) {
            for (size_t i = 0; i < request->count; i++)
                if (!arg_double(call, ++at, "weight value is not a float", &request->operands[i].weight))
                    return false;
        } else if (combines_scores && arg_is(call, at, "aggregate")) {
            if (!parse_aggregate(call, ++at, request))
                return false;
        } else if (request->output == OUTPUT_REPLY && arg_is(call, at, "withscores")) {
            request->with_scores = true;
        } else if (request->output == OUTPUT_COUNT && following > 0 && arg_is(call, at, "limit")) {
            if (!arg_count(call, ++at, "LIMIT can't be negative", &request->limit))
                return false;
        } else {
            return reply_syntax_error(call);
        }
    }
    return true;
}

static void answer(struct call *call, const struct request *request)
{
    size_t fixed = request->operation == DIFFERENCE ? 1 : 0;
    qsort(request->operands + fixed, request->count - fixed, sizeof(struct operand), smallest_first);
    if (request->output == OUTPUT_COUNT) {
        reply_count(call, count_common(request));
        return;
    }

    static struct zset (*const combine[])(const struct request *request) = {
        [INTERSECTION] = intersection_of, [UNION] = union_of, [DIFFERENCE] = difference_of};
    struct zset result = combine[request->operation](request);
    if (request->output == OUTPUT_KEY) {
        zset_compact(&result);
        store_result(call, 1, zset_new_record(call->argv[1], result, NO_EXPIRY), EVENT_ZSET,
                     call->command->spec.name);
    } else {
        reply_entries(call, zset_iterate(result, false), reply_shape_for(call, request->with_scores));
        zset_release(&result);
    }
}

static void run(struct call *call, enum operation operation, enum output output)
{
    struct request request = {.operation = operation, .output = output};
    size_t at = output == OUTPUT_KEY ? 2 : 1;
    if (read_operands(call, &at, &request) && parse_options(call, at, &request))
        answer(call, &request);
    mem_free(request.operands);
}

static void zinter(struct call *call)
{
    run(call, INTERSECTION, OUTPUT_REPLY);
}

static void zunion(struct call *call)
{
    run(call, UNION, OUTPUT_REPLY);
}

static void zdiff(struct call *call)
{
    run(call, DIFFERENCE, OUTPUT_REPLY);
}

static void zintercard(struct call *call)
{
    run(call, INTERSECTION, OUTPUT_COUNT);
}

static void zinterstore(struct call *call)
{
    run(call, INTERSECTION, OUTPUT_KEY);
}

static void zunionstore(struct call *call)
{
    run(call, UNION, OUTPUT_KEY);
}

static void zdiffstore(struct call *call)
{
    run(call, DIFFERENCE, OUTPUT_KEY);
}

#define WEIGHTED_KEYS "numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX]"

// clang-format off
static const struct command_spec commands[] = {
    {"zinter", zinter, -3, CMD_READONLY, ACL_SORTEDSET, {KEYS_COUNTED_AT(1, KEY_READS)},
     .syntax = WEIGHTED_KEYS " [WITHSCORES]", .summary = "Lists the members that all the sorted sets hold."},
    {"zunion", zunion, -3, CMD_READONLY, ACL_SORTEDSET, {KEYS_COUNTED_AT(1, KEY_READS)},
     .syntax = WEIGHTED_KEYS " [WITHSCORES]",
     .summary = "Lists the members that any of the sorted sets holds."},
    {"zdiff", zdiff, -3, CMD_READONLY, ACL_SORTEDSET, {KEYS_COUNTED_AT(1, KEY_READS)},
     .syntax = "numkeys key [key ...] [WITHSCORES]",
     .summary = "Lists the members that only the first sorted set holds."},
    {"zintercard", zintercard, -3, CMD_READONLY, ACL_SORTEDSET, {KEYS_COUNTED_AT(1, KEY_READS)},
     .syntax = "numkeys key [key ...] [LIMIT limit]",
     .summary = "Counts the members that all the sorted sets hold."},
    {"zinterstore", zinterstore, -4, CMD_WRITE | CMD_DENY_OOM, ACL_SORTEDSET,
     {KEY_AT(1, KEY_OVERWRITES), KEYS_COUNTED_AT(2, KEY_READS)},
     .syntax = "destination " WEIGHTED_KEYS, .summary = "Replaces a key with the result of ZINTER."},
    {"zunionstore", zunionstore, -4, CMD_WRITE | CMD_DENY_OOM, ACL_SORTEDSET,
     {KEY_AT(1, KEY_OVERWRITES), KEYS_COUNTED_AT(2, KEY_READS)},
     .syntax = "destination " WEIGHTED_KEYS, .summary = "Replaces a key with the result of ZUNION."},
    {"zdiffstore", zdiffstore, -4, CMD_WRITE | CMD_DENY_OOM, ACL_SORTEDSET,
     {KEY_AT(1, KEY_OVERWRITES), KEYS_COUNTED_AT(2, KEY_READS)},
     .syntax = "destination numkeys key [key ...]", .summary = "Replaces a key with the result of ZDIFF."},
    {0},
};
// clang-format on

MODULE(zset_algebra, .daemons = DAEMON_SERVER, .commands = commands)
