/* Clocks. The cached readings cost nothing and belong to the main thread. */
#pragma once

#include "base/core.h"

struct clock_cache {
    int64_t monotonic_us;
    int64_t unix_ms;
};
extern struct clock_cache clock_cache;

/* Fresh readings, from any thread. */
int64_t clock_read_monotonic_us(void);
int64_t clock_read_unix_us(void);
/* The CPU time of the calling thread. Unlike the others, it costs a system call. */
int64_t clock_read_thread_cpu_us(void);

/* Updates the cached readings. The loop does it once a turn and the dispatcher once a batch. */
void clock_refresh(void);
/* While frozen, a refresh leaves the wall clock alone: a script sees one time. */
void clock_freeze_unix(bool frozen);
/* That time while frozen, and otherwise a fresh reading. */
int64_t clock_unix_us(void);

static inline int64_t clock_monotonic_us(void)
{
    return clock_cache.monotonic_us;
}

static inline int64_t clock_monotonic_ms(void)
{
    return clock_cache.monotonic_us / 1000;
}

static inline int64_t clock_unix_ms(void)
{
    return clock_cache.unix_ms;
}

/* The processor's counter where there is one: a cheap way to time one command. */
static inline uint64_t clock_ticks(void)
{
#if defined(__x86_64__)
    return __builtin_ia32_rdtsc();
#else
    return (uint64_t)clock_read_monotonic_us() * 1000;
#endif
}

/* Measures the rate of clock_ticks. Call at the start and then periodically; each call refines it. */
void clock_calibrate(void);
uint64_t clock_ticks_to_ns(uint64_t ticks);
