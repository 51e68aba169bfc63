/* The PF commands: estimates of distinct elements, kept in strings. A sparse sketch is edited in a copy, so
 * a command that finds it corrupt changes nothing. */
#include "commands/kit.h"

#include "base/number.h"
#include "config/option.h"
#include "ds/hll.h"
#include "store/expiry.h"

#include <math.h>

static int64_t sparse_max_bytes;

static bool reply_corrupt(struct call *call)
{
    return reply_error(call, "INVALIDOBJ Corrupted HLL object detected");
}

static bool is_sketch_or_missing(struct call *call, const struct record *record)
{
    return !record || hll_has_header(record_string(record)) ||
           reply_error(call, "WRONGTYPE Key is not a valid HyperLogLog string value.");
}

static bool sketch_read(struct call *call, size_t index, const struct record **record)
{
    return key_read(call, index, TYPE_STRING, record) && is_sketch_or_missing(call, *record);
}

static bool sketch_write(struct call *call, size_t index, struct open_key *key)
{
    return key_write(call, index, TYPE_STRING, key) && is_sketch_or_missing(call, key->record);
}

static struct buffer copy_of_sketch(const struct record *record)
{
    struct buffer copy = {0};
    buffer_append(&copy, record ? record_string(record) : hll_empty());
    return copy;
}

static void store_sketch(struct open_key *key, const struct buffer *sketch)
{
    if (key->record && record_string(key->record).len == sketch->len) {
        memcpy(db_edit_string(key, sketch->len), sketch->data, sketch->len);
        return;
    }
    int64_t expiry = key->record ? record_expiry(key->record) : NO_EXPIRY;
    db_put(key, record_new(key->key.name, TYPE_STRING, ENCODING_RAW, sds_new(buffer_slice(sketch)), expiry));
}

static enum hll_result add_in_place(const struct call *call, struct open_key *key)
{
    char *sketch = db_edit_string(key, HLL_DENSE_SIZE);
    bool changed = false;
    for (size_t i = 2; i < call->argc; i++)
        changed |= hll_raise_dense(sketch, hll_mark_of(call->argv[i]));
    if (changed)
        hll_forget_count(sketch);
    return changed ? HLL_CHANGED : HLL_UNCHANGED;
}

static enum hll_result add_to_copy(const struct call *call, struct open_key *key)
{
    struct buffer sketch = copy_of_sketch(key->record);
    enum hll_result result = key->record ? HLL_UNCHANGED : HLL_CHANGED;
    for (size_t i = 2; i < call->argc && result != HLL_CORRUPT; i++) {
        enum hll_result step = hll_raise(&sketch, hll_mark_of(call->argv[i]), (size_t)sparse_max_bytes);
        result = step == HLL_UNCHANGED ? result : step;
    }
    if (result == HLL_CHANGED) {
        hll_forget_count(sketch.data);
        store_sketch(key, &sketch);
    }
    buffer_release(&sketch);
    return result;
}

/* PFADD key [element ...] */
static void pfadd(struct call *call)
{
    struct open_key key;
    if (!sketch_write(call, 1, &key))
        return;
    bool dense = key.record && hll_is_dense(record_string(key.record));
    enum hll_result result = dense ? add_in_place(call, &key) : add_to_copy(call, &key);
    if (result == HLL_CHANGED)
        db_changed(&key, EVENT_STRING, "pfadd");
    if (result == HLL_CORRUPT)
        reply_corrupt(call);
    else
        reply_integer(call, result == HLL_CHANGED);
}

/* Unites the sketches in all arguments. */
static bool merge_arguments(struct call *call, struct hll_registers *registers, bool *any_dense)
{
    *any_dense = false;
    for (size_t i = 1; i < call->argc; i++) {
        const struct record *record;
        if (!sketch_read(call, i, &record))
            return false;
        if (!record)
            continue;
        *any_dense |= hll_is_dense(record_string(record));
        if (!hll_merge_into(registers, record_string(record)))
            return reply_corrupt(call);
    }
    return true;
}

/* The cached count is part of the value, so it is written only when this server may change data of its own
 * accord, or repeats what its primary did. */
