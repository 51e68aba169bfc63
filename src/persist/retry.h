/* Spaces out attempts that keep failing: 1, 2, 4 ... seconds apart. Zero-initialised has had no failure. */
#pragma once

#include "base/clock.h"

struct retry {
    unsigned failures;
    int64_t not_before_ms;
};

static inline void retry_note_failure(struct retry *retry, int64_t longest_wait_ms)
{
    int64_t wait_ms = INT64_C(1000) << MIN(retry->failures, 20U);
    retry->not_before_ms = clock_monotonic_ms() + MIN(wait_ms, longest_wait_ms);
    retry->failures++;
}

static inline bool retry_is_due(const struct retry *retry)
{
    return clock_monotonic_ms() >= retry->not_before_ms;
}
