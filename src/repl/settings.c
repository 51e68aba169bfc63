#include "repl/settings.h"

#include "base/clock.h"
#include "config/option.h"
#include "service/info.h"
#include "service/listeners.h"
#include "service/module.h"
#include "service/roster.h"

struct link_settings link_settings;
struct link_stats link_stats;

/* The traffic of the last whole second, in KB a second. */
static struct {
    int64_t since_ms;
    uint64_t bytes_in, bytes_out;
    double in, out;
} rates;

uint16_t link_own_port(void)
{
    return link_settings.announced_port ? (uint16_t)link_settings.announced_port : listeners_port();
}

static bool check_host(const char *text, struct error *error)
{
    return !text[0] || roster_host_is_valid(slice_of(text)) ||
           error_set(error, "it is not a host name or an address");
}

static void measure_rates(void)
{
    int64_t elapsed_ms = clock_monotonic_ms() - rates.since_ms;
    if (elapsed_ms < 1000)
        return;
    double scale = 1000.0 / 1024 / (double)elapsed_ms;
    rates.in = (double)(link_stats.bytes_in - rates.bytes_in) * scale;
    rates.out = (double)(link_stats.bytes_out - rates.bytes_out) * scale;
    rates.bytes_in = link_stats.bytes_in;
    rates.bytes_out = link_stats.bytes_out;
    rates.since_ms = clock_monotonic_ms();
}

static void write_stats(struct buffer *out)
{
    info_count(out, "total_net_repl_input_bytes", link_stats.bytes_in);
    info_count(out, "total_net_repl_output_bytes", link_stats.bytes_out);
    info_line(out, "instantaneous_input_repl_kbps:%.2f", rates.in);
    info_line(out, "instantaneous_output_repl_kbps:%.2f", rates.out);
    info_count(out, "sync_full", link_stats.full_syncs);
    info_count(out, "sync_partial_ok", link_stats.partial_syncs);
    info_count(out, "sync_partial_err", link_stats.refused_partial_syncs);
    info_count(out, "unexpected_error_replies", link_stats.failed_commands);
}

static void reset_stats(void)
{
    link_stats = (struct link_stats){0};
    rates.bytes_in = rates.bytes_out = 0;
}

static const struct option options[] = {
    {"repl-timeout", .kind = OPTION_INTEGER, .initial = "60", .number = &link_settings.timeout_seconds,
     .min = 1, .max = INT32_MAX,
     .help = "Seconds of silence after which either end drops a replication link."},
    {"replica-announce-ip", "slave-announce-ip", OPTION_TEXT, .initial = "",
     .text = &link_settings.announced_host, .check = check_host,
     .help = "The address or name under which the primary lists this replica."},
    {"replica-announce-port", "slave-announce-port", OPTION_INTEGER, .initial = "0",
     .number = &link_settings.announced_port, .max = UINT16_MAX,
     .help = "The port under which the primary lists this replica; 0 means its own."},
    {0},
};

static const struct info_part info[] = {{"stats", write_stats}, {0}};

MODULE(repl_settings, .daemons = DAEMON_SERVER, .options = options, .info = info, .tick = measure_rates,
       .reset_stats = reset_stats)
