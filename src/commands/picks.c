#include "commands/picks.h"

enum { SMALLEST_PICK = sizeof "$0\r\n\r\n" - 1, PICKS_FOR_AN_ESTIMATE = 100 };

bool picks_parse(struct call *call, const char *pairs_word, struct picks *picks)
{
    *picks =
        (struct picks){call, {rng_shared(), .count = 1}, .pairs = call->argc > 3, .counted = call->argc > 2};
    if (!picks->counted)
        return true;
    if (picks->pairs && !pairs_word)
        return reply_syntax_error(call);
    int64_t count;
    if (!arg_int64_in(call, 2, -INT64_MAX, INT64_MAX, NULL, &count))
        return false;
    picks->sample.count = (uint64_t)(count < 0 ? -count : count);
    picks->sample.distinct = count >= 0;
    if (!picks->pairs)
        return true;
    if (call->argc > 4 || !arg_is(call, 3, pairs_word))
        return reply_syntax_error(call);
    return picks->sample.count <= INT64_MAX / 2 || reply_error(call, "ERR value is out of range");
}

bool picks_begin(struct picks *picks, size_t size)
{
    struct call *call = picks->call;
    struct sample *sample = &picks->sample;
    if (!picks->counted) {
        if (size == 0)
            reply_null(call);
        return size > 0;
    }
    if (sample->distinct || size == 0)
        sample->count = MIN(sample->count, size);
    else if (!reply_has_room(call, sample->count, SMALLEST_PICK))
        return false;

    reply_array(call, (size_t)sample->count * (picks->pairs && !reply_is_resp3(call) ? 2 : 1));
    picks->mark = reply_mark(call);
    return sample->count > 0;
}

bool picks_next(struct picks *picks)
{
    struct call *call = picks->call;
    if (picks->counted && !picks->sample.distinct) {
        /* The picks so far tell early whether the rest can fit. Halving their size allows for chance. */
        size_t expected_size = SMALLEST_PICK;
        if (picks->made >= PICKS_FOR_AN_ESTIMATE)
            expected_size = MAX(expected_size, (size_t)((reply_mark(call) - picks->mark) / picks->made / 2));
        if (!reply_has_room(call, picks->sample.count - picks->made++, expected_size))
            return false;
    }
    if (picks->pairs && reply_is_resp3(call))
        reply_array(call, 2);
    return true;
}