static void remember_count(const struct call *call, int64_t count)
{
    if (expiry_state.holds && !expiry_state.replaying)
        return;
    struct open_key key;
    db_open(call_db(call), call_key(call, 1), &key);
    hll_cache_count(db_edit_string(&key, HLL_HEADER_SIZE), count);
    db_changed(&key, EVENT_STRING, NULL);
}

static void count_one(struct call *call)
{
    const struct record *record;
    if (!sketch_read(call, 1, &record))
        return;
    int64_t count = 0;
    if (record && !hll_cached_count(record_string(record), &count)) {
        if (!hll_count(record_string(record), &count)) {
            reply_corrupt(call);
            return;
        }
        remember_count(call, count);
    }
    reply_integer(call, count);
}

static void count_union(struct call *call)
{
    struct hll_registers registers = {0};
    bool any_dense;
    if (merge_arguments(call, &registers, &any_dense))
        reply_integer(call, hll_estimate(&registers));
}

/* PFCOUNT key [key ...] */
static void pfcount(struct call *call)
{
    if (call->argc == 2)
        count_one(call);
    else
        count_union(call);
}

/* PFMERGE destination [source ...] */
static void pfmerge(struct call *call)
{
    struct hll_registers registers = {0};
    bool any_dense;
    struct open_key key;
    if (!merge_arguments(call, &registers, &any_dense) || !sketch_write(call, 1, &key))
        return;

    struct buffer sketch = copy_of_sketch(key.record);
    if (any_dense)
        hll_make_dense(&sketch);
    for (unsigned i = 0; i < HLL_REGISTERS && !hll_is_dense(buffer_slice(&sketch)); i++)
        if (registers.values[i])
            hll_raise(&sketch, (struct hll_mark){i, registers.values[i]}, (size_t)sparse_max_bytes);
    if (hll_is_dense(buffer_slice(&sketch)))
        hll_store_dense(sketch.data, &registers);
    hll_forget_count(sketch.data);
    store_sketch(&key, &sketch);
    buffer_release(&sketch);
    db_changed(&key, EVENT_STRING, "pfadd");
    reply_ok(call);
}

static bool convert_to_dense(struct call *call, struct open_key *key)
{
    if (hll_is_dense(record_string(key->record)))
        return true;
    struct buffer sketch = copy_of_sketch(key->record);
    bool converted = hll_make_dense(&sketch);
    if (converted) {
        store_sketch(key, &sketch);
        db_changed(key, EVENT_STRING, NULL);
    }
    buffer_release(&sketch);
    return converted || reply_corrupt(call);
}

static void reply_registers(struct call *call, struct slice dense_sketch)
{
    struct hll_registers registers = {0};
    hll_merge_into(&registers, dense_sketch);
    reply_array(call, HLL_REGISTERS);
    for (size_t i = 0; i < HLL_REGISTERS; i++)
        reply_integer(call, registers.values[i]);
}

static void reply_runs(struct call *call, struct slice sketch)
{
    if (hll_is_dense(sketch)) {
        reply_error(call, "ERR HLL encoding is not sparse");
        return;
    }
    struct buffer text = {0};
    struct hll_run run;
    for (size_t at = HLL_HEADER_SIZE; hll_run_at(sketch, at, &run); at += run.size) {
        if (text.len)
            buffer_append_byte(&text, ' ');
        if (run.value)
            buffer_printf(&text, "v:%u,%u", (unsigned)run.value, run.length);
        else
            buffer_printf(&text, "%c:%u", run.size == 1 ? 'z' : 'Z', run.length);
    }
    reply_bulk(call, buffer_slice(&text));
    buffer_release(&text);
}

