#include "service/latency.h"

#include "base/clock.h"
#include "service/args.h"
#include "service/module.h"
#include "service/stats.h"

#include <inttypes.h>

enum { MOST_EVENTS = 16, HISTORY = 160, GRAPH_ROWS = 4, GRAPH_COLUMNS = 80 };

/* The worst of one second. */
struct sample {
    int64_t unix_seconds, milliseconds;
};

struct event {
    const char *name;
    size_t count; /* 0 after a reset */
    int64_t worst_ms;
    struct sample samples[HISTORY]; /* the oldest first */
};

static int64_t threshold_ms;
static struct event events[MOST_EVENTS];
static size_t event_count;

void latency_set_threshold(int64_t milliseconds)
{
    threshold_ms = milliseconds;
}

int64_t latency_threshold_ms(void)
{
    return threshold_ms;
}

static struct event *find_event(struct slice name)
{
    for (struct event *event = events; event < events + event_count; event++)
        if (slice_equal(name, slice_of(event->name)))
            return event;
    return NULL;
}

void latency_record(const char *name, int64_t milliseconds)
{
    if (!threshold_ms || milliseconds < threshold_ms)
        return;
    struct event *event = find_event(slice_of(name));
    if (!event) {
        ASSERT(event_count < MOST_EVENTS);
        event = &events[event_count++];
        event->name = name;
    }
    int64_t now = clock_read_unix_us() / 1000000;
    if (!event->count || event->samples[event->count - 1].unix_seconds != now) {
        if (event->count == HISTORY)
            memmove(event->samples, event->samples + 1, --event->count * sizeof(struct sample));
        event->samples[event->count++] = (struct sample){now, 0};
    }
    struct sample *latest = &event->samples[event->count - 1];
    latest->milliseconds = MAX(latest->milliseconds, milliseconds);
    event->worst_ms = MAX(event->worst_ms, milliseconds);
}

static void latency_latest(struct call *call)
{
    size_t mark = reply_mark(call), count = 0;
    for (const struct event *event = events; event < events + event_count; event++) {
        if (!event->count)
            continue;
        reply_array(call, 4);
        reply_text(call, event->name);
        reply_integer(call, event->samples[event->count - 1].unix_seconds);
        reply_integer(call, event->samples[event->count - 1].milliseconds);
        reply_integer(call, event->worst_ms);
        count++;
    }
    reply_close(call, mark, RESP_ARRAY, count);
}

static void latency_history(struct call *call)
{
    const struct event *event = find_event(call->argv[2]);
    reply_array(call, event ? event->count : 0);
    for (size_t i = 0; event && i < event->count; i++) {
        reply_array(call, 2);
        reply_integer(call, event->samples[i].unix_seconds);
        reply_integer(call, event->samples[i].milliseconds);
    }
}

static void latency_reset(struct call *call)
{
    size_t count = 0;
    for (struct event *event = events; event < events + event_count; event++) {
        bool chosen = call->argc == 2;
        for (size_t i = 2; i < call->argc; i++)
            chosen |= arg_is(call, i, event->name);
        if (chosen && event->count) {
            event->count = 0;
            event->worst_ms = 0;
            count++;
        }
    }
    reply_count(call, count);
}

struct spread {
    int64_t low, high, mean;
};

static struct spread spread_of(const struct event *event)
{
    struct spread spread = {INT64_MAX, 0, 0};
    for (const struct sample *sample = event->samples; sample < event->samples + event->count; sample++) {
        spread.low = MIN(spread.low, sample->milliseconds);
        spread.high = MAX(spread.high, sample->milliseconds);
        spread.mean += sample->milliseconds;
    }
    spread.mean /= (int64_t)event->count;
    return spread;
}

