/* Strings as arrays of bits. */
#include "commands/bitmap.h"

#include "base/mem.h"
#include "base/number.h"
#include "commands/destination.h"
#include "ds/bits.h"
#include "service/intake.h"

bool arg_bit_offset(struct call *call, size_t index, unsigned field_width, uint64_t *offset)
{
    struct slice text = call->argv[index];
    bool in_fields = field_width && text.len && text.data[0] == '#';
    int64_t bit = 0;
    bool valid = number_parse_int64(slice_skip(text, in_fields), &bit) && bit >= 0 &&
                 !__builtin_mul_overflow(bit, in_fields ? (int64_t)field_width : 1, &bit);
    *offset = (uint64_t)bit;

    /* A primary may allow larger strings than its replica does. */
    uint64_t longest = call->client->flags & CLIENT_REPLAYING ? UINT32_MAX : intake_longest_argument();
    if (!valid || *offset / 8 >= longest)
        return reply_error(call, "ERR bit offset is not an integer or out of range");
    return true;
}

/* SETBIT key offset value */
static void setbit(struct call *call)
{
    uint64_t offset;
    int64_t bit;
    struct open_key key;
    if (!arg_bit_offset(call, 2, 0, &offset) ||
        !arg_int64_in(call, 3, 0, 1, "bit is not an integer or out of range", &bit) ||
        !key_write(call, 1, TYPE_STRING, &key))
        return;

    struct slice before = bitmap_of(key.record);
    uint64_t old = bits_read_field(before, offset, 1);
    bits_write_field(db_edit_string(&key, (size_t)(offset / 8) + 1), offset, 1, (uint64_t)bit);
    if (offset / 8 >= before.len || old != (uint64_t)bit)
        db_changed(&key, EVENT_STRING, "setbit");
    reply_count(call, old);
}

/* GETBIT key offset */
static void getbit(struct call *call)
{
    uint64_t offset;
    const struct record *record;
    if (arg_bit_offset(call, 2, 0, &offset) && key_read(call, 1, TYPE_STRING, &record))
        reply_count(call, bits_read_field(bitmap_of(record), offset, 1));
}

/* Inclusive; negative ends count from the end of the string. */
struct bit_range {
    int64_t first;
    int64_t last;
    bool in_bits;
};

static bool arg_range_unit(struct call *call, size_t index, struct bit_range *range)
{
    range->in_bits = arg_is(call, index, "bit");
    return index >= call->argc || range->in_bits || arg_is(call, index, "byte") || reply_syntax_error(call);
}

/* Turns the range into bit positions within `len` bytes. Returns false if it is empty. */
static bool resolve_range(struct bit_range *range, size_t len)
{
    int64_t size = (int64_t)len * (range->in_bits ? 8 : 1);
    int64_t first = range->first < 0 ? MAX(range->first + size, 0) : range->first;
    int64_t last = range->last < 0 ? MAX(range->last + size, 0) : range->last;
    last = MIN(last, size - 1);
    if (first > last)
        return false;
    range->first = range->in_bits ? first : first * 8;
    range->last = range->in_bits ? last : last * 8 + 7;
    return true;
}

/* BITCOUNT key [start end [BYTE|BIT]] */
static void bitcount(struct call *call)
{
    const struct record *record;
    if (!key_read(call, 1, TYPE_STRING, &record))
        return;
    if (!record) {
        reply_integer(call, 0);
        return;
    }
    if (call->argc == 3 || call->argc > 5) {
        reply_syntax_error(call);
        return;
    }

    struct bit_range range = {.first = 0, .last = -1};
    if (call->argc > 2 && (!arg_int64(call, 2, &range.first) || !arg_int64(call, 3, &range.last)))
        return;
    bool reversed = range.first < 0 && range.first > range.last;
    if (!reversed && !arg_range_unit(call, 4, &range))
        return;

    struct slice bytes = record_string(record);
    bool empty = reversed || !resolve_range(&range, bytes.len);
    reply_count(call, empty ? 0 : bits_count(bytes.data, (uint64_t)range.first, (uint64_t)range.last));
}

static bool parse_search_range(struct call *call, struct bit_range *range)
{
    *range = (struct bit_range){.first = 0, .last = -1};
    if (call->argc > 6)
        return reply_syntax_error(call);
    return (call->argc < 4 || arg_int64(call, 3, &range->first)) && arg_range_unit(call, 5, range) &&
           (call->argc < 5 || arg_int64(call, 4, &range->last));
}

