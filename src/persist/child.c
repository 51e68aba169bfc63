#include "persist/child.h"

#include "base/clock.h"
#include "base/file.h"
#include "event/descriptor.h"
#include "event/jobs.h"
#include "persist/hooks.h"
#include "persist/settings.h"
#include "service/info.h"
#include "service/latency.h"
#include "service/service.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { COPY_MEASURE_PERIOD_MS = 1000, MOST_DESCRIPTORS = 1 << 20 };

/* In memory that the child shares. */
struct report {
    _Atomic uint64_t keys, copied_bytes;
    _Atomic int64_t measured_ms;
    struct error error;
};

static struct {
    struct child_job job;
    pid_t pid;
    int exit_pipe; /* reads as ended once the child is gone */
    int64_t started_ms;
    uint64_t total_keys;
} running;

static struct report *report;
static pid_t parent_pid; /* set in a child only */
static int64_t last_seconds[CHILD_KINDS] = {-1, -1, -1, -1};
static uint64_t last_copied_bytes[CHILD_KINDS];
static uint64_t forks;
static int64_t latest_fork_us;

/* In the child */

/* The pages that either side has written since the fork. Only Linux tells. */
static void measure_copied_memory(void)
{
    static const char field[] = "Private_Dirty:";
    struct buffer text = {0};
    struct error error;
    const char *found = file_read("/proc/self/smaps_rollup", 1 << 16, &text, &error)
                            ? strstr(buffer_text(&text), field)
                            : NULL;
    if (found)
        report->copied_bytes = strtoull(found + strlen(field), NULL, 10) * 1024;
    report->measured_ms = clock_read_monotonic_us() / 1000;
    buffer_release(&text);
}

static void report_progress(const struct spool *spool)
{
    if (getppid() != parent_pid)
        _exit(EXIT_FAILURE);
    report->keys = spool->keys;
    if (clock_read_monotonic_us() / 1000 - report->measured_ms >= COPY_MEASURE_PERIOD_MS)
        measure_copied_memory();
}

static void close_descriptors(int first, int last)
{
#ifdef SYS_close_range
    if (first > last || syscall(SYS_close_range, first, last, 0) == 0)
        return;
#endif
    long limit = sysconf(_SC_OPEN_MAX);
    for (int fd = first; fd <= last && (limit < 0 || fd < limit); fd++)
        close(fd);
}

/* A socket or pipe end that stayed open here would hide the parent's closing it. */
static void close_all_but(int one, int other)
{
    close_descriptors(STDERR_FILENO + 1, MIN(one, other) - 1);
    close_descriptors(MIN(one, other) + 1, MAX(one, other) - 1);
    close_descriptors(MAX(one, other) + 1, MOST_DESCRIPTORS);
}

bool child_run_here(const struct child_job *job, struct error *error)
{
    struct spool spool = {job->fd, job->path, error, job->writes_back, parent_pid ? report_progress : NULL};
    bool written = job->write(&spool);
    buffer_release(&spool.bytes);
    return written;
}

static _Noreturn void be_child(const struct child_job *job, pid_t parent, int exit_pipe)
{
    parent_pid = parent;
    service_enter_child(job->fd);
    close_all_but(job->fd, exit_pipe);
    bool written = child_run_here(job, &report->error);
    measure_copied_memory();
    _exit(written ? EXIT_SUCCESS : EXIT_FAILURE);
}

void child_pace(struct spool *spool)
{
    if (!rdb_settings.key_save_delay)
        return;
    delay_for_key(rdb_settings.key_save_delay);
    if (spool->progress)
        spool->progress(spool);
}

bool child_write_rdb(struct spool *spool, struct rdb_writing writing)
{
    struct stream_mark mark = current_mark();
    writing.compresses = rdb_settings.compression;
    writing.omits_checksum = !rdb_settings.checksum;
    writing.mark = &mark;
    writing.after_key = rdb_settings.key_save_delay ? child_pace : NULL;
    bool written = rdb_write(spool, &writing);
    mark_clear(&mark);
    return written;
}

/* In the parent */

enum child_kind child_running(void)
{
    return running.job.kind;
}

static int64_t seconds_running(void)
{
    return (clock_monotonic_ms() - running.started_ms) / 1000;
}

/* Returns the wait status, or -1 if that was lost. */
static int reap(void)
{
    int status = -1;
    while (waitpid(running.pid, &status, 0) < 0 && errno == EINTR) {
    }
    loop_unwatch(service_loop(), running.exit_pipe);
    close(running.exit_pipe);
    keyspace_set_shared_with_child(false);
    running.job.kind = CHILD_NONE;
    return status;
}

