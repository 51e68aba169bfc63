/* The commands that read a string, or change part of it. */
#include "base/real.h"
#include "commands/kit.h"

#include <math.h>

static void get(struct call *call)
{
    const struct record *record;
    if (!key_read(call, 1, TYPE_STRING, &record))
        return;
    if (record)
        reply_bulk(call, record_string(record));
    else
        reply_null(call);
}

static void mget(struct call *call)
{
    reply_array(call, call->argc - 1);
    for (size_t i = 1; i < call->argc; i++) {
        const struct record *record;
        key_read(call, i, TYPE_ANY, &record);
        if (record && record->type == TYPE_STRING)
            reply_bulk(call, record_string(record));
        else
            reply_null(call);
    }
}

static void getdel(struct call *call)
{
    struct open_key key;
    if (!key_read_to_write(call, 1, TYPE_STRING, &key))
        return;
    if (!key.record) {
        reply_null(call);
        return;
    }
    reply_bulk(call, record_string(key.record));
    key_delete(call, &key);
}

static void delifeq(struct call *call)
{
    struct open_key key;
    if (!key_write(call, 1, TYPE_STRING, &key))
        return;
    bool equal = key.record && slice_equal(record_string(key.record), call->argv[2]);
    if (equal)
        key_delete(call, &key);
    reply_integer(call, equal);
}

static size_t length_of(const struct record *record)
{
    return record ? record_string(record).len : 0;
}

static void strlen_command(struct call *call)
{
    const struct record *record;
    if (key_read(call, 1, TYPE_STRING, &record))
        reply_count(call, length_of(record));
}

static void getrange(struct call *call)
{
    int64_t first, last;
    const struct record *record;
    if (!arg_int64(call, 2, &first) || !arg_int64(call, 3, &last) || !key_read(call, 1, TYPE_STRING, &record))
        return;
    if (!record || (first < 0 && last < first)) {
        reply_bulk(call, SLICE(""));
        return;
    }
    /* Unlike a list's range, an end before the start of the string means its first byte. */
    struct slice string = record_string(record);
    struct index_range range = index_range_of(first, MAX(last, -(int64_t)string.len), string.len);
    reply_bulk(call, (struct slice){string.data + range.start, range.count});
}

static void write_at(struct open_key *key, size_t offset, struct slice bytes)
{
    slice_copy(db_edit_string(key, offset + bytes.len) + offset, bytes);
}

static void setrange(struct call *call)
{
    int64_t offset;
    if (!arg_int64(call, 2, &offset))
        return;
    if (offset < 0) {
        reply_error(call, "ERR offset is out of range");
        return;
    }
    struct open_key key;
    struct slice bytes = call->argv[3];
    if (!key_write(call, 1, TYPE_STRING, &key))
        return;
    if (bytes.len) {
        if (!string_size_allowed(call, (uint64_t)offset, bytes.len))
            return;
        write_at(&key, (size_t)offset, bytes);
        db_changed(&key, EVENT_STRING, "setrange");
    }
    reply_count(call, length_of(key.record));
}

static void append(struct call *call)
{
    struct open_key key;
    if (!key_write(call, 1, TYPE_STRING, &key) ||
        !string_size_allowed(call, length_of(key.record), call->argv[2].len))
        return;
    if (key.record)
        write_at(&key, length_of(key.record), call->argv[2]);
    else
        db_put_string(&key, call->argv[2], NO_EXPIRY);
    db_changed(&key, EVENT_STRING, "append");
    reply_count(call, length_of(key.record));
}

static void replace_number(struct open_key *key, struct slice text, const char *event)
{
    db_put_string(key, text, key->record ? record_expiry(key->record) : NO_EXPIRY);
    db_changed(key, EVENT_STRING, event);
}

static void add(struct call *call, int64_t increment)
{
    struct open_key key;
    if (!key_write(call, 1, TYPE_STRING, &key))
        return;
    int64_t value = 0;
    if (key.record && !number_parse_int64(record_string(key.record), &value)) {
        reply_error(call, "ERR value is not an integer or out of range");
    } else if (__builtin_add_overflow(value, increment, &value)) {
        reply_error(call, "ERR increment or decrement would overflow");
    } else {
        char digits[NUMBER_TEXT_SIZE];
        replace_number(&key, number_format_int64(digits, value), "incrby");
        reply_integer(call, value);
    }
}

static void incr(struct call *call)
{
    add(call, 1);
}

