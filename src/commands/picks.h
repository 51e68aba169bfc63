/* The arguments and the reply of SRANDMEMBER, ZRANDMEMBER and HRANDFIELD: key [count [WORD]]. A negative
 * count allows repeats, so nothing but the request bounds the reply.
 *
 *     picks_parse, find the key, picks_begin; then sample with `picks.sample`, and for each pick write it if
 *     picks_next agrees. */
#pragma once

#include "commands/kit.h"
#include "ds/sample.h"

struct picks {
    struct call *call;
    struct sample sample;
    bool pairs; /* each pick comes with its score or value */
    /* Private. */
    bool counted;
    uint64_t made;
    size_t mark;
};

/* `pairs_word`, such as "withscores", is NULL for a command that has none. */
bool picks_parse(struct call *call, const char *pairs_word, struct picks *picks);
/* Opens the reply for a collection of `size`, which may be 0. Returns whether there is anything to pick. */
bool picks_begin(struct picks *picks, size_t size);
/* Opens one pick. Once the reply is set to grow too large, replaces it with an error and returns false. */
bool picks_next(struct picks *picks);
