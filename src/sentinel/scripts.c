#include "sentinel/scripts.h"

#include "base/clock.h"
#include "base/mem.h"
#include "sentinel/announce.h"
#include "sentinel/model.h"
#include "service/service.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/syscall.h>
#endif

enum { QUEUE_MOST = 256, RUNNING_MOST = 16, TRIES_MOST = 10, ARGUMENTS_MOST = 8, POLL_MS = 20 };
enum { EXIT_RETRY = 1, EXIT_NOT_RUN = 2 };

static void advance(void *context);

static const struct sentinel *sentinel;
static struct linked_list queue;
static size_t running;
static struct timer timer = {.fire = advance};

void scripts_start(const struct sentinel *machine)
{
    sentinel = machine;
}

bool scripts_can_run(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0;
}

const struct linked_list *scripts_queue(void)
{
    return &queue;
}

size_t scripts_running(void)
{
    return running;
}

static void discard(struct script_job *job)
{
    list_unlink(&queue, &job->link);
    mem_free(job->argv);
    mem_free(job);
}

static void make_room(void)
{
    LIST_FOR_EACH (link, &queue) {
        struct script_job *job = CONTAINER_OF(link, struct script_job, link);
        if (queue.length >= QUEUE_MOST && !job->pid) {
            log_warning("Too many scripts are waiting: dropping the oldest, %s", job->argv->at[0].data);
            discard(job);
        }
    }
}

void scripts_schedule(size_t argc, const struct slice *argv)
{
    ASSERT(argc <= ARGUMENTS_MOST);
    make_room();
    struct script_job *job = mem_alloc(sizeof *job);
    *job = (struct script_job){.argv = words_copy(argc, argv), .time = clock_monotonic_ms()};
    list_link_tail(&queue, &job->link);
    timer_start(service_loop(), &timer, 0);
}

/* Our own descriptors close on exec, but those that we inherited may not. */
static void close_all_but_standard_descriptors(long limit)
{
#ifdef SYS_close_range
    if (syscall(SYS_close_range, STDERR_FILENO + 1, ~0U, 0) == 0)
        return;
#endif
    for (int fd = STDERR_FILENO + 1; fd < limit; fd++)
        close(fd);
}

static _Noreturn void become_script(char *const *argv, long descriptor_limit)
{
    /* A group of its own, so that a timeout ends its children too. */
    setpgid(0, 0);
    close_all_but_standard_descriptors(descriptor_limit);
    for (int number = 1; number < NSIG; number++)
        (void)signal(number, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    execv(argv[0], argv);
    _exit(EXIT_NOT_RUN);
}

static void retry_or_give_up(struct script_job *job, bool may_retry, int signal_number, int exit_code)
{
    job->pid = 0;
    if (may_retry && job->tries < TRIES_MOST) {
        job->time = clock_monotonic_ms() + (sentinel->timing.script_retry_delay << (job->tries - 1));
        return;
    }
    if (signal_number || exit_code)
        announce(LEVEL_WARNING, "-script-error", "%s %d %d", job->argv->at[0].data, signal_number, exit_code);
    discard(job);
}

static void launch(struct script_job *job)
{
    char *argv[ARGUMENTS_MOST + 1] = {0};
    for (size_t i = 0; i < job->argv->count; i++)
        argv[i] = (char *)job->argv->at[i].data;
    long descriptor_limit = sysconf(_SC_OPEN_MAX);
    job->tries++;
    job->was_killed = false;
    job->time = clock_monotonic_ms();

    /* Until the child has dropped our handlers, a signal must not reach them there. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    job->pid = fork();
    if (job->pid == 0)
        become_script(argv, descriptor_limit);
    int cause = errno;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (job->pid < 0) {
        log_warning("Cannot start the script %s: %s", job->argv->at[0].data, strerror(cause));
        retry_or_give_up(job, true, 0, EXIT_NOT_RUN);
        return;
    }
    setpgid(job->pid, job->pid);
    running++;
    announce(LEVEL_DEBUG, "+script-child", "%ld", (long)job->pid);
}

static void supervise(struct script_job *job)
{
    int status = 0;
    if (waitpid(job->pid, &status, WNOHANG) != 0) {
        int signal_number = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
        int exit_code = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
        running--;
        announce(LEVEL_DEBUG, "-script-child", "%ld %d %d", (long)job->pid, exit_code, signal_number);
        retry_or_give_up(job, signal_number || exit_code == EXIT_RETRY, signal_number, exit_code);
    } else if (!job->was_killed && clock_monotonic_ms() - job->time > sentinel->timing.script_max_runtime) {
        announce(LEVEL_WARNING, "-script-timeout", "%s %ld", job->argv->at[0].data, (long)job->pid);
        kill(-job->pid, SIGKILL);
        job->was_killed = true;
    }
}

static void advance(void *context)
{
    (void)context;
    LIST_FOR_EACH (link, &queue) {
        struct script_job *job = CONTAINER_OF(link, struct script_job, link);
        if (job->pid)
            supervise(job);
        else if (running < RUNNING_MOST && job->time <= clock_monotonic_ms() && !sentinel->is_tilted)
            launch(job);
    }
    if (queue.length)
        timer_start(service_loop(), &timer, POLL_MS);
}
