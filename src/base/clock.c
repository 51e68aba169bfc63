#include "base/clock.h"

#include <time.h>

enum { SHORTEST_CALIBRATION_US = 200, RATE_FRACTION_BITS = 16 };

struct clock_cache clock_cache;

static int64_t frozen_unix_us; /* 0 unless frozen */
static uint64_t ns_per_tick = 1 << RATE_FRACTION_BITS;

static int64_t read_us(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int64_t clock_read_monotonic_us(void)
{
    return read_us(CLOCK_MONOTONIC);
}

int64_t clock_read_unix_us(void)
{
    return read_us(CLOCK_REALTIME);
}

int64_t clock_read_thread_cpu_us(void)
{
    return read_us(CLOCK_THREAD_CPUTIME_ID);
}

void clock_refresh(void)
{
    clock_cache.monotonic_us = clock_read_monotonic_us();
    if (!frozen_unix_us)
        clock_cache.unix_ms = clock_read_unix_us() / 1000;
}

void clock_freeze_unix(bool frozen)
{
    frozen_unix_us = frozen ? clock_read_unix_us() : 0;
    if (frozen)
        clock_cache.unix_ms = frozen_unix_us / 1000;
}

int64_t clock_unix_us(void)
{
    return frozen_unix_us ? frozen_unix_us : clock_read_unix_us();
}

void clock_calibrate(void)
{
    static int64_t first_us;
    static uint64_t first_ticks;
    if (!first_us) {
        first_us = clock_read_monotonic_us();
        first_ticks = clock_ticks();
    }
    int64_t elapsed_us;
    do
        elapsed_us = clock_read_monotonic_us() - first_us;
    while (elapsed_us < SHORTEST_CALIBRATION_US);
    uint64_t ticks = clock_ticks();
    if (ticks > first_ticks)
        ns_per_tick =
            (uint64_t)((double)elapsed_us * 1000 * (1 << RATE_FRACTION_BITS) / (double)(ticks - first_ticks));
}

uint64_t clock_ticks_to_ns(uint64_t ticks)
{
    /* A counter may step back when the thread changes processor. */
    return (int64_t)ticks < 0 ? 0 : ticks * ns_per_tick >> RATE_FRACTION_BITS;
}
