#include "persist/aof.h"

#include "base/file.h"
#include "base/log.h"
#include "config/option.h"
#include "event/descriptor.h"
#include "persist/aof_appender.h"
#include "persist/aof_commands.h"
#include "persist/aof_folder.h"
#include "persist/aof_replay.h"
#include "persist/child.h"
#include "persist/disk_guard.h"
#include "persist/loading.h"
#include "persist/retry.h"
#include "persist/settings.h"
#include "service/dispatch.h"
#include "service/info.h"
#include "service/service.h"

#include <fcntl.h>
#include <unistd.h>

/* Each failed rewrite of a file that is on leaves one more increment, so those are tried more rarely. */
enum { LONGEST_START_WAIT_MS = 5000, LONGEST_REWRITE_WAIT_MS = 10 * 60 * 1000 };

enum state { AOF_OFF, AOF_STARTING, AOF_ON };

static bool is_wanted, has_rdb_base, cuts_torn_end, writes_back;
static char *file_name, *folder_name;
static int64_t rewrite_percentage, rewrite_least_bytes;

static enum state state;
static struct aof_folder folder;
/* The manifest that the running rewrite will put in force. */
static struct manifest plan;
static bool is_scheduled;
static struct retry retry;
static uint64_t rewrites;
/* Of the listed files but the appender's, and of all just after the last rewrite or the start. */
static uint64_t closed_bytes, rewritten_bytes;

static void set_state(enum state next)
{
    state = next;
    if (state != AOF_STARTING)
        disk_guard_set(TROUBLE_LOST_SYNC, 0);
    appender_set_standing(state != AOF_OFF, state == AOF_ON);
}

static void measure_closed_files(void)
{
    uint64_t size = aof_folder_size(&folder);
    closed_bytes = size - MIN(size, appender_size());
}

static uint64_t current_bytes(void)
{
    return closed_bytes + appender_size();
}

static bool open_folder(struct error *error)
{
    return aof_folder_open(&folder, folder_name, file_name, error);
}

static void append_to_last_of(const struct manifest *manifest, int fd, uint64_t size)
{
    appender_open(fd, aof_folder_path(&folder, manifest_last(manifest, false)->name).text, size);
}

/* Lists one more increment and appends to it. The earlier ones must be synced: only the last may be torn. */
static bool add_increment(struct error *error)
{
    struct manifest extended = manifest_copy(&folder.manifest);
    int fd = aof_folder_create(&folder, PART_INCREMENT, &extended, error);
    if (fd >= 0 && !aof_folder_commit(&folder, &extended, error))
        fd = descriptor_abandon(fd);
    aof_folder_drop_plan(&folder, &extended);
    if (fd < 0)
        return false;
    append_to_last_of(&folder.manifest, fd, 0);
    measure_closed_files();
    return true;
}

/* Rewriting */

static bool write_base(struct spool *spool)
{
    const struct rdb_writing writing = {&keyspace, (int)rdb_settings.version, .is_append_base = true};
    return (has_rdb_base ? child_write_rdb(spool, writing) : aof_write_commands(spool)) &&
           file_sync(spool->fd, spool->path, spool->error);
}

/* Sends the writes from now on to a file of their own, which joins the plan. */
static bool split_log(struct error *error)
{
    if (state == AOF_OFF)
        return true;
    if (state == AOF_STARTING) {
        int fd = aof_folder_create(&folder, PART_INCREMENT, &plan, error);
        if (fd >= 0)
            append_to_last_of(&plan, fd, 0);
        return fd >= 0;
    }
    /* An empty increment will do. The commit settles what an earlier, failed one left on disk. */
    if (!appender_sync(false, error) ||
        !(appender_size() ? add_increment(error) : aof_folder_commit(&folder, &folder.manifest, error)))
        return false;
    const struct aof_part *increment = manifest_last(&folder.manifest, false);
    manifest_add(&plan, increment->name, increment->sequence, false);
    return true;
}

static void drop_plan(void)
{
    if (state == AOF_STARTING)
        appender_close();
    aof_folder_drop_plan(&folder, &plan);
    if (state == AOF_OFF)
        aof_folder_close(&folder);
}

static bool fail_rewrite(const struct error *error)
{
    log_warning("The AOF rewrite failed: %s", error->text);
    retry_note_failure(&retry, state == AOF_STARTING ? LONGEST_START_WAIT_MS : LONGEST_REWRITE_WAIT_MS);
    drop_plan();
    return false;
}

static bool finish_rewrite(struct error *error)
{
    if ((state == AOF_STARTING && !appender_sync(false, error)) || !aof_folder_commit(&folder, &plan, error))
        return fail_rewrite(error);
    retry = (struct retry){0};
    measure_closed_files();
    rewritten_bytes = current_bytes();
    if (state == AOF_STARTING)
        set_state(AOF_ON);
    drop_plan();
    return true;
}

static void on_rewrite_child(const struct error *failure)
{
    struct error error;
    if (failure)
        fail_rewrite(failure);
    else if (finish_rewrite(&error))
        log_notice("Background AOF rewrite finished successfully");
}

