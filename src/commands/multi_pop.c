#include "commands/multi_pop.h"

#include "commands/blocking.h"

static bool is_blocking_form(const struct call *call)
{
    return call->command->spec.flags & CMD_BLOCKING;
}

static bool open_first_existing(struct call *call, const struct key_wait *wait, struct open_key *key)
{
    for (size_t i = 0; i < wait->key_count; i++) {
        if (!key_write(call, wait->first_key + i, wait->type, key))
            return false;
        if (key->record)
            return true;
    }
    if (is_blocking_form(call))
        block_on_keys(call, wait);
    else
        reply_null_array(call);
    return false;
}

bool blocking_pop_open(struct call *call, enum value_type type, struct open_key *key)
{
    struct key_wait wait = {.type = type, .first_key = 1, .key_count = call->argc - 2};
    return arg_timeout(call, call->argc - 1, UNIT_SECONDS, &wait.timeout_ms) &&
           open_first_existing(call, &wait, key);
}

bool multi_pop_open(struct call *call, enum value_type type, const char *low_word, const char *high_word,
                    struct multi_pop *pop)
{
    size_t first_key = is_blocking_form(call) ? 3 : 2;
    int64_t key_count;
    if (!arg_int64_in(call, first_key - 1, 1, INT64_MAX, "numkeys should be greater than 0", &key_count))
        return false;
    if ((uint64_t)key_count >= call->argc - first_key)
        return reply_syntax_error(call);

    size_t at = first_key + (size_t)key_count;
    *pop = (struct multi_pop){.from_high_end = arg_is(call, at, high_word), .count = 1};
    if (!pop->from_high_end && !arg_is(call, at, low_word))
        return reply_syntax_error(call);
    if (at + 2 < call->argc && arg_is(call, at + 1, "count")) {
        at += 2;
        if (!arg_int64_in(call, at, 1, INT64_MAX, "count should be greater than 0", &pop->count))
            return false;
    }
    if (at + 1 < call->argc)
        return reply_syntax_error(call);

    struct key_wait wait = {.type = type, .first_key = first_key, .key_count = (size_t)key_count};
    return (!is_blocking_form(call) || arg_timeout(call, 1, UNIT_SECONDS, &wait.timeout_ms)) &&
           open_first_existing(call, &wait, &pop->key);
}
