/* Which file a start loads, and what a shutdown saves. */
#include "base/clock.h"
#include "base/log.h"
#include "persist/aof.h"
#include "persist/aof_appender.h"
#include "persist/dump.h"
#include "persist/hooks.h"
#include "persist/loading.h"
#include "persist/save_points.h"
#include "persist/snapshot.h"
#include "service/service.h"

/* The dump also serves when the append-only file is switched on and does not exist yet. */
static bool load_files(struct stream_mark *mark, struct error *error)
{
    int64_t start_us = clock_read_monotonic_us();
    bool has_log;
    if (!aof_load_at_start(&has_log, mark, error))
        return false;
    if (!has_log && !dump_exists())
        return true;
    if (!has_log && !dump_load(mark, error))
        return false;
    log_notice("DB loaded from %s: %.3f seconds", has_log ? "append only file" : "disk",
               (double)(clock_read_monotonic_us() - start_us) / 1e6);
    return true;
}

static void release_files(void)
{
    snapshot_cancel();
    dump_cancel_save();
    aof_release();
    dump_release();
}

static bool load(struct error *error)
{
    struct stream_mark mark = {0};
    dump_forget_changes();
    bool loaded = dump_claim(error) && load_files(&mark, error);
    if (loaded)
        replication_hooks.loaded_at_start(&mark);
    mark_clear(&mark);
    dump_forget_changes();
    if (loaded && aof_begin_logging(error))
        return true;
    release_files();
    return false;
}

static bool prepare_stop(unsigned flags, struct error *error)
{
    bool is_durable = append_log_is_on() && aof_make_durable(error);
    if (append_log_is_on() && !is_durable) {
        if (!(flags & STOP_NO_SAVE) && !loading_is_active())
            return false;
        log_warning("Exiting with an incomplete append-only file: %s", error->text);
    }
    /* A dump of half a load, or of half a script, would replace a good one. */
    if (loading_is_active())
        return true;
    if ((flags & STOP_SAVE) || (save_points_exist() && !(flags & STOP_NO_SAVE))) {
        if (service_is_busy())
            return error_set(error, "a script is running; end it with SCRIPT KILL, or use SHUTDOWN NOSAVE");
        log_notice("Saving the final RDB snapshot before exiting.");
        if (!dump_save(error))
            return false;
        is_durable = true;
    }
    if (is_durable)
        replication_hooks.saved_for_shutdown();
    return true;
}

MODULE(persistence, .daemons = DAEMON_SERVER, .stage = STAGE_PERSIST, .load = load,
       .prepare_stop = prepare_stop, .stop = release_files)