static void decr(struct call *call)
{
    add(call, -1);
}

static void incrby(struct call *call)
{
    int64_t increment;
    if (arg_int64(call, 2, &increment))
        add(call, increment);
}

static void decrby(struct call *call)
{
    int64_t decrement;
    if (!arg_int64(call, 2, &decrement))
        return;
    if (decrement == INT64_MIN)
        reply_error(call, "ERR decrement would overflow");
    else
        add(call, -decrement);
}

static void incrbyfloat(struct call *call)
{
    struct open_key key;
    if (!key_write(call, 1, TYPE_STRING, &key))
        return;
    long double value = 0, increment;
    if ((key.record && !real_parse_long(record_string(key.record), &value)) ||
        !real_parse_long(call->argv[2], &increment)) {
        reply_error(call, "ERR value is not a valid float");
        return;
    }
    value += increment;
    if (!isfinite(value)) {
        reply_error(call, "ERR increment would produce NaN or Infinity");
        return;
    }
    char digits[REAL_LONG_TEXT_SIZE];
    struct slice text = real_format_long(digits, value);
    replace_number(&key, text, "incrbyfloat");
    reply_bulk(call, text);
    /* Another machine might round differently. */
    propagate(call, ARGV(SLICE("SET"), key.key.name, text, SLICE("KEEPTTL")));
}

enum { READS = CMD_READONLY | CMD_FAST, EDITS = CMD_WRITE | CMD_DENY_OOM | CMD_FAST };

// clang-format off
static const struct command_spec commands[] = {
    {"get", get, 2, READS, ACL_STRING, {KEY_AT(1, KEY_READS)},
     .syntax = "key", .summary = "Returns a string."},
    {"mget", mget, -2, READS, ACL_STRING, {KEYS_FROM(1, -1, 1, KEY_READS)},
     .syntax = "key [key ...]", .summary = "Returns several strings."},
    {"getdel", getdel, 2, CMD_WRITE | CMD_FAST, ACL_STRING, {KEY_AT(1, KEY_POPS)},
     .syntax = "key", .summary = "Returns a string and deletes its key."},
    {"delifeq", delifeq, 3, CMD_WRITE | CMD_FAST, ACL_STRING, {KEY_AT(1, KEY_POPS)},
     .syntax = "key value", .summary = "Deletes a key if it holds this string."},
    {"strlen", strlen_command, 2, READS, ACL_STRING, {KEY_AT(1, KEY_RO)},
     .syntax = "key", .summary = "Returns the length of a string."},
    {"getrange", getrange, 4, CMD_READONLY, ACL_STRING, {KEY_AT(1, KEY_READS)},
     .syntax = "key start end", .summary = "Returns part of a string."},
    {"substr", getrange, 4, CMD_READONLY, ACL_STRING, {KEY_AT(1, KEY_READS)},
     .syntax = "key start end", .summary = "An old name of GETRANGE."},
    {"setrange", setrange, 4, CMD_WRITE | CMD_DENY_OOM, ACL_STRING, {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key offset value",
     .summary = "Overwrites part of a string, padding it with zero bytes if need be."},
    {"append", append, 3, EDITS, ACL_STRING, {KEY_AT(1, KEY_RW | KEY_INSERT)},
     .syntax = "key value", .summary = "Adds to the end of a string."},
    {"incr", incr, 2, EDITS, ACL_STRING, {KEY_AT(1, KEY_EDITS)},
     .syntax = "key", .summary = "Adds one to an integer."},
    {"decr", decr, 2, EDITS, ACL_STRING, {KEY_AT(1, KEY_EDITS)},
     .syntax = "key", .summary = "Takes one from an integer."},
    {"incrby", incrby, 3, EDITS, ACL_STRING, {KEY_AT(1, KEY_EDITS)},
     .syntax = "key increment", .summary = "Adds to an integer."},
    {"decrby", decrby, 3, EDITS, ACL_STRING, {KEY_AT(1, KEY_EDITS)},
     .syntax = "key decrement", .summary = "Takes from an integer."},
    {"incrbyfloat", incrbyfloat, 3, EDITS, ACL_STRING, {KEY_AT(1, KEY_EDITS)},
     .syntax = "key increment", .summary = "Adds to a floating-point number."},
    {0},
};
// clang-format on

MODULE(string_commands, .daemons = DAEMON_SERVER, .commands = commands)
