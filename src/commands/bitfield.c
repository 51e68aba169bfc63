/* BITFIELD: integers of any width at any bit of a string. */
#include "commands/bitmap.h"

#include "base/mem.h"
#include "base/number.h"
#include "ds/bits.h"

enum action { ACTION_GET, ACTION_SET, ACTION_INCREMENT };
enum overflow { OVERFLOW_WRAP, OVERFLOW_SATURATE, OVERFLOW_FAIL };

struct step {
    enum action action;
    enum overflow overflow;
    bool is_signed;
    unsigned width;
    uint64_t offset;
    int64_t operand;
};

struct plan {
    struct step *steps;
    size_t count;
    size_t bytes_written_to; /* 0 if the steps only read */
};

static bool parse_type(struct call *call, struct slice text, struct step *step)
{
    int64_t width = 0;
    step->is_signed = text.len && text.data[0] == 'i';
    bool has_sign_letter = step->is_signed || (text.len && text.data[0] == 'u');
    if (!has_sign_letter || !number_parse_int64(slice_skip(text, 1), &width) || width < 1 ||
        width > (step->is_signed ? 64 : 63))
        return reply_error(call, "ERR Invalid bitfield type. Use something like i16 u8. "
                                 "Note that u64 is not supported but i64 is.");
    step->width = (unsigned)width;
    return true;
}

static bool parse_overflow(struct call *call, size_t index, enum overflow *overflow)
{
    if (arg_is(call, index, "wrap"))
        *overflow = OVERFLOW_WRAP;
    else if (arg_is(call, index, "sat"))
        *overflow = OVERFLOW_SATURATE;
    else if (arg_is(call, index, "fail"))
        *overflow = OVERFLOW_FAIL;
    else
        return reply_error(call, "ERR Invalid OVERFLOW type specified");
    return true;
}

static bool parse_step(struct call *call, size_t at, struct step *step)
{
    size_t left = call->argc - at - 1;
    if (arg_is(call, at, "get") && left >= 2)
        step->action = ACTION_GET;
    else if (arg_is(call, at, "set") && left >= 3)
        step->action = ACTION_SET;
    else if (arg_is(call, at, "incrby") && left >= 3)
        step->action = ACTION_INCREMENT;
    else
        return reply_syntax_error(call);
    return parse_type(call, call->argv[at + 1], step) &&
           arg_bit_offset(call, at + 2, step->width, &step->offset) &&
           (step->action == ACTION_GET || arg_int64(call, at + 3, &step->operand));
}

static bool parse_plan(struct call *call, struct plan *plan)
{
    enum overflow overflow = OVERFLOW_WRAP;
    for (size_t at = 2; at < call->argc;) {
        if (arg_is(call, at, "overflow") && at + 1 < call->argc) {
            if (!parse_overflow(call, at + 1, &overflow))
                return false;
            at += 2;
            continue;
        }
        struct step step = {.overflow = overflow};
        if (!parse_step(call, at, &step))
            return false;
        plan->steps[plan->count++] = step;
        at += step.action == ACTION_GET ? 3 : 4;
        if (step.action != ACTION_GET)
            plan->bytes_written_to =
                MAX(plan->bytes_written_to, (size_t)((step.offset + step.width + 7) / 8));
    }
    return true;
}

/* The value that the low bits of `bits` have as the step's type. */
static int64_t wrapped(const struct step *step, uint64_t bits)
{
    uint64_t mask = UINT64_MAX >> (64 - step->width);
    bool negative = step->is_signed && (bits >> (step->width - 1) & 1);
    return (int64_t)(negative ? bits | ~mask : bits & mask);
}

static int64_t read_field(const struct step *step, struct slice bytes)
{
    return wrapped(step, bits_read_field(bytes, step->offset, step->width));
}

