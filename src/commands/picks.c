#include "commands/picks.h"

enum { SMALLEST_PICK = sizeof "$0\r\n\r\n" - 1, PICKS_FOR_AN_ESTIMATE = 100 };

bool picks_parse(struct call *call, size_t index, struct picks *picks)
{
    int64_t count;
    if (!arg_int64_in(call, index, -INT64_MAX, INT64_MAX, NULL, &count))
        return false;
    *picks =
        (struct picks){call, .sample = {rng_shared(), (uint64_t)(count < 0 ? -count : count), count >= 0}};
    return true;
}

bool picks_parse_pairs(struct picks *picks, size_t index, const char *word)
{
    struct call *call = picks->call;
    if (call->argc <= index)
        return true;
    if (call->argc > index + 1 || !arg_is(call, index, word))
        return reply_syntax_error(call);
    picks->pairs = true;
    return picks->sample.count <= INT64_MAX / 2 || reply_error(call, "ERR value is out of range");
}

bool picks_begin(struct picks *picks, size_t size)
{
    struct call *call = picks->call;
    struct sample *sample = &picks->sample;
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
    if (!picks->sample.distinct) {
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
