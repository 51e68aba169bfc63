/* Intersections, unions and differences of sets. A missing key is an empty set. */
#include "base/mem.h"
#include "commands/destination.h"
#include "commands/reply_element.h"
#include "commands/sets.h"

#include <stdlib.h>

struct operands {
    struct set *sets;
    size_t count;
};

/* On success the caller frees `sets`. */
static bool read_operands(struct call *call, size_t first, size_t count, struct operands *operands)
{
    *operands = (struct operands){mem_alloc(count * sizeof(struct set)), count};
    for (size_t i = 0; i < count; i++) {
        const struct record *record;
        if (!key_read(call, first + i, TYPE_SET, &record)) {
            mem_free(operands->sets);
            return false;
        }
        operands->sets[i] = set_of(record);
    }
    return true;
}

static int smallest_first(const void *left, const void *right)
{
    size_t a = set_count(*(const struct set *)left);
    size_t b = set_count(*(const struct set *)right);
    return (a > b) - (a < b);
}

/* Whether each operand after the first holds the member, or else whether each lacks it. */
static bool others_agree(struct operands operands, struct element member, bool holding)
{
    for (size_t i = 1; i < operands.count; i++)
        if (set_contains(operands.sets[i], member) != holding)
            return false;
    return true;
}

/* Shows up to `most` common members to `visit`, which may be NULL, and returns their number. */
static size_t visit_intersection(struct operands operands, uint64_t most,
                                 void (*visit)(struct element member, void *context), void *context)
{
    qsort(operands.sets, operands.count, sizeof(struct set), smallest_first);
    size_t found = 0;
    struct set_iterator members = set_iterate(operands.sets[0]);
    for (struct element member; found < most && set_next(&members, &member);) {
        if (!others_agree(operands, member, true))
            continue;
        found++;
        if (visit)
            visit(member, context);
    }
    set_iterator_end(&members);
    return found;
}

static struct set empty_result(void)
{
    return set_new(element_of_integer(0), 0);
}

static void add_to_result(struct element member, void *result)
{
    set_add(result, member);
}

static struct set intersection_of(struct operands operands)
{
    struct set result = empty_result();
    visit_intersection(operands, UINT64_MAX, add_to_result, &result);
    return result;
}

static void apply_members(struct set *result, struct set operand,
                          bool (*change)(struct set *set, struct element member))
{
    struct set_iterator members = set_iterate(operand);
    for (struct element member; set_next(&members, &member);)
        change(result, member);
    set_iterator_end(&members);
}

static struct set union_of(struct operands operands)
{
    struct set result = empty_result();
    for (size_t i = 0; i < operands.count; i++)
        apply_members(&result, operands.sets[i], set_add);
    return result;
}

/* A difference can look up each member of the first set in all others, or copy it and remove theirs. */
static bool is_probing_cheaper(struct operands operands)
{
    uint64_t members = 0;
    for (size_t i = 0; i < operands.count; i++)
        members += set_count(operands.sets[i]);
    return (uint64_t)set_count(operands.sets[0]) * operands.count / 2 <= members;
}

static struct set difference_of(struct operands operands)
{
    /* Missing keys would cost a probe for each member. */
    size_t kept = 1;
    for (size_t i = 1; i < operands.count; i++)
        if (set_count(operands.sets[i]) > 0)
            operands.sets[kept++] = operands.sets[i];
    operands.count = kept;

    struct set result = empty_result();
    if (is_probing_cheaper(operands)) {
        struct set_iterator members = set_iterate(operands.sets[0]);
        for (struct element member; set_next(&members, &member);)
            if (others_agree(operands, member, false))
                set_add(&result, member);
        set_iterator_end(&members);
    } else {
        apply_members(&result, operands.sets[0], set_add);
        for (size_t i = 1; i < operands.count && set_count(result) > 0; i++)
            apply_members(&result, operands.sets[i], set_remove);
    }
    return result;
}

static void reply_combined(struct call *call, struct set (*combine)(struct operands operands))
{
    struct operands operands;
    if (!read_operands(call, 1, call->argc - 1, &operands))
        return;
    struct set result = combine(operands);
    reply_members(call, result);
    set_release(&result);
    mem_free(operands.sets);
}

