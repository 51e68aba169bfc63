#include "service/stats.h"

#include "base/clock.h"
#include "base/mem.h"
#include "base/real.h"
#include "config/option.h"
#include "service/info.h"
#include "service/module.h"

#include <inttypes.h>

enum {
    /* Scripts can make up error codes. */
    MOST_ERROR_CODES = 128,
    LONGEST_ERROR_CODE = 32,
    MOST_PERCENTILES = 16,
    RATE_SAMPLES = 16,
    /* Eight latency buckets to each doubling. */
    BUCKET_STEP_BITS = 3,
};

struct error_count {
    char code[LONGEST_ERROR_CODE + 1];
    uint64_t count;
};

struct rate_sample {
    int64_t at_ms;
    struct service_stats totals;
};

struct service_stats service_stats;

static struct error_count error_counts[MOST_ERROR_CODES];
static struct rate_sample samples[RATE_SAMPLES];
static size_t sample_count;
static bool tracking_latency;
static double percentiles[MOST_PERCENTILES];
static size_t percentile_count;

static inline unsigned latency_bucket(uint64_t nanoseconds)
{
    unsigned shift = 63 - BUCKET_STEP_BITS - (unsigned)__builtin_clzll(nanoseconds | 1 << BUCKET_STEP_BITS);
    return MIN((shift << BUCKET_STEP_BITS) + (unsigned)(nanoseconds >> shift), LATENCY_BUCKETS - 1U);
}

uint64_t latency_bucket_limit(unsigned bucket)
{
    unsigned shift = MAX(bucket >> BUCKET_STEP_BITS, 1U) - 1;
    return (uint64_t)(bucket + 1 - (shift << BUCKET_STEP_BITS)) << shift;
}

void stats_count_call(struct command *command, uint64_t nanoseconds)
{
    struct command_stats *stats =
        &(UNLIKELY(command->spec.flags & CMD_UNLISTED) ? command->container : command)->stats;
    service_stats.commands++;
    stats->calls++;
    stats->nanoseconds += nanoseconds;
    if (!tracking_latency)
        return;
    if (UNLIKELY(!stats->histogram))
        stats->histogram = mem_zalloc(LATENCY_BUCKETS * sizeof *stats->histogram);
    stats->histogram[latency_bucket(nanoseconds)]++;
}

/* The count for an error's code, new if need be. NULL when the table is full. */
static struct error_count *count_for(struct slice text)
{
    const char *space = memchr(text.data, ' ', MIN(text.len, (size_t)LONGEST_ERROR_CODE));
    struct slice code =
        space && space != text.data ? (struct slice){text.data, (size_t)(space - text.data)} : SLICE("ERR");
    struct error_count met = {0};
    for (size_t i = 0; i < code.len; i++)
        met.code[i] = (char)(code.data[i] > ' ' && !strchr("#:", code.data[i]) ? code.data[i] : '_');
    for (struct error_count *known = error_counts; known < error_counts + MOST_ERROR_CODES; known++) {
        if (!known->count)
            *known = met;
        if (strcmp(known->code, met.code) == 0)
            return known;
    }
    return NULL;
}

void stats_count_error(struct slice text)
{
    struct error_count *known = count_for(text);
    if (known)
        known->count++;
    service_stats.errors++;
}

void stats_uncount_error(struct slice text)
{
    struct error_count *known = count_for(text);
    if (known && known->count)
        known->count--;
    service_stats.errors--;
}

static void sample_rates(void)
{
    samples[sample_count++ % RATE_SAMPLES] = (struct rate_sample){clock_monotonic_ms(), service_stats};
}

static void reset(void)
{
    service_stats = (struct service_stats){0};
    sample_count = 0;
    memset(error_counts, 0, sizeof error_counts);
    for (size_t id = 0; id < commands_count(); id++) {
        mem_free(command_by_id(id)->stats.histogram);
        command_by_id(id)->stats = (struct command_stats){0};
    }
}

static void write_totals(struct buffer *out)
{
    const struct service_stats *now = &service_stats;
    const struct rate_sample *then = &samples[sample_count < RATE_SAMPLES ? 0 : sample_count % RATE_SAMPLES];
    int64_t elapsed_ms = sample_count ? clock_monotonic_ms() - then->at_ms : 0;
    double per_second = elapsed_ms > 0 ? 1000.0 / (double)elapsed_ms : 0;
    info_count(out, "total_connections_received", now->connections);
    info_count(out, "total_commands_processed", now->commands);
    info_line(out, "instantaneous_ops_per_sec:%.0f",
              (double)(now->commands - then->totals.commands) * per_second);
    info_count(out, "total_net_input_bytes", now->bytes_in);
    info_count(out, "total_net_output_bytes", now->bytes_out);
    info_line(out, "instantaneous_input_kbps:%.2f",
              (double)(now->bytes_in - then->totals.bytes_in) * per_second / 1024);
    info_line(out, "instantaneous_output_kbps:%.2f",
              (double)(now->bytes_out - then->totals.bytes_out) * per_second / 1024);
    info_count(out, "rejected_connections", now->rejected_connections);
    info_count(out, "total_error_replies", now->errors);
    info_count(out, "total_reads_processed", now->reads);
    info_count(out, "total_writes_processed", now->writes);
    info_count(out, "client_query_buffer_limit_disconnections", now->input_limit_disconnections);
    info_count(out, "client_output_buffer_limit_disconnections", now->output_limit_disconnections);
}

