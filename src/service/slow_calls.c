/* Which calls are slow. SLOWLOG and LATENCY each have a threshold; the dispatcher watches the lower. */
#include "config/option.h"
#include "service/dispatch.h"
#include "service/latency.h"
#include "service/module.h"
#include "service/slowlog.h"

static int64_t slowlog_us, latency_ms;

static uint64_t slowlog_threshold_ns(void)
{
    return slowlog_us < 0 ? UINT64_MAX : (uint64_t)slowlog_us * 1000;
}

static void report(const struct call *call)
{
    uint32_t flags = call->command->spec.flags;
    if (call->client->flags & CLIENT_BLOCKED || (call_outermost(call)->client->flags & CLIENT_INTERNAL))
        return;
    latency_record(flags & CMD_FAST ? "fast-command" : "command", (int64_t)(call->duration_ns / 1000000));
    if (call->duration_ns >= slowlog_threshold_ns() && !(flags & CMD_SKIP_SLOWLOG))
        slowlog_add(call);
}

static bool apply_thresholds(struct error *error)
{
    (void)error;
    uint64_t latency_ns = latency_ms ? (uint64_t)latency_ms * 1000000 : UINT64_MAX;
    latency_set_threshold(latency_ms);
    dispatch_report_slow(report, MIN(slowlog_threshold_ns(), latency_ns));
    return true;
}

static const struct option options[] = {
    {"slowlog-log-slower-than", .kind = OPTION_INTEGER, .number = &slowlog_us, .min = -1,
     .max = INT64_MAX / 1000, .initial = "10000", .apply = apply_thresholds,
     .help = "The microseconds from which a command enters SLOWLOG; -1 turns it off."},
    {"latency-monitor-threshold", .kind = OPTION_INTEGER, .number = &latency_ms, .max = INT64_MAX / 1000000,
     .initial = "0", .apply = apply_thresholds,
     .help = "The milliseconds from which LATENCY records a pause; 0 turns it off."},
    {0},
};

MODULE(slow_calls, .daemons = DAEMON_SERVER, .options = options, .start = apply_thresholds)