/* Returns false if the result does not fit and the step asks to fail then. */
static bool compute_result(const struct step *step, int64_t old, int64_t *result)
{
    bool overflowed = __builtin_add_overflow(step->action == ACTION_SET ? 0 : old, step->operand, result);
    int64_t fitted = wrapped(step, (uint64_t)*result);
    if (!overflowed && fitted == *result)
        return true;

    int64_t max = INT64_MAX >> (63 - step->width + step->is_signed);
    int64_t min = step->is_signed ? -max - 1 : 0;
    /* Redis reads the value for an unsigned SET as unsigned, so a negative one is too large. */
    bool too_large = step->operand > 0 || (step->action == ACTION_SET && !step->is_signed);
    *result = step->overflow == OVERFLOW_WRAP ? fitted : too_large ? max : min;
    return step->overflow != OVERFLOW_FAIL;
}

static void run_reads(struct call *call, const struct plan *plan)
{
    const struct record *record;
    if (!key_read(call, 1, TYPE_STRING, &record))
        return;
    reply_array(call, plan->count);
    for (size_t i = 0; i < plan->count; i++)
        reply_integer(call, read_field(&plan->steps[i], bitmap_of(record)));
}

static void run_writes(struct call *call, const struct plan *plan)
{
    struct open_key key;
    if (!key_write(call, 1, TYPE_STRING, &key))
        return;
    bool changed = bitmap_of(key.record).len < plan->bytes_written_to;
    char *bytes = db_edit_string(&key, plan->bytes_written_to);

    reply_array(call, plan->count);
    for (const struct step *step = plan->steps; step < plan->steps + plan->count; step++) {
        int64_t old = read_field(step, record_string(key.record));
        int64_t result;
        if (step->action == ACTION_GET) {
            reply_integer(call, old);
        } else if (compute_result(step, old, &result)) {
            bits_write_field(bytes, step->offset, step->width, (uint64_t)result);
            changed |= result != old;
            reply_integer(call, step->action == ACTION_SET ? old : result);
        } else {
            reply_null(call);
        }
    }
    if (changed)
        db_changed(&key, EVENT_STRING, "setbit");
}

static void bitfield(struct call *call)
{
    struct plan plan = {.steps = mem_alloc((call->argc / 3 + 1) * sizeof(struct step))};
    if (parse_plan(call, &plan)) {
        if (!plan.bytes_written_to)
            run_reads(call, &plan);
        else if (call->command->spec.flags & CMD_WRITE)
            run_writes(call, &plan);
        else
            reply_error(call, "ERR BITFIELD_RO only supports the GET subcommand");
    }
    mem_free(plan.steps);
}

/* With nothing but GET steps, read permission is enough. */
static void find_bitfield_key(size_t argc, const struct slice *argv, key_visitor *visit, void *context)
{
    size_t at = 2;
    while (at < argc && (slice_is(argv[at], "get") || slice_is(argv[at], "overflow")))
        at += slice_is(argv[at], "get") ? 3 : 2;
    visit(context, 1, at == argc ? KEY_READS : KEY_EDITS);
}

// clang-format off
static const struct command_spec commands[] = {
    {"bitfield", bitfield, -2, CMD_WRITE | CMD_DENY_OOM, ACL_BITMAP, {KEY_AT(1, KEY_EDITS | KEY_VARIABLE_FLAGS)},
     .syntax = "key [GET type offset|SET type offset value|INCRBY type offset increment|"
               "OVERFLOW WRAP|SAT|FAIL ...]",
     .summary = "Reads, sets and increments integers of any width within a string.",
     .find_keys = find_bitfield_key},
    {"bitfield_ro", bitfield, -2, CMD_READONLY | CMD_FAST, ACL_BITMAP, {KEY_AT(1, KEY_READS)},
     .syntax = "key [GET type offset ...]", .summary = "Reads integers of any width within a string."},
    {0},
};
// clang-format on

MODULE(bitfield, .daemons = DAEMON_SERVER, .commands = commands)
