#include "commands/maxmemory.h"

#include "base/mem.h"
#include "commands/kit.h"
#include "config/option.h"
#include "repl/journal.h"
#include "service/dispatch.h"
#include "service/info.h"
#include "service/latency.h"
#include "service/service.h"
#include "store/defrag.h"
#include "store/eviction.h"
#include "store/expiry.h"
#include "store/lazy_free.h"

enum {
    SLICE_US_PER_TENACITY = 50,
    ENDLESS_TENACITY = 100,
    EVICTIONS_BETWEEN_CLOCK_READS = 16,
    /* Past the limit by this share of it in pages, writes help to defragment: a whole pass for each
     * PASS_SHARE of the limit that they write. */
    SPARSE_SHARE = 10,
    PASS_SHARE = 24,
};

enum room { ROOM_ENOUGH, ROOM_COMING, ROOM_NONE };

static int64_t limit, tenacity;
static bool replica_ignores_limit;
/* As the last direct call found it. A transaction or a script goes by this, and never evicts. */
static bool out_of_memory;
/* When eviction first left the memory above the limit, or 0; and how long the earlier such spells lasted. */
static int64_t exceeded_since_us, exceeded_before_us;

size_t maxmemory_limit(void)
{
    return (size_t)limit;
}

size_t maxmemory_exempt(void)
{
    return journal_excess_memory() + feed_memory(FEED_ALL);
}

static bool is_over_limit(void)
{
    size_t used = mem_used();
    return used > (size_t)limit && used - (size_t)limit > maxmemory_exempt();
}

static enum room evict_for_a_slice(void)
{
    int64_t start_us = clock_read_monotonic_us();
    enum room room = ROOM_ENOUGH;
    for (unsigned evicted = 1; room == ROOM_ENOUGH && is_over_limit(); evicted++) {
        size_t being_freed = lazy_free_pending();
        if (!eviction_remove_one())
            room = being_freed ? ROOM_COMING : ROOM_NONE;
        else if (lazy_free_pending() > being_freed ||
                 (evicted % EVICTIONS_BETWEEN_CLOCK_READS == 0 && tenacity < ENDLESS_TENACITY &&
                  clock_read_monotonic_us() - start_us > tenacity * SLICE_US_PER_TENACITY))
            room = ROOM_COMING;
    }
    if (latency_threshold_ms())
        latency_record("eviction-cycle", (clock_read_monotonic_us() - start_us) / 1000);
    return room;
}

static bool must_evict(void)
{
    unsigned holds = expiry_state.holds;
    /* While the data must not change, writes are held back or refused by others. */
    return limit && is_over_limit() && !(replica_ignores_limit ? holds : holds & ~(unsigned)HOLD_AS_REPLICA);
}

static int64_t exceeded_now_us(void)
{
    return exceeded_since_us ? clock_monotonic_us() - exceeded_since_us : 0;
}

static enum room make_room(void)
{
    enum room room = must_evict() ? evict_for_a_slice() : ROOM_ENOUGH;
    if (UNLIKELY((room != ROOM_ENOUGH) != (exceeded_since_us != 0))) {
        exceeded_before_us += exceeded_now_us();
        exceeded_since_us = room == ROOM_ENOUGH ? 0 : clock_monotonic_us();
    }
    return room;
}

static enum verdict check_memory(struct call *call)
{
    if (!call->parent && !service_is_busy()) {
        out_of_memory = make_room() == ROOM_NONE;
        if ((call->flags & CMD_DENY_OOM) && mem_active() > (size_t)(limit + limit / SPARSE_SHARE))
            defrag_hurry((double)call->raw.len * PASS_SHARE / (double)limit);
    }
    if (!out_of_memory || !(call->flags & CMD_DENY_OOM) || call->origin == CALL_IN_EXEC)
        return VERDICT_RUN;
    reply_error(call, "OOM command not allowed when used memory > 'maxmemory'.");
    return VERDICT_REFUSED;
}

static bool work(void)
{
    return make_room() == ROOM_COMING;
}

static bool apply_limit(struct error *error)
{
    (void)error;
    dispatch_set_guard(GUARD_MEMORY, limit ? check_memory : NULL);
    return true;
}

static void write_stats(struct buffer *out)
{
    info_number(out, "total_eviction_exceeded_time", (exceeded_before_us + exceeded_now_us()) / 1000);
    info_number(out, "current_eviction_exceeded_time", exceeded_now_us() / 1000);
}

static void reset_stats(void)
{
    exceeded_since_us = exceeded_before_us = 0;
}

static const struct info_part info[] = {{"stats", write_stats}, {0}};

static const struct option options[] = {
    {"maxmemory", .kind = OPTION_MEMORY, .number = &limit, .max = INT64_MAX / 2, .initial = "0",
     .apply = apply_limit,
     .help = "The memory beyond which keys are evicted or writes refused; 0 means no limit."},
    {"maxmemory-eviction-tenacity", .kind = OPTION_INTEGER, .number = &tenacity, .max = ENDLESS_TENACITY,
     .initial = "10",
     .help = "How long one command may wait for evictions, in steps of 50 microseconds; 100 means no limit."},
    {"replica-ignore-maxmemory", "slave-ignore-maxmemory", .kind = OPTION_BOOL,
     .flag = &replica_ignores_limit, .initial = "yes", .help = "Leaves eviction to the primary."},
    {0},
};

MODULE(maxmemory, .daemons = DAEMON_SERVER, .options = options, .start = apply_limit, .info = info,
       .work = work, .reset_stats = reset_stats)
