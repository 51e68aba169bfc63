/* Reads a call's arguments. On failure these write the error and return false.
 * `problem` replaces the usual text after "ERR ", unless it is NULL. */
#pragma once

#include "service/reply.h"

/* Whether the argument exists and is `word`, in any letter case. */
static inline bool arg_is(const struct call *call, size_t index, const char *word)
{
    return index < call->argc && slice_is(call->argv[index], word);
}

bool arg_int64(struct call *call, size_t index, int64_t *value);
bool arg_int64_in(struct call *call, size_t index, int64_t min, int64_t max, const char *problem,
                  int64_t *value);
/* Zero or more. */
bool arg_count(struct call *call, size_t index, const char *problem, int64_t *value);
bool arg_double(struct call *call, size_t index, const char *problem, double *value);

enum time_unit { UNIT_MILLISECONDS = 1, UNIT_SECONDS = 1000 };
/* How long to block, for client_block. Seconds may have a fraction. */
bool arg_timeout(struct call *call, size_t index, enum time_unit unit, int64_t *timeout_ms);
