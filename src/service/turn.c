#include "service/turn.h"

#include "base/clock.h"
#include "service/info.h"
#include "service/module.h"

/* The CPU clock costs a system call, so short turns share a reading. */
enum { BETWEEN_CPU_READINGS_US = 1000 };

static int64_t started_us;
static struct {
    int64_t at_us, cpu_us;
} last_reading;
static struct {
    int64_t count, total_us, longest_us, most_cpu_us;
} turns;
/* The totals when the present second began, and the rates of the one before. */
static struct {
    int64_t from_ms, count, total_us;
    int64_t per_second, mean_us;
} recent;

void turn_note_start(void)
{
    if (!started_us)
        started_us = clock_monotonic_us();
}

/* An upper bound: it may include the short turns just before. */
static int64_t cpu_of_turn_us(int64_t now_us)
{
    if (now_us - last_reading.at_us < BETWEEN_CPU_READINGS_US)
        return now_us - started_us;
    int64_t cpu_us = clock_read_thread_cpu_us(), used_us = cpu_us - last_reading.cpu_us;
    last_reading.at_us = now_us;
    last_reading.cpu_us = cpu_us;
    return MIN(used_us, now_us - started_us);
}

void turn_note_end(void)
{
    int64_t now_us = clock_read_monotonic_us(), duration_us = now_us - started_us;
    int64_t cpu_us = cpu_of_turn_us(now_us);
    started_us = 0;
    turns.count++;
    turns.total_us += duration_us;
    turns.longest_us = MAX(turns.longest_us, duration_us);
    turns.most_cpu_us = MAX(turns.most_cpu_us, cpu_us);
}

static void measure_rates(void)
{
    int64_t now_ms = clock_monotonic_ms(), count = turns.count - recent.count;
    if (now_ms - recent.from_ms < 1000)
        return;
    recent.per_second = count * 1000 / (now_ms - recent.from_ms);
    recent.mean_us = (turns.total_us - recent.total_us) / MAX(count, 1);
    recent.from_ms = now_ms;
    recent.count = turns.count;
    recent.total_us = turns.total_us;
}

static void write_stats(struct buffer *out)
{
    info_number(out, "eventloop_cycles", turns.count);
    info_number(out, "eventloop_duration_sum", turns.total_us);
    info_number(out, "eventloop_duration_max", turns.longest_us);
    info_number(out, "eventloop_cpu_max", turns.most_cpu_us);
    info_number(out, "instantaneous_eventloop_cycles_per_sec", recent.per_second);
    info_number(out, "instantaneous_eventloop_duration_usec", recent.mean_us);
}

static void reset_stats(void)
{
    memset(&turns, 0, sizeof turns);
    memset(&recent, 0, sizeof recent);
    recent.from_ms = clock_monotonic_ms();
}

static const struct info_part info[] = {{"stats", write_stats}, {0}};

MODULE(turn, .daemons = DAEMON_BOTH, .stage = STAGE_SERVICE, .info = info, .tick = measure_rates,
       .reset_stats = reset_stats)
