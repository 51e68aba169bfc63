/* The command line. */
#pragma once

#include "cli/format.h"
#include "cli/remote.h"

enum { MOST_SENTINELS = 16, DEFAULT_PORT = 6379, DEFAULT_SENTINEL_PORT = 26379 };

enum mode { MODE_COMMAND, MODE_STATUS, MODE_SCAN, MODE_PIPE, MODE_RDB, MODE_HELP, MODE_VERSION };

struct options {
    enum mode mode;

    struct place server;
    struct credentials login, sentinel_login;
    bool ask_password, password_in_arguments, no_password_warning;
    int64_t db;
    int protocol;   /* 0 leaves the server's default */
    int timeout_ms; /* for connecting; 0 if not given */
    struct place sentinels[MOST_SENTINELS];
    size_t sentinel_count;
    const char *group; /* NULL for the only one */

    struct format format;
    bool show_pushes, fail_on_error;

    char **words; /* the command */
    size_t word_count;
    int64_t repeat; /* negative is forever */
    int interval_ms;
    bool quoted_input, last_from_stdin;
    const char *stdin_tag, *script_path;

    const char *pattern, *rdb_path;
    int64_t scan_count;
    int pipe_timeout_ms;
    bool watch;
};

/* The options point into `argv`, which may be changed. */
bool options_parse(struct options *options, int argc, char **argv, struct error *error);
void options_print_usage(void);
