#include "persist/loading.h"

#include "base/log.h"
#include "persist/settings.h"
#include "service/dispatch.h"
#include "service/info.h"
#include "service/reply.h"
#include "service/service.h"
#include "store/expiry.h"

#include <inttypes.h>

enum { LOG_PERIOD_MS = 1000 };

static struct load {
    bool active;
    void (*progress)(void);
    int64_t started_unix_ms, started_ms, logged_ms;
    uint64_t total_bytes, loaded_bytes;
    /* Of the inputs up to and including the present one. */
    uint64_t followed_bytes;
} load;

static uint64_t last_keys_loaded, last_keys_expired;

bool loading_is_active(void)
{
    return load.active;
}

/* A script in an old append-only file must still be able to call commands. */
static enum verdict refuse_while_loading(struct call *call)
{
    if ((call->flags & CMD_LOADING) || call->origin == CALL_IN_SCRIPT)
        return VERDICT_RUN;
    reply_error(call, "LOADING Redis is loading the dataset in memory");
    return VERDICT_REFUSED;
}

void loading_begin(uint64_t total_bytes, void (*progress)(void))
{
    clock_refresh();
    load = (struct load){true,       progress, clock_unix_ms(), clock_monotonic_ms(), clock_monotonic_ms(),
                         total_bytes};
    dispatch_set_guard(GUARD_LOADING, refuse_while_loading);
    expiry_set_hold(HOLD_WHILE_LOADING, true);
}

void loading_end(void)
{
    clock_refresh();
    load.active = false;
    dispatch_set_guard(GUARD_LOADING, NULL);
    expiry_set_hold(HOLD_WHILE_LOADING, false);
}

static double percent_loaded(void)
{
    return 100.0 * (double)load.loaded_bytes / (double)MAX(load.total_bytes, 1U);
}

static void serve_clients(const struct input *input)
{
    load.loaded_bytes = load.followed_bytes - input_left(input);
    service_serve_while_busy();
    if (load.progress)
        load.progress();
    if (clock_monotonic_ms() - load.logged_ms < LOG_PERIOD_MS)
        return;
    load.logged_ms = clock_monotonic_ms();
    log_notice("Loading: %.0f%% (%" PRIu64 " of %" PRIu64 " bytes)", percent_loaded(), load.loaded_bytes,
               load.total_bytes);
}

void loading_follow(struct input *input)
{
    load.followed_bytes += input->size;
    input->progress = serve_clients;
}

void loading_pace(const struct input *input)
{
    if (!rdb_settings.key_load_delay)
        return;
    delay_for_key(rdb_settings.key_load_delay);
    serve_clients(input);
}

bool loading_read_rdb(struct input *input, struct keyspace *into, enum expired_keys expired,
                      struct stream_mark *mark)
{
    struct rdb_reading reading = {into, expired, !rdb_settings.checksum,
                                  rdb_settings.key_load_delay ? loading_pace : NULL};
    bool loaded = rdb_read(input, &reading) && library_list_install(&reading.libraries, input->error);
    if (loaded) {
        log_notice("Done loading RDB (%s), keys loaded: %" PRIu64 ", keys expired: %" PRIu64
                   ", empty keys skipped: %" PRIu64,
                   reading.header, reading.keys, reading.expired_keys, reading.empty_keys);
        last_keys_loaded = reading.keys;
        last_keys_expired = reading.expired_keys;
        *mark = reading.mark;
        reading.mark = (struct stream_mark){0};
    }
    rdb_reading_release(&reading);
    return loaded;
}

bool loading_replace_data(struct input *input, enum expired_keys expired, void (*progress)(void),
                          struct stream_mark *mark)
{
    loading_begin(input->size, progress);
    loading_follow(input);
    struct keyspace spare = keyspace_new();
    bool loaded = loading_read_rdb(input, &spare, expired, mark);
    if (loaded)
        keyspace_swap(&spare);
    keyspace_free(&spare, FLUSH_IN_BACKGROUND);
    loading_end();
    return loaded;
}

static void write_info(struct buffer *out)
{
    info_count(out, "loading", load.active);
    info_count(out, "async_loading", 0);
    info_count(out, "rdb_last_load_keys_expired", last_keys_expired);
    info_count(out, "rdb_last_load_keys_loaded", last_keys_loaded);
    if (!load.active)
        return;
    double seconds = (double)(clock_monotonic_ms() - load.started_ms) / 1000;
    info_number(out, "loading_start_time", load.started_unix_ms / 1000);
    info_count(out, "loading_total_bytes", load.total_bytes);
    info_count(out, "loading_loaded_bytes", load.loaded_bytes);
    info_line(out, "loading_loaded_perc:%.2f", percent_loaded());
    info_line(out, "loading_eta_seconds:%.0f",
              load.loaded_bytes ? seconds * (100 / percent_loaded() - 1) : 1);
}

static const struct info_part info[] = {{"persistence", write_info}, {0}};

MODULE(loading, .daemons = DAEMON_SERVER, .stage = STAGE_PERSIST, .info = info)
