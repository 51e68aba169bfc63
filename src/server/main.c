#include "base/log.h"
#include "config/config.h"
#include "service/service.h"

#include <stdio.h>
#include <time.h>

static const char usage[] = "Usage: redoubt-server [file.conf] [--option value ...] [--sentinel]\n"
                            "       redoubt-sentinel file.conf [--option value ...]\n"
                            "       redoubt-server --version | --help\n"
                            "\n"
                            "The file has redis.conf's syntax; - reads it from standard input.\n"
                            "Options on the command line come after the file's.\n"
                            "\n"
                            "Examples:\n"
                            "  redoubt-server --port 7000\n"
                            "  redoubt-server server.conf --replicaof 127.0.0.1 7000\n"
                            "  redoubt-sentinel sentinel.conf\n";

static bool is_either(const char *argument, const char *short_form, const char *long_form)
{
    return strcmp(argument, short_form) == 0 || strcmp(argument, long_form) == 0;
}

static bool is_option(const char *argument)
{
    return strncmp(argument, "--", 2) == 0;
}

/* A bare --sentinel picks the daemon and is removed; with words after it, it is also a directive. */
static enum daemon choose_daemon(int *argc, char **argv)
{
    const char *slash = strrchr(argv[0], '/');
    bool sentinel = strstr(slash ? slash : argv[0], "-sentinel") != NULL;
    int kept = 1;
    for (int i = 1; i < *argc; i++) {
        bool flag = strcmp(argv[i], "--sentinel") == 0;
        sentinel |= flag;
        bool before_file = i == 1 && (i + 2 >= *argc || is_option(argv[i + 2]));
        if (!flag || (i + 1 < *argc && !is_option(argv[i + 1]) && !before_file))
            argv[kept++] = argv[i];
    }
    *argc = kept;
    return sentinel ? DAEMON_SENTINEL : DAEMON_SERVER;
}

int main(int argc, char **argv)
{
    if (argc == 2 && is_either(argv[1], "-v", "--version")) {
        printf("Redoubt server v=%s redis_version=%s poller=%s bits=%zu\n", REDOUBT_VERSION,
               REDIS_COMPATIBLE_VERSION, loop_poller_name(), sizeof(void *) * 8);
        return 0;
    }
    if (argc == 2 && is_either(argv[1], "-h", "--help")) {
        fputs(usage, stdout);
        return 0;
    }
    tzset();
    enum daemon daemon = choose_daemon(&argc, argv);
    log_set_role(daemon == DAEMON_SENTINEL ? 'X' : 'M');
    modules_setup(daemon);

    struct error error;
    const char *path = argc > 1 && !is_option(argv[1]) ? argv[1] : NULL;
    int first_option = path ? 2 : 1;
    if (!config_load(path, argc - first_option, argv + first_option, &error)) {
        fprintf(stderr, "*** FATAL CONFIG FILE ERROR (Redoubt %s) ***\n%s\n", REDOUBT_VERSION, error.text);
        return 1;
    }
    service_run(&error);
    log_warning("Can't start: %s", error.text);
    if (log_has_file())
        fprintf(stderr, "Can't start: %s\n", error.text);
    return 1;
}
