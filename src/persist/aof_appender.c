#include "persist/aof_appender.h"

#include "base/clock.h"
#include "base/file.h"
#include "base/log.h"
#include "config/option.h"
#include "event/jobs.h"
#include "persist/child.h"
#include "persist/data_file.h"
#include "persist/disk_guard.h"
#include "persist/hooks.h"
#include "service/dispatch.h"
#include "service/info.h"
#include "service/latency.h"
#include "service/module.h"
#include "service/output.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

enum { SYNC_PERIOD_MS = 1000, QUICKLY_SYNCED_BYTES = 1 << 20, KEPT_BUFFER_BYTES = 8 << 20 };

enum policy { SYNC_EVERY_SECOND, SYNC_ALWAYS, SYNC_NEVER };
static const char *const policy_names[] = {"everysec", "always", "no", NULL};

static int policy;
static bool spares_disk_for_children, stamps_time;

static struct log_file {
    int fd;
    struct path path;
    uint64_t size, synced_size;
    /* Places in the replication stream, or -1. */
    int64_t written_offset, synced_offset, marked_offset;
    int64_t stamped_second;
    bool has_stray_tail, is_failing, was_asked_to_sync;
    int lost_sync;
} file = {.fd = -1};

/* The disk thread uses this, and the file's descriptor and path, while `is_running`. */
static struct {
    bool is_running;
    int64_t started_ms, offset;
    uint64_t size;
    int cause;
    struct error error;
} background;

static bool is_on, is_in_force, announced_always;
static uint64_t late_syncs;
/* Under `always`: the ids of the clients whose writes are not on disk yet. */
static struct buffer unconfirmed_writers;

static bool is_open(void)
{
    return file.fd >= 0;
}

static void note_writer(struct feed_sink *unused)
{
    (void)unused;
    const struct call *call = policy == SYNC_ALWAYS ? dispatch_current() : NULL;
    if (!call || (call->client->flags & (CLIENT_REPLAYING | CLIENT_INTERNAL)) ||
        (call->flags & (CMD_READONLY | CMD_WRITE | CMD_MAY_REPLICATE)) == CMD_READONLY)
        return;
    struct slice id = {(const char *)&call->client->id, sizeof call->client->id};
    struct slice noted = buffer_slice(&unconfirmed_writers);
    if (!noted.len || !slice_equal(slice_skip(noted, noted.len - id.len), id))
        buffer_append(&unconfirmed_writers, id);
}

static struct feed_sink sink = {.target = FEED_FILE, .committed = note_writer};

/* Their writes are applied and may yet reach the disk, so neither OK nor an error would be true. */
static void disconnect_unconfirmed_writers(void)
{
    for (size_t at = 0; at < unconfirmed_writers.len; at += sizeof(uint64_t)) {
        uint64_t id;
        memcpy(&id, unconfirmed_writers.data + at, sizeof id);
        struct client *client = client_by_id(id);
        if (client)
            client_close(client);
    }
    unconfirmed_writers.len = 0;
}

bool append_log_is_on(void)
{
    return is_on;
}

static bool may_sync(void)
{
    return !spares_disk_for_children || !child_running();
}

bool append_log_syncs_always(void)
{
    return is_on && policy == SYNC_ALWAYS && may_sync();
}

static bool announce_policy(struct error *error)
{
    (void)error;
    if (announced_always != append_log_syncs_always()) {
        announced_always = !announced_always;
        replication_hooks.log_changed();
    }
    return true;
}

int64_t append_log_synced_offset(void)
{
    return is_in_force && is_open() ? file.synced_offset : -1;
}

static void note_synced(uint64_t size, int64_t offset)
{
    file.synced_size = size;
    if (file.synced_offset == offset || file.lost_sync)
        return;
    file.synced_offset = offset;
    if (is_in_force)
        replication_hooks.log_changed();
}

static void note_failure(int cause, const struct error *error)
{
    if (!file.is_failing)
        log_warning("Error writing to the AOF file, so writes are refused: %s", error->text);
    file.is_failing = true;
    disk_guard_set(TROUBLE_APPEND, cause ? cause : EIO);
}

/* Syncing in the background */