static bool begin_rewrite(bool (*run)(const struct child_job *job, struct error *error), struct error *error)
{
    is_scheduled = false;
    if ((state != AOF_ON && !open_folder(error)) || !split_log(error))
        return fail_rewrite(error);
    int fd = aof_folder_create(&folder, has_rdb_base ? PART_RDB_BASE : PART_COMMAND_BASE, &plan, error);
    if (fd < 0)
        return fail_rewrite(error);
    struct path path = aof_folder_path(&folder, manifest_last(&plan, true)->name);
    bool begun = run(
        &(struct child_job){CHILD_REWRITE, fd, path.text, writes_back, write_base, on_rewrite_child}, error);
    close(fd);
    return begun || fail_rewrite(error);
}

static void cancel_rewrite(void)
{
    if (!child_cancel(CHILD_REWRITE))
        return;
    log_notice("The AOF rewrite was stopped");
    drop_plan();
}

static bool rewrite_here(struct error *error)
{
    cancel_rewrite();
    return begin_rewrite(child_run_here, error) && finish_rewrite(error);
}

bool aof_rewrite_in_background(struct error *error)
{
    ASSERT(!child_running());
    rewrites++;
    if (!begin_rewrite(child_start, error))
        return false;
    log_notice("Background append only file rewriting started");
    return true;
}

void aof_schedule_rewrite(void)
{
    is_scheduled = true;
}

/* Switching on and off */

/* A fork in the middle of a transaction or a script would capture half of it. */
static bool may_fork_now(void)
{
    const struct call *call = dispatch_current();
    return !child_running() && !service_is_busy() && !loading_is_active() && !(call && call->parent);
}

static bool start_afresh(struct error *error)
{
    cancel_rewrite();
    set_state(AOF_STARTING);
    appender_close();
    retry = (struct retry){0};
    return !may_fork_now() || aof_rewrite_in_background(error);
}

void aof_restart(void)
{
    struct error error;
    if (state == AOF_OFF)
        cancel_rewrite();
    else
        start_afresh(&error);
}

void aof_release(void)
{
    cancel_rewrite();
    appender_close();
    aof_folder_close(&folder);
}

static void switch_off(void)
{
    struct error error;
    if (state == AOF_ON && !appender_sync(false, &error))
        log_warning("The AOF is switched off without its last writes: %s", error.text);
    aof_release();
    set_state(AOF_OFF);
    is_scheduled = false;
}

/* During a load, the next tick does it. */
static bool follow_option(struct error *error)
{
    if (is_wanted == (state != AOF_OFF) || loading_is_active())
        return true;
    if (is_wanted && start_afresh(error))
        return true;
    switch_off();
    return !is_wanted;
}

/* The next start will look in the new `dir`. */
static void follow_working_directory(void)
{
    if (state == AOF_OFF || !folder.lock.held || strcmp(folder.path.text, path_here(folder_name).text) == 0)
        return;
    log_notice("The append-only file starts afresh in %s", path_here(folder_name).text);
    struct error error;
    if (state == AOF_ON)
        appender_sync(false, &error);
    aof_release();
    start_afresh(&error);
}

static bool has_outgrown_its_base(void)
{
    double grown = (double)current_bytes() - (double)rewritten_bytes;
    return rewrite_percentage && current_bytes() > (uint64_t)rewrite_least_bytes &&
           grown * 100 >= (double)rewritten_bytes * (double)rewrite_percentage;
}

static void tick(void)
{
    struct error error;
    follow_option(&error);
    follow_working_directory();
    if (appender_lost_sync()) {
        log_warning("Rewriting the AOF, since a failed fsync may have lost a part of it");
        disk_guard_set(TROUBLE_LOST_SYNC, appender_lost_sync());
        start_afresh(&error);
    }
    bool is_needed = state == AOF_STARTING || (state == AOF_ON && has_outgrown_its_base());
    if ((is_scheduled || (is_needed && retry_is_due(&retry))) && !child_running() && appender_prepare_sync())
        aof_rewrite_in_background(&error);
}

/* Loading and stopping */

bool aof_load_at_start(bool *found, struct stream_mark *mark, struct error *error)
{
    if (is_wanted && (!open_folder(error) || !aof_folder_take_in_old_file(&folder, error)))
        return false;
    *found = folder.manifest.count > 0;
    return !*found || aof_replay(folder.path.text, &folder.manifest, cuts_torn_end, mark, error);
}

/* What a killed server wrote last may not have been synced. */
static bool continue_last_file(struct error *error)
{
    struct path path = aof_folder_path(&folder, folder.manifest.parts[folder.manifest.count - 1].name);
    int fd = open(path.text, O_WRONLY | O_APPEND | O_CLOEXEC);
    if (fd < 0)
        return error_system(error, "cannot open %s", path.text);
    bool synced = file_sync(fd, path.text, error);
    if (!synced || !manifest_last(&folder.manifest, false)) {
        close(fd);
        return synced && add_increment(error);
    }
    appender_open(fd, path.text, path_size(path.text));
    return true;
}