/* PFDEBUG GETREG|DECODE|ENCODING|TODENSE key */
static void pfdebug(struct call *call)
{
    struct open_key key;
    if (!sketch_write(call, 2, &key))
        return;
    if (!key.record) {
        reply_error(call, "ERR The specified key does not exist");
        return;
    }
    bool was_dense = hll_is_dense(record_string(key.record));
    if (arg_is(call, 1, "encoding")) {
        reply_status(call, was_dense ? "dense" : "sparse");
    } else if (arg_is(call, 1, "decode")) {
        reply_runs(call, record_string(key.record));
    } else if (arg_is(call, 1, "getreg")) {
        if (convert_to_dense(call, &key))
            reply_registers(call, record_string(key.record));
    } else if (arg_is(call, 1, "todense")) {
        if (convert_to_dense(call, &key))
            reply_integer(call, !was_dense);
    } else {
        reply_error(call, "ERR Unknown PFDEBUG subcommand '%.*s'", SLICE_FORMAT_MAX(call->argv[1], 128));
    }
}

/* Returns what is wrong with a sketch of `added` elements whose registers should be `expected`, or NULL. */
static const char *sketch_fault(struct slice sketch, const struct hll_registers *expected, int64_t added)
{
    struct hll_registers registers = {0};
    int64_t count;
    if (!hll_merge_into(&registers, sketch) || !hll_count(sketch, &count) ||
        memcmp(&registers, expected, sizeof registers) != 0)
        return "a register lost its value";
    double standard_error = 1.04 / sqrt(HLL_REGISTERS) * (double)added;
    return fabs((double)(count - added)) > 1 + 6 * standard_error ? "the estimate is too far off" : NULL;
}

/* PFSELFTEST */
static void pfselftest(struct call *call)
{
    struct buffer sketch = copy_of_sketch(NULL);
    struct hll_registers expected = {0};
    const char *fault = NULL;
    for (int64_t added = 1, checkpoint = 1; added <= 1000000 && !fault; added++) {
        struct hll_mark mark = hll_mark_of(NUMBER_SLICE(added));
        hll_raise(&sketch, mark, HLL_DENSE_SIZE / 4);
        expected.values[mark.index] = MAX(expected.values[mark.index], mark.value);
        if (added == checkpoint) {
            fault = sketch_fault(buffer_slice(&sketch), &expected, added);
            checkpoint *= 10;
        }
    }
    buffer_release(&sketch);
    if (fault)
        reply_error(call, "TESTFAILED %s", fault);
    else
        reply_ok(call);
}

// clang-format off
static const struct command_spec commands[] = {
    {"pfadd", pfadd, -2, CMD_WRITE | CMD_DENY_OOM | CMD_FAST, ACL_HYPERLOGLOG, {KEY_AT(1, KEY_RW | KEY_INSERT)},
     .syntax = "key [element ...]", .summary = "Counts elements in a HyperLogLog."},
    {"pfcount", pfcount, -2, CMD_READONLY | CMD_MAY_REPLICATE, ACL_HYPERLOGLOG,
     {KEYS_FROM(1, -1, 1, KEY_RW | KEY_ACCESS)},
     .syntax = "key [key ...]", .summary = "Estimates the distinct elements in the union of HyperLogLogs."},
    {"pfmerge", pfmerge, -2, CMD_WRITE | CMD_DENY_OOM, ACL_HYPERLOGLOG,
     {KEY_AT(1, KEY_RW | KEY_ACCESS | KEY_INSERT), KEYS_FROM(2, -1, 1, KEY_READS)},
     .syntax = "destination [source ...]", .summary = "Adds HyperLogLogs to another."},
    {"pfdebug", pfdebug, 3, CMD_WRITE | CMD_DENY_OOM | CMD_ADMIN, ACL_HYPERLOGLOG,
     {KEY_AT(2, KEY_RW | KEY_ACCESS)},
     .syntax = "GETREG|DECODE|ENCODING|TODENSE key", .summary = "Shows or converts a HyperLogLog's encoding."},
    {"pfselftest", pfselftest, 1, CMD_ADMIN, ACL_HYPERLOGLOG,
     .syntax = "", .summary = "Checks the HyperLogLog encodings and the estimator on a million elements."},
    {0},
};

static const struct option options[] = {
    {"hll-sparse-max-bytes", .kind = OPTION_MEMORY, .initial = "3000", .number = &sparse_max_bytes,
     .max = INT64_MAX, .help = "The size above which a HyperLogLog takes its dense form of 12 KB."},
    {0},
};
// clang-format on

MODULE(hyperloglog, .daemons = DAEMON_SERVER, .commands = commands, .options = options)