static void sync_on_disk_thread(void *context)
{
    (void)context;
    background.cause = file_sync(file.fd, file.path.text, &background.error) ? 0 : errno;
}

static void on_background_sync(void *context)
{
    (void)context;
    background.is_running = false;
    late_syncs += clock_monotonic_ms() - background.started_ms > 2 * SYNC_PERIOD_MS;
    if (background.cause) {
        file.lost_sync = background.cause;
        note_failure(background.cause, &background.error);
    } else {
        note_synced(background.size, background.size == file.size ? file.written_offset : background.offset);
    }
}

static void start_background_sync(void)
{
    if (background.is_running)
        return;
    background.is_running = true;
    background.started_ms = clock_monotonic_ms();
    background.size = file.size;
    background.offset = file.written_offset;
    jobs_submit(LANE_DISK, sync_on_disk_thread, on_background_sync, NULL);
}

static void await_background_sync(void)
{
    if (background.is_running)
        jobs_drain(LANE_DISK);
}

bool appender_prepare_sync(void)
{
    if (file.size - file.synced_size <= QUICKLY_SYNCED_BYTES || file.was_asked_to_sync) {
        file.was_asked_to_sync = background.is_running && file.was_asked_to_sync;
        return !background.is_running || background.started_ms + SYNC_PERIOD_MS < clock_monotonic_ms();
    }
    file.was_asked_to_sync = true;
    start_background_sync();
    return false;
}

/* Writing */

static bool cut_stray_tail(struct error *error)
{
    if (file.has_stray_tail && ftruncate(file.fd, (off_t)file.size) != 0)
        return error_system(error, "cannot truncate %s", file.path.text);
    file.has_stray_tail = false;
    return true;
}

static bool append(struct slice bytes, uint64_t *size, struct error *error)
{
    *size += bytes.len;
    return !bytes.len || file_write(file.fd, file.path.text, bytes, error);
}

static bool append_with_annotations(struct slice units, bool with_mark, uint64_t *size, struct error *error)
{
    struct buffer stamp = {0}, ending = {0};
    if (stamps_time && units.len && clock_unix_ms() / 1000 > file.stamped_second) {
        file.stamped_second = clock_unix_ms() / 1000;
        buffer_printf(&stamp, "#TS:%" PRId64 "\r\n", file.stamped_second);
    }
    if (with_mark) {
        struct stream_mark mark = {0};
        replication_hooks.describe(&mark);
        mark_write_annotations(&mark, &ending);
        mark_clear(&mark);
    }
    int64_t start_us = latency_threshold_ms() && units.len ? clock_read_monotonic_us() : 0;
    bool written = append(buffer_slice(&stamp), size, error) && append(units, size, error) &&
                   append(buffer_slice(&ending), size, error);
    int cause = errno;
    if (start_us)
        latency_record("aof-write", (clock_read_monotonic_us() - start_us) / 1000);
    buffer_release(&stamp);
    buffer_release(&ending);
    errno = cause;
    return written;
}

/* What this turn wrote is written again after a failure; what earlier turns wrote is no longer in memory. */
static bool sync_here(struct error *error)
{
    int64_t start_us = clock_read_monotonic_us();
    if (!file_sync(file.fd, file.path.text, error)) {
        file.lost_sync = file.size > file.synced_size ? errno : 0;
        return false;
    }
    latency_record("aof-fsync-always", (clock_read_monotonic_us() - start_us) / 1000);
    return true;
}

static bool write_pending(bool syncs, bool with_mark, struct error *error)
{
    if (syncs)
        await_background_sync();
    if (file.lost_sync)
        return error_set(error, "%s cannot be trusted after a failed fsync", file.path.text);
    struct slice units = feed_committed_bytes(&sink);
    int64_t offset = replication_hooks.offset();
    with_mark |= syncs && (units.len || offset != file.marked_offset) && append_log_syncs_always() &&
                 replication_hooks.marks_every_write();
    uint64_t size = file.size;
    if (!cut_stray_tail(error) || !append_with_annotations(units, with_mark, &size, error) ||
        (syncs && size > file.synced_size && !sync_here(error))) {
        note_failure(errno, error);
        file.has_stray_tail = true;
        cut_stray_tail(&(struct error){0});
        return false;
    }
    if (units.len)
        feed_drop_bytes(&sink, units.len);
    if (units.len || with_mark)
        file.marked_offset = with_mark ? offset : -1;
    file.size = size;
    file.written_offset = offset;
    unconfirmed_writers.len = 0;
    if (file.is_failing) {
        log_warning("The AOF file can be written again");
        file.is_failing = false;
        disk_guard_set(TROUBLE_APPEND, 0);
    }
    if (syncs || size == file.synced_size)
        note_synced(size, offset);
    return true;
}

