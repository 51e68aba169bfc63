#include "persist/dump.h"

#include "base/cut.h"
#include "base/file.h"
#include "base/log.h"
#include "base/number.h"
#include "config/option.h"
#include "persist/child.h"
#include "persist/disk_guard.h"
#include "persist/loading.h"
#include "persist/retry.h"
#include "persist/save_points.h"
#include "persist/settings.h"
#include "service/info.h"
#include "service/module.h"

#include <errno.h>
#include <signal.h>
#include <unistd.h>

enum { LONGEST_RETRY_WAIT_MS = 5000 };

static char *file_name;
static bool stops_writes, writes_back, deletes_sync_files;

static struct data_lock lock;
/* Of the save that is under way. `dir` and `dbfilename` may change meanwhile. */
static struct path target, draft;
static uint64_t changes_being_saved;

static uint64_t saved_changes, saves;
static int64_t saved_unix_ms, saved_ms;
static struct retry retry;
static bool is_scheduled, is_flushed;

int64_t dump_last_save(void)
{
    return saved_unix_ms / 1000;
}

static bool review_guard(struct error *error)
{
    (void)error;
    disk_guard_set(TROUBLE_DUMP, retry.failures && stops_writes && save_points_exist() ? EIO : 0);
    return true;
}

static void note_saved(uint64_t changes)
{
    clock_refresh();
    saved_changes = changes;
    saved_unix_ms = clock_unix_ms();
    saved_ms = clock_monotonic_ms();
    retry = (struct retry){0};
    review_guard(NULL);
}

void dump_forget_changes(void)
{
    note_saved(feed.changes);
}

/* Saving */

static bool write_dump(struct spool *spool)
{
    return child_write_rdb(spool, (struct rdb_writing){&keyspace, (int)rdb_settings.version}) &&
           file_sync(spool->fd, draft.text, spool->error) &&
           file_rename(draft.text, target.text, spool->error);
}

static void note_background_failure(const struct error *error)
{
    log_warning("Background saving error: %s", error->text);
    retry_note_failure(&retry, LONGEST_RETRY_WAIT_MS);
    review_guard(NULL);
}

static void on_background_save(const struct error *error)
{
    if (error) {
        data_file_remove(draft.text);
        note_background_failure(error);
    } else {
        log_notice("Background saving terminated with success");
        note_saved(changes_being_saved);
    }
}

static bool begin_save(bool (*run)(const struct child_job *job, struct error *error), struct error *error)
{
    saves++;
    is_scheduled = false;
    changes_being_saved = feed.changes;
    target = path_here(file_name);
    draft = data_file_draft(target.text);
    int fd =
        data_lock_take(&lock, target.text, error) ? data_file_create(draft.text, target.text, error) : -1;
    if (fd < 0)
        return false;
    bool begun = run(
        &(struct child_job){CHILD_SAVE, fd, draft.text, writes_back, write_dump, on_background_save}, error);
    close(fd);
    if (!begun)
        data_file_remove(draft.text);
    return begun;
}

void dump_cancel_save(void)
{
    if (!child_cancel(CHILD_SAVE))
        return;
    log_notice("Background saving was stopped");
    data_file_remove(draft.text);
}

bool dump_save(struct error *error)
{
    dump_cancel_save();
    if (!begin_save(child_run_here, error)) {
        log_warning("Error saving DB on disk: %s", error->text);
        return false;
    }
    log_notice("DB saved on disk");
    note_saved(changes_being_saved);
    return true;
}

bool dump_save_in_background(struct error *error)
{
    ASSERT(!child_running());
    if (!begin_save(child_start, error)) {
        note_background_failure(error);
        return false;
    }
    log_notice("Background saving started");
    return true;
}

void dump_schedule(void)
{
    is_scheduled = true;
}

void dump_follow_flush(void)
{
    dump_cancel_save();
    is_flushed = save_points_exist() && !loading_is_active();
}

/* Not inside FLUSHALL: the replication stream does not hold the flush yet, so the mark would be wrong. */
static void save_after_flush(void)
{
    struct error error;
    if (UNLIKELY(is_flushed) && !dump_save(&error))
        dump_schedule();
    is_flushed = false;
}

/* After a failure writes are refused, so waiting for a save point could take for ever. */
static bool save_is_due(void)
{
    return is_scheduled || (retry.failures ? save_points_exist() && retry_is_due(&retry)
                                           : save_point_is_reached(feed.changes - saved_changes,
                                                                   clock_monotonic_ms() - saved_ms));
}

static void tick(void)
{
    struct error error;
    review_guard(&error);
    if (!child_running() && save_is_due())
        dump_save_in_background(&error);
}

/* The file */

bool dump_claim(struct error *error)
{
    struct path path = path_here(file_name);
    if (!save_points_exist())
        return data_lock_is_free(path.text, error);
    if (data_lock_take(&lock, path.text, error))
        return true;
    if (errno == EBUSY)
        return false;
    log_warning("Saving will fail: %s", error->text);
    return data_lock_is_free(path.text, error);
}