static void latency_graph(struct call *call)
{
    const struct event *event = find_event(call->argv[2]);
    if (!event || !event->count) {
        reply_error(call, "ERR No samples available for event '%.*s'", SLICE_FORMAT(call->argv[2]));
        return;
    }
    struct spread spread = spread_of(event);
    struct buffer text = {0};
    buffer_printf(&text, "%s - high %" PRId64 " ms, low %" PRId64 " ms (all time high %" PRId64 " ms)\n",
                  event->name, spread.high, spread.low, event->worst_ms);
    for (int64_t row = GRAPH_ROWS; row--;) {
        for (size_t i = event->count - MIN(event->count, (size_t)GRAPH_COLUMNS); i < event->count; i++)
            buffer_append_byte(&text,
                               event->samples[i].milliseconds * GRAPH_ROWS > row * spread.high ? '#' : ' ');
        buffer_append_byte(&text, '\n');
    }
    reply_verbatim(call, buffer_slice(&text));
    buffer_release(&text);
}

static const char *advice_for(const char *event)
{
    if (strstr(event, "command"))
        return "SLOWLOG GET names the commands.";
    if (strstr(event, "aof"))
        return "The disk is slow or shared; see appendfsync.";
    if (strstr(event, "fork"))
        return "A fork takes longer the more memory is in use.";
    return "Freeing a large value is the usual cause; see the lazyfree options.";
}

static void latency_doctor(struct call *call)
{
    struct buffer text = {0};
    for (const struct event *event = events; event < events + event_count; event++)
        if (event->count)
            buffer_printf(
                &text, "%s: %zu latency spikes, %" PRId64 " ms on average and %" PRId64 " ms at worst. %s\n",
                event->name, event->count, spread_of(event).mean, event->worst_ms, advice_for(event->name));
    if (!text.len)
        buffer_printf(&text, "%s\n",
                      threshold_ms ? "No latency spike was seen."
                                   : "The latency monitor is off. Turn it on with CONFIG SET "
                                     "latency-monitor-threshold <milliseconds>.");
    reply_verbatim(call, buffer_slice(&text));
    buffer_release(&text);
}

/* Cumulative counts, in powers of two of microseconds. */
static void reply_histogram(struct call *call, const struct command *command)
{
    reply_text(call, command->spec.name);
    reply_map(call, 2);
    reply_text(call, "calls");
    reply_count(call, command->stats.calls);
    reply_text(call, "histogram_usec");
    size_t mark = reply_mark(call), pairs = 0;
    uint64_t total = 0, reported = 0;
    for (unsigned bucket = 0; bucket < LATENCY_BUCKETS; bucket++) {
        total += command->stats.histogram[bucket];
        uint64_t limit_ns = latency_bucket_limit(bucket);
        if (total == reported || limit_ns < 1024 || (limit_ns & (limit_ns - 1)))
            continue;
        reply_count(call, limit_ns / 1000);
        reply_count(call, total);
        reported = total;
        pairs++;
    }
    reply_close(call, mark, RESP_MAP, pairs);
}

static void latency_histogram(struct call *call)
{
    size_t mark = reply_mark(call), count = 0;
    for (size_t id = 0; id < commands_count(); id++) {
        const struct command *command = command_by_id(id);
        bool chosen = call->argc == 2;
        for (size_t i = 2; i < call->argc; i++)
            chosen |= arg_is(call, i, command->spec.name) ||
                      (command->container && arg_is(call, i, command->container->spec.name));
        if (chosen && command->stats.histogram) {
            reply_histogram(call, command);
            count++;
        }
    }
    reply_close(call, mark, RESP_MAP, count);
}

enum { ANY_STATE = CMD_ADMIN | CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE };

static const struct command_spec commands[] = {
    {"latency|latest", latency_latest, 2, ANY_STATE,
     .summary = "Returns the latest and the worst spike of each event."},
    {"latency|history", latency_history, 3, ANY_STATE, .syntax = "event",
     .summary = "Returns an event's spikes with their times."},
    {"latency|reset", latency_reset, -2, ANY_STATE, .syntax = "[event [event ...]]",
     .summary = "Forgets the spikes of some events, or of all."},
    {"latency|graph", latency_graph, 3, ANY_STATE, .syntax = "event",
     .summary = "Draws an event's spikes as text."},
    {"latency|doctor", latency_doctor, 2, ANY_STATE, .summary = "Sums up the spikes, with advice."},
    {"latency|histogram", latency_histogram, -2, ANY_STATE, .syntax = "[command [command ...]]",
     .summary = "Returns how the durations of commands are spread."},
    {0},
};

MODULE(latency, .daemons = DAEMON_SERVER, .commands = commands)
