/* The INFO fields that describe the process. */
#include "base/clock.h"
#include "config/config.h"
#include "service/info.h"
#include "service/listeners.h"
#include "service/service.h"

#include <limits.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

static void write_server(struct buffer *out)
{
    struct utsname system = {0};
    uname(&system);
    info_text(out, "redis_version", REDIS_COMPATIBLE_VERSION);
    /* As in a Redis that was built from a tarball. */
    info_text(out, "redis_git_sha1", "00000000");
    info_number(out, "redis_git_dirty", 0);
    info_text(out, "redis_build_id", "redoubt-" REDOUBT_VERSION);
    info_text(out, "server_name", "redoubt");
    info_text(out, "redoubt_version", REDOUBT_VERSION);
    info_text(out, "redis_mode", modules_daemon() == DAEMON_SENTINEL ? "sentinel" : "standalone");
    info_line(out, "os:%s %s %s", system.sysname, system.release, system.machine);
    info_count(out, "arch_bits", sizeof(void *) * 8);
    info_text(out, "multiplexing_api", loop_poller_name());
    info_text(out, "atomicvar_api", "c11-builtin");
    info_text(out, "monotonic_clock", "POSIX clock_gettime");
    info_line(out, "gcc_version:%d.%d.%d", __GNUC__, __GNUC_MINOR__, __GNUC_PATCHLEVEL__);
    info_number(out, "process_id", getpid());
    info_text(out, "run_id", service_run_id());
    info_number(out, "tcp_port", listeners_port());
    info_number(out, "server_time_usec", clock_read_unix_us());
    info_number(out, "uptime_in_seconds", service_uptime_ms() / 1000);
    info_number(out, "uptime_in_days", service_uptime_ms() / 1000 / 86400);
    char executable[PATH_MAX];
    info_text(out, "executable", realpath("/proc/self/exe", executable) ? executable : "");
    info_text(out, "config_file", config_path() ? config_path() : "");
}

static void write_usage(struct buffer *out, int who, const char *suffix)
{
    struct rusage usage = {0};
    getrusage(who, &usage);
    info_line(out, "used_cpu_sys%s:%ld.%06ld", suffix, (long)usage.ru_stime.tv_sec,
              (long)usage.ru_stime.tv_usec);
    info_line(out, "used_cpu_user%s:%ld.%06ld", suffix, (long)usage.ru_utime.tv_sec,
              (long)usage.ru_utime.tv_usec);
}

static void write_cpu(struct buffer *out)
{
    write_usage(out, RUSAGE_SELF, "");
    write_usage(out, RUSAGE_CHILDREN, "_children");
#ifdef RUSAGE_THREAD
    write_usage(out, RUSAGE_THREAD, "_main_thread");
#endif
}

static const struct info_part info[] = {{"server", write_server}, {"cpu", write_cpu}, {0}};

MODULE(about, .daemons = DAEMON_BOTH, .stage = STAGE_PROCESS, .info = info)