bool appender_sync(bool with_mark, struct error *error)
{
    return write_pending(true, with_mark, error);
}

static void end_turn(void)
{
    if (!is_on)
        return;
    struct error error;
    announce_policy(&error);
    if (is_open() && (file.is_failing || !write_pending(append_log_syncs_always(), false, &error)))
        disconnect_unconfirmed_writers();
}

static void tick(void)
{
    if (!is_open())
        return;
    struct error error;
    announce_policy(&error);
    if (file.is_failing)
        write_pending(append_log_syncs_always(), false, &error);
    if (policy == SYNC_EVERY_SECOND && may_sync() && file.size > file.synced_size && !file.lost_sync &&
        clock_monotonic_ms() - background.started_ms >= SYNC_PERIOD_MS)
        start_background_sync();
    if (!sink.pending.len && sink.pending.capacity > KEPT_BUFFER_BYTES)
        buffer_release(&sink.pending);
}

/* The file's life */

void appender_close(void)
{
    if (!is_open())
        return;
    await_background_sync();
    close(file.fd);
    file = (struct log_file){.fd = -1};
    feed_attach(&sink, false);
    buffer_release(&sink.pending);
    disconnect_unconfirmed_writers();
    disk_guard_set(TROUBLE_APPEND, 0);
}

void appender_open(int fd, const char *path, uint64_t size)
{
    appender_close();
    int64_t offset = replication_hooks.offset();
    file = (struct log_file){fd, path_format("%s", path), size, size, offset, offset, .marked_offset = -1};
    sink.selected_db = -1;
    feed_attach(&sink, true);
}

void appender_set_standing(bool on, bool in_force)
{
    bool comes_into_force = in_force && !is_in_force;
    is_on = on;
    output_wait_for_turn_end(on);
    is_in_force = in_force;
    announce_policy(NULL);
    if (comes_into_force)
        replication_hooks.log_changed();
}

uint64_t appender_size(void)
{
    return file.size;
}

int appender_lost_sync(void)
{
    return file.lost_sync;
}

static void write_info(struct buffer *out)
{
    bool failing = disk_guard_cause(TROUBLE_APPEND) || disk_guard_cause(TROUBLE_LOST_SYNC);
    info_text(out, "aof_last_write_status", failing ? "err" : "ok");
    if (!is_on)
        return;
    info_count(out, "aof_buffer_length", sink.pending.len);
    info_count(out, "aof_pending_bio_fsync", background.is_running);
    info_count(out, "aof_delayed_fsync", late_syncs);
}

static void reset_stats(void)
{
    late_syncs = 0;
}

static const struct info_part info[] = {{"persistence", write_info}, {0}};

static const struct option options[] = {
    {"appendfsync", .kind = OPTION_CHOICE, .choice = &policy, .choices = policy_names,
     .apply = announce_policy, .initial = "everysec",
     .help =
         "When the append-only file is synced: before each reply, once a second, or as the system likes."},
    {"no-appendfsync-on-rewrite", .kind = OPTION_BOOL, .flag = &spares_disk_for_children,
     .apply = announce_policy, .initial = "no",
     .help = "Does not sync the append-only file while a snapshot is being written."},
    {"aof-timestamp-enabled", .kind = OPTION_BOOL, .flag = &stamps_time, .initial = "no",
     .help = "Notes the time in the append-only file, once in each second that has a write."},
    {0},
};

/* The last stage, so that the turn's write includes what other modules do before replies. */
MODULE(aof_appender, .daemons = DAEMON_SERVER, .stage = STAGE_LAST, .options = options, .info = info,
       .tick = tick, .before_replies = end_turn, .before_busy_replies = end_turn, .reset_stats = reset_stats)
