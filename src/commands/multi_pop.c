#include "commands/multi_pop.h"

bool multi_pop_parse(struct call *call, bool has_timeout, const char *low_word, const char *high_word,
                     struct multi_pop *request)
{
    size_t first_key = has_timeout ? 3 : 2;
    int64_t key_count;
    if (!arg_int64_in(call, first_key - 1, 1, INT64_MAX, "numkeys should be greater than 0", &key_count))
        return false;
    if ((uint64_t)key_count >= call->argc - first_key)
        return reply_syntax_error(call);

    size_t at = first_key + (size_t)key_count;
    *request = (struct multi_pop){.wait = {.first_key = first_key, .key_count = (size_t)key_count},
                                  .from_high_end = arg_is(call, at, high_word),
                                  .count = 1};
    if (!request->from_high_end && !arg_is(call, at, low_word))
        return reply_syntax_error(call);
    if (at + 2 < call->argc && arg_is(call, at + 1, "count")) {
        at += 2;
        if (!arg_int64_in(call, at, 1, INT64_MAX, "count should be greater than 0", &request->count))
            return false;
    }
    if (at + 1 < call->argc)
        return reply_syntax_error(call);
    return !has_timeout || arg_timeout(call, 1, UNIT_SECONDS, &request->wait.timeout_ms);
}