static void store_combined(struct call *call, struct set (*combine)(struct operands operands),
                           const char *event)
{
    struct operands operands;
    if (!read_operands(call, 2, call->argc - 2, &operands))
        return;
    store_result(call, 1, set_new_record(call->argv[1], combine(operands), NO_EXPIRY), EVENT_SET, event);
    mem_free(operands.sets);
}

static void reply_member(struct element member, void *call)
{
    reply_element(call, member);
}

static void sinter(struct call *call)
{
    struct operands operands;
    if (!read_operands(call, 1, call->argc - 1, &operands))
        return;
    size_t mark = reply_mark(call);
    reply_close(call, mark, RESP_SET, visit_intersection(operands, UINT64_MAX, reply_member, call));
    mem_free(operands.sets);
}

static bool parse_sintercard(struct call *call, int64_t *key_count, int64_t *limit)
{
    if (!arg_int64_in(call, 1, 1, INT64_MAX, "numkeys should be greater than 0", key_count))
        return false;
    if ((uint64_t)*key_count > call->argc - 2)
        return reply_error(call, "ERR Number of keys can't be greater than number of args");
    for (size_t i = 2 + (size_t)*key_count; i < call->argc; i += 2) {
        if (!arg_is(call, i, "limit") || i + 1 == call->argc)
            return reply_syntax_error(call);
        if (!arg_count(call, i + 1, "LIMIT can't be negative", limit))
            return false;
    }
    return true;
}

static void sintercard(struct call *call)
{
    int64_t key_count;
    int64_t limit = 0;
    struct operands operands;
    if (!parse_sintercard(call, &key_count, &limit) || !read_operands(call, 2, (size_t)key_count, &operands))
        return;
    reply_count(call, visit_intersection(operands, limit ? (uint64_t)limit : UINT64_MAX, NULL, NULL));
    mem_free(operands.sets);
}

static void sunion(struct call *call)
{
    reply_combined(call, union_of);
}

static void sdiff(struct call *call)
{
    reply_combined(call, difference_of);
}

static void sinterstore(struct call *call)
{
    store_combined(call, intersection_of, "sinterstore");
}

static void sunionstore(struct call *call)
{
    store_combined(call, union_of, "sunionstore");
}

static void sdiffstore(struct call *call)
{
    store_combined(call, difference_of, "sdiffstore");
}

// clang-format off
static const struct command_spec commands[] = {
    {"sinter", sinter, -2, CMD_READONLY, ACL_SET, {KEYS_FROM(1, -1, 1, KEY_READS)},
     .syntax = "key [key ...]", .summary = "Lists the members that all the sets hold."},
    {"sintercard", sintercard, -3, CMD_READONLY, ACL_SET, {KEYS_COUNTED_AT(1, KEY_READS)},
     .syntax = "numkeys key [key ...] [LIMIT limit]",
     .summary = "Counts the members that all the sets hold."},
    {"sunion", sunion, -2, CMD_READONLY, ACL_SET, {KEYS_FROM(1, -1, 1, KEY_READS)},
     .syntax = "key [key ...]", .summary = "Lists the members that any of the sets holds."},
    {"sdiff", sdiff, -2, CMD_READONLY, ACL_SET, {KEYS_FROM(1, -1, 1, KEY_READS)},
     .syntax = "key [key ...]", .summary = "Lists the members that only the first set holds."},
    {"sinterstore", sinterstore, -3, CMD_WRITE | CMD_DENY_OOM, ACL_SET,
     {KEY_AT(1, KEY_OVERWRITES), KEYS_FROM(2, -1, 1, KEY_READS)},
     .syntax = "destination key [key ...]", .summary = "Replaces a key with the result of SINTER."},
    {"sunionstore", sunionstore, -3, CMD_WRITE | CMD_DENY_OOM, ACL_SET,
     {KEY_AT(1, KEY_OVERWRITES), KEYS_FROM(2, -1, 1, KEY_READS)},
     .syntax = "destination key [key ...]", .summary = "Replaces a key with the result of SUNION."},
    {"sdiffstore", sdiffstore, -3, CMD_WRITE | CMD_DENY_OOM, ACL_SET,
     {KEY_AT(1, KEY_OVERWRITES), KEYS_FROM(2, -1, 1, KEY_READS)},
     .syntax = "destination key [key ...]", .summary = "Replaces a key with the result of SDIFF."},
    {0},
};
// clang-format on

MODULE(set_algebra, .daemons = DAEMON_SERVER, .commands = commands)