bool aof_begin_logging(struct error *error)
{
    if (!is_wanted) {
        aof_folder_close(&folder);
        return true;
    }
    if (!folder.manifest.count) {
        log_notice("Creating the append-only file from the %zu keys in memory",
                   keyspace_key_count(&keyspace));
        set_state(AOF_STARTING);
        return rewrite_here(error);
    }
    if (!continue_last_file(error))
        return false;
    measure_closed_files();
    rewritten_bytes = current_bytes();
    set_state(AOF_ON);
    return true;
}

bool aof_reload(struct error *error)
{
    if (state == AOF_STARTING || (state == AOF_OFF && child_running() == CHILD_REWRITE))
        return error_set(error, "the append-only file waits for its rewrite");
    struct stream_mark mark = {0};
    bool loaded = (state == AOF_ON ? appender_sync(false, error) : open_folder(error)) &&
                  (folder.manifest.count || error_set(error, "there is no append-only file")) &&
                  aof_replay(folder.path.text, &folder.manifest, cuts_torn_end, &mark, error);
    mark_clear(&mark);
    if (state == AOF_OFF)
        aof_folder_close(&folder);
    return loaded;
}

bool aof_make_durable(struct error *error)
{
    if (!service_is_busy())
        follow_working_directory();
    if (state == AOF_ON && appender_sync(true, error))
        return true;
    if (state == AOF_ON && !appender_lost_sync())
        return false;
    if (service_is_busy())
        return error_set(
            error, "the append-only file is not complete, and cannot be rewritten while the server is busy");
    cancel_rewrite();
    set_state(AOF_STARTING);
    appender_close();
    return rewrite_here(error);
}

static void write_info(struct buffer *out)
{
    struct child_history history = child_history(CHILD_REWRITE);
    bool is_rewriting = child_running() == CHILD_REWRITE;
    bool is_waiting = is_scheduled || (state == AOF_STARTING && !is_rewriting);
    info_count(out, "aof_enabled", state != AOF_OFF);
    info_count(out, "aof_rewrite_in_progress", is_rewriting);
    info_count(out, "aof_rewrite_scheduled", is_waiting);
    info_number(out, "aof_last_rewrite_time_sec", history.last_seconds);
    info_number(out, "aof_current_rewrite_time_sec", history.current_seconds);
    info_text(out, "aof_last_bgrewrite_status", retry.failures ? "err" : "ok");
    info_count(out, "aof_rewrites", rewrites);
    info_count(out, "aof_rewrites_consecutive_failures", retry.failures);
    info_count(out, "aof_last_cow_size", history.last_copied_bytes);
    if (state == AOF_OFF)
        return;
    info_count(out, "aof_current_size", current_bytes());
    info_count(out, "aof_base_size", rewritten_bytes);
    info_count(out, "aof_pending_rewrite", is_waiting);
}

static const struct info_part info[] = {{"persistence", write_info}, {0}};

static const struct option options[] = {
    {"appendonly", .kind = OPTION_BOOL, .flag = &is_wanted, .apply = follow_option, .initial = "no",
     .help = "Logs every write to the append-only file, and loads that at the start."},
    {"appendfilename", .kind = OPTION_TEXT, .flags = OPTION_IMMUTABLE, .text = &file_name,
     .check = check_plain_file_name, .initial = "appendonly.aof",
     .help = "What the names of the append-only file's parts start with."},
    {"appenddirname", .kind = OPTION_TEXT, .flags = OPTION_IMMUTABLE, .text = &folder_name,
     .check = check_plain_file_name, .initial = "appendonlydir",
     .help = "The folder in `dir` that holds the append-only file's parts."},
    {"aof-use-rdb-preamble", .kind = OPTION_BOOL, .flag = &has_rdb_base, .initial = "yes",
     .help = "Writes the base of the append-only file as RDB, which is smaller and faster than commands."},
    {"aof-load-truncated", .kind = OPTION_BOOL, .flag = &cuts_torn_end, .initial = "yes",
     .help = "Cuts off an unfinished last command or transaction at the start, and does not stop."},
    {"aof-rewrite-incremental-fsync", .kind = OPTION_BOOL, .flag = &writes_back, .initial = "yes",
     .help = "On Linux, hands a new base to the disk every 4 MB and not all at the end."},
    {"auto-aof-rewrite-percentage", .kind = OPTION_INTEGER, .number = &rewrite_percentage, .min = 0,
     .max = INT32_MAX, .initial = "100",
     .help = "Rewrites the append-only file once it has grown by this share; 0 never does."},
    {"auto-aof-rewrite-min-size", .kind = OPTION_MEMORY, .number = &rewrite_least_bytes, .min = 0,
     .max = INT64_MAX, .initial = "64mb",
     .help = "The size below which the append-only file is not rewritten by itself."},
    {0},
};

MODULE(aof, .daemons = DAEMON_SERVER, .stage = STAGE_PERSIST, .options = options, .info = info, .tick = tick)
