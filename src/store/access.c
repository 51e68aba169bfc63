#include "store/access.h"

#include "base/clock.h"
#include "base/random.h"
#include "config/option.h"
#include "service/info.h"
#include "service/module.h"

/* A new key starts with some credit, or it would be evicted before it could earn any. */
enum { FIRST_FREQUENCY = 5 };

static bool counting_frequency, is_suspended;
static int64_t log_factor, decay_minutes;

void access_count_frequency(bool enabled)
{
    counting_frequency = enabled;
}

bool access_counts_frequency(void)
{
    return counting_frequency;
}

void access_suspend(bool suspended)
{
    is_suspended = suspended;
}

static uint32_t lru_clock(void)
{
    return (uint32_t)((uint64_t)clock_monotonic_us() / 1000000) & ACCESS_MASK;
}

static uint32_t minute_clock(void)
{
    return (uint16_t)(clock_monotonic_us() / 60000000);
}

static uint32_t stamp_frequency(unsigned frequency)
{
    return minute_clock() << 8 | frequency;
}

uint32_t access_initial(void)
{
    return counting_frequency ? stamp_frequency(FIRST_FREQUENCY) : lru_clock();
}

unsigned access_frequency(const struct record *record)
{
    unsigned frequency = record->access & UINT8_MAX;
    uint16_t minutes = (uint16_t)(minute_clock() - (record->access >> 8));
    int64_t lost = decay_minutes ? minutes / decay_minutes : 0;
    return lost < frequency ? frequency - (unsigned)lost : 0;
}

static NOINLINE uint32_t count_use(const struct record *record)
{
    unsigned frequency = access_frequency(record);
    uint64_t earned = frequency > FIRST_FREQUENCY ? frequency - FIRST_FREQUENCY : 0;
    if (frequency < UINT8_MAX && rng_below(rng_shared(), earned * (uint64_t)log_factor + 1) == 0)
        frequency++;
    return stamp_frequency(frequency);
}

void access_touch(struct record *record)
{
    uint32_t now = UNLIKELY(counting_frequency) ? count_use(record) : lru_clock();
    if (LIKELY(!is_suspended))
        record->access = now & ACCESS_MASK;
}

int64_t access_idle_seconds(const struct record *record)
{
    return (lru_clock() - record->access) & ACCESS_MASK;
}

void access_set_idle_seconds(struct record *record, int64_t seconds)
{
    if (!counting_frequency)
        record->access = (lru_clock() - (uint32_t)MIN(seconds, ACCESS_MASK / 2)) & ACCESS_MASK;
}

void access_set_frequency(struct record *record, uint8_t frequency)
{
    if (counting_frequency)
        record->access = stamp_frequency(frequency) & ACCESS_MASK;
}

static void write_info(struct buffer *out)
{
    info_number(out, "lru_clock", lru_clock());
}

static const struct info_part info[] = {{"server", write_info}, {0}};

static const struct option options[] = {
    {"lfu-log-factor", .kind = OPTION_INTEGER, .number = &log_factor, .max = INT32_MAX, .initial = "10",
     .help = "The higher, the more uses it takes to raise a key's frequency counter."},
    {"lfu-decay-time", .kind = OPTION_INTEGER, .number = &decay_minutes, .max = INT32_MAX, .initial = "1",
     .help = "The idle minutes that lower a key's frequency counter by one; 0 never does."},
    {0},
};

MODULE(access, .daemons = DAEMON_SERVER, .stage = STAGE_STORE, .options = options, .info = info)
