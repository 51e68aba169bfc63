/* The process and its surroundings: working directory, daemonizing, pid file, service managers. */
#include "base/file.h"
#include "base/log.h"
#include "base/mem.h"
#include "config/option.h"
#include "event/address.h"
#include "service/info.h"
#include "service/module.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define DEFAULT_PID_FILE "/var/run/redoubt.pid"

enum supervisor { SUPERVISOR_UPSTART, SUPERVISOR_SYSTEMD, SUPERVISOR_AUTO, SUPERVISOR_NONE };
static const char *const supervisor_names[] = {"upstart", "systemd", "auto", "no", NULL};

static bool daemonize;
static char *pid_file;
static int wanted_supervisor;

static enum supervisor supervisor = SUPERVISOR_NONE;
static char *written_pid_file;
/* A byte written here lets the process that daemonized exit with success. */
static int launcher_pipe = -1;

static bool parse_dir(const struct option_input *input, struct error *error)
{
    struct slice path = input->words[0];
    if (!option_check_no_nul(path, error))
        return false;
    /* The default must do even in a directory that we may not enter. */
    return slice_is(path, "./") || chdir(path.data) == 0 || error_set(error, "%s", strerror(errno));
}

static void format_dir(struct buffer *out)
{
    char path[PATH_MAX];
    buffer_printf(out, "%s", getcwd(path, sizeof path) ? path : "./");
}

static enum supervisor find_supervisor(void)
{
    bool any = wanted_supervisor == SUPERVISOR_AUTO;
    if ((any || wanted_supervisor == SUPERVISOR_SYSTEMD) && getenv("NOTIFY_SOCKET"))
        return SUPERVISOR_SYSTEMD;
    if ((any || wanted_supervisor == SUPERVISOR_UPSTART) && getenv("UPSTART_JOB"))
        return SUPERVISOR_UPSTART;
    if (!any && wanted_supervisor != SUPERVISOR_NONE)
        log_warning("'supervised %s' has no effect: %s is not set", supervisor_names[wanted_supervisor],
                    wanted_supervisor == SUPERVISOR_SYSTEMD ? "NOTIFY_SOCKET" : "UPSTART_JOB");
    return SUPERVISOR_NONE;
}

/* One datagram to a Unix socket. A name that starts with "@" is in the abstract namespace. */
static void notify_systemd(const char *state)
{
    const char *path = supervisor == SUPERVISOR_SYSTEMD ? getenv("NOTIFY_SOCKET") : NULL;
    if (!path)
        return;
    struct socket_address address;
    int fd = address_from_path(&address, path) ? socket(AF_UNIX, SOCK_DGRAM, 0) : -1;
    if (path[0] == '@') {
        address.path.sun_path[0] = '\0';
        address.size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path));
    }
    if (fd < 0 || sendto(fd, state, strlen(state), 0, &address.any, address.size) < 0)
        log_warning("Cannot notify systemd at %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
}

/* The parent stays until the child listens, so a failed start shows on the terminal and in the status. */
static bool fork_into_background(struct error *error)
{
    int ends[2];
    if (pipe(ends) != 0)
        return error_system(error, "cannot daemonize");
    fflush(NULL);
    pid_t child = fork();
    if (child > 0) {
        close(ends[1]);
        char byte = 0;
        _exit(read(ends[0], &byte, 1) == 1 ? EXIT_SUCCESS : EXIT_FAILURE);
    }
    if (child < 0)
        return error_system(error, "cannot daemonize");
    close(ends[0]);
    launcher_pipe = ends[1];
    fcntl(launcher_pipe, F_SETFD, FD_CLOEXEC);
    setsid();
    return true;
}

static void release_launcher(void)
{
    int nowhere = open("/dev/null", O_RDWR);
    for (int fd = STDIN_FILENO; nowhere >= 0 && fd <= STDERR_FILENO; fd++)
        dup2(nowhere, fd);
    if (nowhere > STDERR_FILENO)
        close(nowhere);
    if (write(launcher_pipe, "", 1) != 1)
        log_verbose("The process that started this one is gone");
    close(launcher_pipe);
}

/* Written in place: the folder is often not ours to create files in. A failure is no reason to stop. */
static void write_pid_file(const char *path)
{
    struct error error;
    char text[32];
    snprintf(text, sizeof text, "%ld\n", (long)getpid());
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
    if (fd < 0 ? error_system(&error, "cannot open %s", path) : file_write(fd, path, slice_of(text), &error))
        written_pid_file = file_absolute_path(path);
    else
        log_warning("No pid file: %s", error.text);
    if (fd >= 0)
        close(fd);
}

static bool detach(struct error *error)
{
    supervisor = find_supervisor();
    return !daemonize || supervisor != SUPERVISOR_NONE || fork_into_background(error);
}

/* Only now, so that a second start on the same port leaves the first one's pid file alone. */
static bool announce_start(struct error *error)
{
    (void)error;
    if (pid_file[0] || launcher_pipe >= 0)
        write_pid_file(pid_file[0] ? pid_file : DEFAULT_PID_FILE);
    if (launcher_pipe >= 0)
        release_launcher();
    notify_systemd("STATUS=Loading\n");
    return true;
}

static void announce_ready(void)
{
    notify_systemd("STATUS=Ready to accept connections\nREADY=1\n");
    if (supervisor == SUPERVISOR_UPSTART)
        raise(SIGSTOP);
}

static void announce_stop(void)
{
    notify_systemd("STOPPING=1\n");
    if (written_pid_file)
        unlink(written_pid_file);
}

static void write_info(struct buffer *out)
{
    info_text(out, "process_supervised", supervisor_names[supervisor]);
}

static const struct option options[] = {
    {"dir", .kind = OPTION_CUSTOM, .flags = OPTION_PROTECTED | OPTION_ALWAYS_WRITTEN, .initial = "./",
     .parse = parse_dir, .format = format_dir,
     .help = "The working directory, which holds the data files and anchors relative paths."},
    {"daemonize", .kind = OPTION_BOOL, .flags = OPTION_IMMUTABLE, .initial = "no", .flag = &daemonize,
     .help = "Runs in the background, unless a service manager supervises the process."},
    {"pidfile", .kind = OPTION_TEXT, .flags = OPTION_IMMUTABLE, .initial = "", .text = &pid_file,
     .help = "A file that holds the process id; a daemon defaults to " DEFAULT_PID_FILE "."},
    {"supervised", .kind = OPTION_CHOICE, .flags = OPTION_IMMUTABLE, .initial = "no",
     .choice = &wanted_supervisor, .choices = supervisor_names,
     .help = "The service manager that is told when the process is ready."},
    {0},
};

static const struct info_part info[] = {{"server", write_info}, {0}};

MODULE(process, .daemons = DAEMON_BOTH, .stage = STAGE_PROCESS, .options = options, .info = info,
       .start = detach, .stop = announce_stop)
MODULE(process_announcements, .daemons = DAEMON_BOTH, .stage = STAGE_LAST, .start = announce_start,
       .ready = announce_ready)
