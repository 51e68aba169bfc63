/* The count of SRANDMEMBER, ZRANDMEMBER and HRANDFIELD. A negative one allows repeats, so nothing but the
 * request bounds the reply.
 *
 *     picks_parse, perhaps picks_parse_pairs, find the key, picks_begin; then sample with `picks.sample`,
 *     and for each pick write it if picks_next agrees. */
#pragma once

#include "commands/kit.h"
#include "ds/sample.h"

struct picks {
    struct call *call;
    struct sample sample;
    bool pairs; /* each pick comes with its score or value */
    /* Private. */
    uint64_t made;
    size_t mark;
};

bool picks_parse(struct call *call, size_t index, struct picks *picks);
/* Takes `word`, such as "withscores", if argument `index` exists. It must be the last. */
bool picks_parse_pairs(struct picks *picks, size_t index, const char *word);

/* Opens the reply for a collection of `size`, which may be 0. Returns whether there is anything to pick. */
bool picks_begin(struct picks *picks, size_t size);
/* Opens one pick. Returns false, having replaced the reply with an error, once it is set to grow too large.
 */
bool picks_next(struct picks *picks);