void dump_release(void)
{
    data_lock_release(&lock);
}

bool dump_exists(void)
{
    return path_exists(file_name);
}

bool dump_load(struct stream_mark *mark, struct error *error)
{
    struct path path = path_here(file_name);
    struct input input;
    if (!input_open(&input, path.text, error))
        return false;
    bool loaded = loading_replace_data(&input, EXPIRED_DROPPED_UNLESS_MARKED, NULL, mark);
    input_close(&input);
    return loaded || error_prefix(error, "cannot load %s", path.text);
}

/* Replicas that keep no files hold no lock and may share a folder, so the pid tells whose the file is. */
static void remove_if_abandoned(const char *path, struct slice ending, void *context)
{
    (void)context;
    struct slice number;
    uint64_t pid;
    if (!slice_cut(&ending, '.', &number) || !slice_equal(ending, SLICE("incoming")) ||
        !number_parse_uint64(number, &pid) || pid > INT32_MAX || kill((pid_t)pid, 0) == 0 || errno != ESRCH)
        return;
    log_notice("Removing the unfinished file %s", path);
    data_file_remove(path);
}

int dump_create_incoming(struct path *path, struct error *error)
{
    struct path dump = path_here(file_name);
    path_visit_endings(dump.text, remove_if_abandoned, NULL);
    *path = path_format("%s.%ld.incoming", dump.text, (long)getpid());
    return data_file_create(path->text, dump.text, error);
}

/* A replica that keeps no files of its own holds the lock just for the rename. */
static bool replace_with(const char *path, struct error *error)
{
    bool keeps_lock = lock.held || save_points_exist();
    struct path destination = path_here(file_name);
    bool replaced =
        data_lock_take(&lock, destination.text, error) && data_file_rename(path, destination.text, error);
    if (!keeps_lock)
        data_lock_release(&lock);
    return replaced;
}

void dump_adopt(const char *path, bool is_logging)
{
    dump_cancel_save();
    struct error error;
    if (path && (!deletes_sync_files || is_logging || save_points_exist())) {
        if (replace_with(path, &error)) {
            dump_forget_changes();
            return;
        }
        log_warning("The primary's snapshot is not kept as the dump: %s", error.text);
    }
    if (path)
        data_file_remove(path);
    saved_changes -= keyspace_key_count(&keyspace) + 1;
}

static void write_info(struct buffer *out)
{
    bool replicating = child_running() == CHILD_REPLICATION;
    struct child_history history = child_history(CHILD_SAVE);
    info_count(out, "rdb_changes_since_last_save", feed.changes - saved_changes);
    info_count(out, "rdb_bgsave_in_progress", child_running() == CHILD_SAVE || replicating);
    info_number(out, "rdb_last_save_time", dump_last_save());
    info_text(out, "rdb_last_bgsave_status", retry.failures ? "err" : "ok");
    info_number(out, "rdb_last_bgsave_time_sec", history.last_seconds);
    info_number(out, "rdb_current_bgsave_time_sec",
                (replicating ? child_history(CHILD_REPLICATION) : history).current_seconds);
    info_count(out, "rdb_saves", saves);
    info_count(out, "rdb_last_cow_size", history.last_copied_bytes);
}

static const struct info_part info[] = {{"persistence", write_info}, {0}};

static const struct option options[] = {
    {"dbfilename", .kind = OPTION_TEXT, .flags = OPTION_PROTECTED, .text = &file_name,
     .check = check_plain_file_name, .initial = "dump.rdb", .help = "The name of the RDB file in `dir`."},
    {"save", .kind = OPTION_CUSTOM, .flags = OPTION_MANY_WORDS | OPTION_ADDS_UP, .parse = save_points_parse,
     .format = save_points_format, .apply = review_guard, .initial = "3600 1 300 100 60 10000",
     .help = "Pairs of seconds and changes: a snapshot is taken once both of a pair have passed."},
    {"stop-writes-on-bgsave-error", .kind = OPTION_BOOL, .flag = &stops_writes, .apply = review_guard,
     .initial = "yes",
     .help = "Refuses writes while there are save points and the last background save has failed."},
    {"rdb-save-incremental-fsync", .kind = OPTION_BOOL, .flag = &writes_back, .initial = "yes",
     .help = "On Linux, hands a dump to the disk every 4 MB and not all at the end."},
    {"rdb-del-sync-files", .kind = OPTION_BOOL, .flag = &deletes_sync_files, .initial = "no",
     .help = "Makes a replica without persistence delete its primary's snapshot after loading it."},
    {0},
};

MODULE(dump, .daemons = DAEMON_SERVER, .stage = STAGE_PERSIST, .options = options, .info = info, .tick = tick,
       .before_replies = save_after_flush)
