/* The log's options, and syslog. */
#include "base/file.h"
#include "base/log.h"
#include "base/mem.h"
#include "config/config.h"
#include "service/module.h"

#include <syslog.h>

static int level;
static char *log_file;
static bool uses_syslog;
static char *syslog_name;
static int facility;

static const char *const level_names[] = {"debug", "verbose", "notice", "warning", "nothing", NULL};
static const char *const facility_names[] = {"user",   "local0", "local1", "local2", "local3",
                                             "local4", "local5", "local6", "local7", NULL};
static const int facilities[] = {LOG_USER,   LOG_LOCAL0, LOG_LOCAL1, LOG_LOCAL2, LOG_LOCAL3,
                                 LOG_LOCAL4, LOG_LOCAL5, LOG_LOCAL6, LOG_LOCAL7};

static void copy_to_syslog(enum log_level message_level, const char *message)
{
    static const int priorities[] = {LOG_DEBUG, LOG_INFO, LOG_NOTICE, LOG_WARNING, LOG_WARNING};
    syslog(priorities[message_level], "%s", message);
}

static bool apply_level(struct error *error)
{
    (void)error;
    log_set_level((enum log_level)level);
    return true;
}

static bool start(struct error *error)
{
    if (log_file[0]) {
        /* The log stays where it is when `dir` changes. */
        char *path = file_absolute_path(log_file);
        bool opened = log_set_file(path, error);
        mem_free(path);
        if (!opened)
            return false;
    }
    if (uses_syslog) {
        openlog(syslog_name, LOG_PID | LOG_NDELAY, facilities[facility]);
        log_set_mirror(copy_to_syslog);
    }
    apply_level(error);
    config_log_ignored();
    return true;
}

static const struct option options[] = {
    {"loglevel", .kind = OPTION_CHOICE, .initial = "notice", .choice = &level, .choices = level_names,
     .apply = apply_level, .help = "The least important kind of message that is logged."},
    {"logfile", .kind = OPTION_TEXT, .flags = OPTION_IMMUTABLE, .initial = "", .text = &log_file,
     .help = "The log's file; empty means standard output."},
    {"syslog-enabled", .kind = OPTION_BOOL, .flags = OPTION_IMMUTABLE, .initial = "no", .flag = &uses_syslog,
     .help = "Sends the log to syslog as well."},
    {"syslog-ident", .kind = OPTION_TEXT, .flags = OPTION_IMMUTABLE, .initial = "redoubt",
     .text = &syslog_name, .help = "The program's name in syslog."},
    {"syslog-facility", .kind = OPTION_CHOICE, .flags = OPTION_IMMUTABLE, .initial = "local0",
     .choice = &facility, .choices = facility_names, .help = "The facility in syslog."},
    {0},
};

MODULE(logging, .daemons = DAEMON_BOTH, .stage = STAGE_PROCESS, .options = options, .start = start)