static void write_commands(struct buffer *out)
{
    for (size_t id = 0; id < commands_count(); id++) {
        const struct command *command = command_by_id(id);
        const struct command_stats *stats = &command->stats;
        if (!stats->calls && !stats->rejected && !stats->failed)
            continue;
        double each_us = stats->calls ? (double)stats->nanoseconds / 1000 / (double)stats->calls : 0;
        info_line(out,
                  "cmdstat_%s:calls=%" PRIu64 ",usec=%" PRIu64 ",usec_per_call=%.2f,rejected_calls=%" PRIu64
                  ",failed_calls=%" PRIu64,
                  command->spec.name, stats->calls, stats->nanoseconds / 1000, each_us, stats->rejected,
                  stats->failed);
    }
}

static void write_errors(struct buffer *out)
{
    for (size_t i = 0; i < MOST_ERROR_CODES && error_counts[i].count; i++)
        info_line(out, "errorstat_%s:count=%" PRIu64, error_counts[i].code, error_counts[i].count);
}

static uint64_t latency_at(const uint64_t *histogram, double percentile)
{
    uint64_t total = 0, seen = 0;
    for (unsigned bucket = 0; bucket < LATENCY_BUCKETS; bucket++)
        total += histogram[bucket];
    unsigned bucket = 0;
    for (; bucket < LATENCY_BUCKETS - 1; bucket++) {
        seen += histogram[bucket];
        if (seen && (double)seen * 100 >= percentile * (double)total)
            break;
    }
    return latency_bucket_limit(bucket);
}

static void write_latencies(struct buffer *out)
{
    for (size_t id = 0; tracking_latency && percentile_count && id < commands_count(); id++) {
        const struct command *command = command_by_id(id);
        if (!command->stats.histogram)
            continue;
        buffer_printf(out, "latency_percentiles_usec_%s:", command->spec.name);
        for (size_t i = 0; i < percentile_count; i++)
            buffer_printf(out, "%sp%.15g=%.3f", i ? "," : "", percentiles[i],
                          (double)latency_at(command->stats.histogram, percentiles[i]) / 1000);
        buffer_append(out, SLICE("\r\n"));
    }
}

static bool parse_percentiles(const struct option_input *input, struct error *error)
{
    size_t count = input->count == 1 && input->words[0].len == 0 ? 0 : input->count;
    if (count > MOST_PERCENTILES)
        return error_set(error, "at most %d percentiles can be given", MOST_PERCENTILES);
    double parsed[MOST_PERCENTILES] = {0};
    for (size_t i = 0; i < count; i++) {
        if (!real_parse(input->words[i], &parsed[i]))
            return error_set(error, "Invalid latency-tracking-info-percentiles parameters");
        if (parsed[i] < 0 || parsed[i] > 100)
            return error_set(error,
                             "latency-tracking-info-percentiles parameters should sit between [0.0,100.0]");
    }
    memcpy(percentiles, parsed, sizeof percentiles);
    percentile_count = count;
    return true;
}

static void format_percentiles(struct buffer *out)
{
    for (size_t i = 0; i < percentile_count; i++)
        buffer_printf(out, "%s%.15g", i ? " " : "", percentiles[i]);
}

static const struct option options[] = {
    {"latency-tracking", .kind = OPTION_BOOL, .flag = &tracking_latency, .initial = "yes",
     .help = "Keeps a histogram of each command's duration."},
    {"latency-tracking-info-percentiles", .kind = OPTION_CUSTOM, .flags = OPTION_MANY_WORDS,
     .parse = parse_percentiles, .format = format_percentiles, .initial = "50 99 99.9",
     .help = "The percentiles that INFO latencystats shows."},
    {0},
};

static const struct info_part info[] = {
    {"stats", write_totals},
    {"commandstats", write_commands},
    {"errorstats", write_errors},
    {"latencystats", write_latencies},
    {0},
};

MODULE(stats, .daemons = DAEMON_BOTH, .stage = STAGE_SERVICE, .options = options, .info = info,
       .tick = sample_rates, .reset_stats = reset)