/* BITPOS key bit [start [end [BYTE|BIT]]] */
static void bitpos(struct call *call)
{
    int64_t bit;
    if (!arg_int64(call, 2, &bit))
        return;
    if (bit != 0 && bit != 1) {
        reply_error(call, "ERR The bit argument must be 1 or 0.");
        return;
    }
    const struct record *record;
    if (!key_read(call, 1, TYPE_STRING, &record))
        return;
    if (!record) {
        reply_integer(call, bit ? -1 : 0);
        return;
    }
    struct bit_range range;
    if (!parse_search_range(call, &range))
        return;

    struct slice bytes = record_string(record);
    int64_t found = -1;
    if (resolve_range(&range, bytes.len)) {
        found = bits_find(bytes.data, (uint64_t)range.first, (uint64_t)range.last, bit);
        /* Without an explicit end, the string counts as followed by zeros. */
        if (found < 0 && bit == 0 && call->argc < 5)
            found = range.last + 1;
    }
    reply_integer(call, found);
}

static bool parse_operation(struct call *call, enum bits_operation *operation)
{
    static const char *const names[] = {
        [BITS_AND] = "and", [BITS_OR] = "or", [BITS_XOR] = "xor", [BITS_NOT] = "not"};
    size_t found = 0;
    while (found < COUNT_OF(names) && !arg_is(call, 1, names[found]))
        found++;
    *operation = (enum bits_operation)found;
    if (found == COUNT_OF(names))
        return reply_syntax_error(call);
    if (*operation == BITS_NOT && call->argc != 4)
        return reply_error(call, "ERR BITOP NOT must be called with a single source key.");
    return true;
}

static void store_combination(struct call *call, enum bits_operation operation, const struct slice *sources,
                              size_t count)
{
    size_t len = 0;
    for (size_t i = 0; i < count; i++)
        len = MAX(len, sources[i].len);
    sds result = sds_new_blank(len);
    bits_combine(operation, result, len, sources, count);
    store_result(call, 2, record_new(call->argv[2], TYPE_STRING, ENCODING_RAW, result, NO_EXPIRY),
                 EVENT_STRING, "set");
}

/* BITOP AND|OR|XOR|NOT destination key [key ...] */
static void bitop(struct call *call)
{
    enum bits_operation operation;
    if (!parse_operation(call, &operation))
        return;

    size_t count = call->argc - 3;
    struct slice *sources = mem_alloc(count * sizeof *sources);
    size_t found = 0;
    const struct record *record;
    while (found < count && key_read(call, 3 + found, TYPE_STRING, &record))
        sources[found++] = bitmap_of(record);
    if (found == count)
        store_combination(call, operation, sources, count);
    mem_free(sources);
}

// clang-format off
static const struct command_spec commands[] = {
    {"setbit", setbit, 4, CMD_WRITE | CMD_DENY_OOM, ACL_BITMAP, {KEY_AT(1, KEY_EDITS)},
     .syntax = "key offset value", .summary = "Sets or clears one bit of a string and returns its old value."},
    {"getbit", getbit, 3, CMD_READONLY | CMD_FAST, ACL_BITMAP, {KEY_AT(1, KEY_READS)},
     .syntax = "key offset", .summary = "Returns one bit of a string."},
    {"bitcount", bitcount, -2, CMD_READONLY, ACL_BITMAP, {KEY_AT(1, KEY_READS)},
     .syntax = "key [start end [BYTE|BIT]]", .summary = "Counts the set bits in a string or a part of it."},
    {"bitpos", bitpos, -3, CMD_READONLY, ACL_BITMAP, {KEY_AT(1, KEY_READS)},
     .syntax = "key bit [start [end [BYTE|BIT]]]", .summary = "Returns where a bit value first occurs."},
    {"bitop", bitop, -4, CMD_WRITE | CMD_DENY_OOM, ACL_BITMAP,
     {KEY_AT(2, KEY_OVERWRITES), KEYS_FROM(3, -1, 1, KEY_READS)},
     .syntax = "AND|OR|XOR|NOT destination key [key ...]",
     .summary = "Combines strings bit by bit into another key."},
    {0},
};
// clang-format on

MODULE(bitmap, .daemons = DAEMON_SERVER, .commands = commands)