static void on_child_exit(void *context, unsigned ready)
{
    (void)context, (void)ready;
    struct child_job job = running.job;
    int status = reap();
    last_seconds[job.kind] = seconds_running();
    last_copied_bytes[job.kind] = report->copied_bytes;
    struct error error = report->error;
    if (status != -1 && WIFSIGNALED(status))
        error_set(&error, "the child process was ended by signal %d", WTERMSIG(status));
    else if (!error.text[0])
        error_set(&error, "the child process failed");
    job.done(status == 0 ? NULL : &error);
}

static bool clear_report(struct error *error)
{
    if (!report) {
        void *page = mmap(NULL, sizeof *report, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        if (page == MAP_FAILED)
            return error_system(error, "cannot map memory to share with a child process");
        report = page;
    }
    report->keys = report->copied_bytes = 0;
    report->measured_ms = clock_monotonic_ms();
    report->error.text[0] = '\0';
    return true;
}

static pid_t fork_child(const struct child_job *job, int exit_pipe)
{
#ifdef REDOUBT_SANITIZE
    /* The child would inherit any lock that another thread holds inside the sanitizer's allocator. */
    while (jobs_pending(LANE_FREE) || jobs_pending(LANE_DISK))
        usleep(100);
#endif
    pid_t parent = getpid();
    int64_t start_us = clock_read_monotonic_us();
    pid_t pid = fork();
    if (pid == 0)
        be_child(job, parent, exit_pipe);
    if (pid > 0) {
        forks++;
        latest_fork_us = clock_read_monotonic_us() - start_us;
        latency_record("fork", latest_fork_us / 1000);
    }
    return pid;
}

bool child_start(const struct child_job *job, struct error *error)
{
    if (child_running())
        return error_set(error, "another child process is active");
    int ends[2];
    if (!clear_report(error) || !(descriptor_pipe(ends) || error_system(error, "cannot make a pipe")))
        return false;
    pid_t pid = loop_watch(service_loop(), ends[0], LOOP_READABLE, on_child_exit, NULL)
                    ? fork_child(job, ends[1])
                    : -1;
    descriptor_abandon(ends[1]);
    if (pid < 0) {
        error_system(error, "cannot fork");
        loop_unwatch(service_loop(), ends[0]);
        close(ends[0]);
        return false;
    }
    running.job = *job;
    running.pid = pid;
    running.exit_pipe = ends[0];
    running.started_ms = clock_monotonic_ms();
    running.total_keys = keyspace_key_count(&keyspace);
    keyspace_set_shared_with_child(true);
    return true;
}

bool child_cancel(enum child_kind kind)
{
    if (child_running() != kind || kind == CHILD_NONE)
        return false;
    kill(running.pid, SIGKILL);
    reap();
    return true;
}

struct child_history child_history(enum child_kind kind)
{
    return (struct child_history){last_seconds[kind], child_running() == kind ? seconds_running() : -1,
                                  last_copied_bytes[kind]};
}

static void write_progress(struct buffer *out)
{
    bool active = child_running();
    uint64_t copied = active ? report->copied_bytes : 0, keys = active ? report->keys : 0;
    uint64_t total = active ? running.total_keys : 0;
    info_count(out, "current_cow_peak", copied);
    info_count(out, "current_cow_size", copied);
    info_number(out, "current_cow_size_age",
                active ? MAX(clock_monotonic_ms() - report->measured_ms, 0) / 1000 : 0);
    info_line(out, "current_fork_perc:%.2f", total ? 100.0 * (double)keys / (double)total : 0);
    info_count(out, "current_save_keys_processed", keys);
    info_count(out, "current_save_keys_total", total);
    info_count(out, "module_fork_in_progress", 0);
    info_count(out, "module_fork_last_cow_size", 0);
}

static void write_stats(struct buffer *out)
{
    info_number(out, "latest_fork_usec", latest_fork_us);
    info_count(out, "total_forks", forks);
}

static void reset_stats(void)
{
    forks = 0;
    latest_fork_us = 0;
}

/* A launcher may have left SIGCHLD ignored, which loses a child's status. A file size limit is to fail the
 * write, as a full disk does, and not to kill the process. */
static bool prepare_signals(struct error *error)
{
    (void)error;
    signal(SIGCHLD, SIG_DFL);
    signal(SIGXFSZ, SIG_IGN);
    return true;
}

static const struct info_part info[] = {{"persistence", write_progress}, {"stats", write_stats}, {0}};

MODULE(snapshot_child, .daemons = DAEMON_SERVER, .stage = STAGE_PERSIST, .info = info,
       .start = prepare_signals, .reset_stats = reset_stats)
