#include "cli/options.h"

#include "base/cut.h"
#include "cli/uri.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MOST_SECONDS = 1000000 };

// clang-format off
enum flag_id {
    HOST, PORT, SOCKET, URI, PASSWORD, USER, ASK_PASSWORD, NO_WARNING, DB, RESP_2, RESP_3, TIMEOUT,
    SENTINEL, GROUP, SENTINEL_USER, SENTINEL_PASSWORD, WATCH,
    REPEAT, INTERVAL, LAST_FROM_STDIN, STDIN_TAG, QUOTED_INPUT, EVAL, FAIL_ON_ERROR,
    RAW, NO_RAW, CSV, JSON, QUOTED_JSON, ITEM_END, REPLY_END, SHOW_PUSHES,
    SCAN, PATTERN, SCAN_COUNT, PIPE, PIPE_TIMEOUT, RDB, HELP, VERSION,
};
// clang-format on

static const struct flag {
    enum flag_id id;
    const char *name, *value, *help;
} flags[] = {
    {HOST, "-h", "HOST", "The server's host (127.0.0.1)."},
    {PORT, "-p", "PORT", "The server's port (6379)."},
    {SOCKET, "-s", "PATH", "A Unix socket, in place of host and port."},
    {URI, "-u", "URI", "redis://[[user:]password@]host[:port][/db]"},
    {PASSWORD, "-a", "PASSWORD", "Safer: REDISCLI_AUTH in the environment."},
    {PASSWORD, "--pass", "PASSWORD", "The same as -a."},
    {USER, "--user", "NAME", "The user to log in as."},
    {ASK_PASSWORD, "--askpass", NULL, "Asks for the password."},
    {NO_WARNING, "--no-auth-warning", NULL, "No warning about a password in the arguments."},
    {DB, "-n", "DB", "The database number."},
    {RESP_2, "-2", NULL, "Speaks RESP2."},
    {RESP_3, "-3", NULL, "Speaks RESP3."},
    {TIMEOUT, "-t", "SECONDS", "The limit on connecting."},
    {SENTINEL, "--sentinel", "HOST:PORT,...", "Sentinels to ask for the primary."},
    {GROUP, "--name", "GROUP", "Needed if they watch several groups."},
    {SENTINEL_USER, "--sentinel-user", "NAME", "The user on the sentinels."},
    {SENTINEL_PASSWORD, "--sentinel-pass", "PASSWORD", "Or REDOUBT_SENTINEL_AUTH; else the server's."},
    {WATCH, "--watch", NULL, "With status: follows the group live."},
    {REPEAT, "-r", "COUNT", "Repeats the command; -1 is forever."},
    {INTERVAL, "-i", "SECONDS", "The pause in -r, --scan and --watch."},
    {LAST_FROM_STDIN, "-x", NULL, "Standard input is the last argument."},
    {STDIN_TAG, "-X", "TAG", "Standard input replaces the argument TAG."},
    {QUOTED_INPUT, "--quoted-input", NULL, "Reads quotes and escapes in arguments."},
    {EVAL, "--eval", "FILE", "Runs a script: key ... , argument ..."},
    {FAIL_ON_ERROR, "-e", NULL, "An error reply ends the run with status 1."},
    {RAW, "--raw", NULL, "Bare values, as when not on a terminal."},
    {NO_RAW, "--no-raw", NULL, "Quoted values with types, as on a terminal."},
    {CSV, "--csv", NULL, "A line of comma-separated values."},
    {JSON, "--json", NULL, "JSON; implies -3 unless -2 is given."},
    {QUOTED_JSON, "--quoted-json", NULL, "The same in ASCII, with \\xHH escapes."},
    {ITEM_END, "-d", "TEXT", "Stands between raw values (a newline)."},
    {REPLY_END, "-D", "TEXT", "Ends a raw reply (a newline)."},
    {SHOW_PUSHES, "--show-pushes", "yes|no", "Prints RESP3 pushes (on a terminal)."},
    {SCAN, "--scan", NULL, "Lists the keys."},
    {PATTERN, "--pattern", "GLOB", "With --scan: only matching keys."},
    {SCAN_COUNT, "--count", "N", "With --scan: keys to ask for at a time (100)."},
    {PIPE, "--pipe", NULL, "Sends standard input as it is, for bulk loads."},
    {PIPE_TIMEOUT, "--pipe-timeout", "SECONDS", "The silence that ends --pipe (30); 0 is never."},
    {RDB, "--rdb", "FILE", "Fetches a snapshot; - is standard output."},
    {HELP, "--help", NULL, "Prints this text."},
    {VERSION, "--version", NULL, "Prints the version."},
    {VERSION, "-v", NULL, "The same as --version."},
};

void options_print_usage(void)
{
    puts("Usage: redoubt-cli [option ...] [command [argument ...]]\n"
         "       redoubt-cli --sentinel HOST:PORT [--name GROUP] status [--watch]\n\n"
         "Without a command, it reads commands from the terminal or standard input.\n"
         "status exits with 0 (healthy), 1 (degraded), 2 (no primary) or 3 (unknown).\n");
    for (const struct flag *flag = flags; flag < flags + COUNT_OF(flags); flag++)
        printf("  %s %-*s %s\n", flag->name, 25 - (int)strlen(flag->name), flag->value ? flag->value : "",
               flag->help);
}

static bool parse_seconds(const char *text, int *ms, struct error *error)
{
    char *end;
    double seconds = strtod(text, &end);
    if (end == text || *end || !(seconds >= 0 && seconds <= MOST_SECONDS))
        return error_set(error, "'%s' is not a number of seconds from 0 to %d", text, MOST_SECONDS);
    *ms = MAX((int)(seconds * 1000), seconds > 0);
    return true;
}

static bool parse_number(const char *text, int64_t least, int64_t *number, struct error *error)
{
    return (number_parse_int64(slice_of(text), number) && *number >= least) ||
           error_set(error, "'%s' is not a whole number of %d or more", text, (int)least);
}

static bool add_sentinels(struct options *options, struct slice list, struct error *error)
{
    for (bool more = true; more;) {
        struct slice address;
        more = slice_cut(&list, ',', &address);
        if (options->sentinel_count == MOST_SENTINELS)
            return error_set(error, "at most %d sentinels can be given", MOST_SENTINELS);
        struct place *place = &options->sentinels[options->sentinel_count++];
        place->port = DEFAULT_SENTINEL_PORT;
        if (!place_parse(place, address))
            return error_set(error, "'%.*s' is not HOST:PORT", SLICE_FORMAT(address));
    }
    return true;
}

static bool set_mode(struct options *options, enum mode mode, struct error *error)
{
    if (options->mode != MODE_COMMAND && options->mode != mode)
        return error_set(error, "only one of status, --scan, --pipe and --rdb can be given");
    options->mode = mode;
    return true;
}

/* What only matters until all flags are read. */
struct parse {
    struct options *options;
    const char *socket;
};

// clang-format off
static bool apply(struct parse *parse, enum flag_id id, char *value, struct error *error)
{
    struct options *options = parse->options;
    struct slice text = slice_of(value);
    switch (id) {
    case HOST: return place_set_host(&options->server, text) || error_set(error, "'%s' is not a host", value);
    case PORT: return place_set_port(&options->server, text) || error_set(error, "'%s' is not a port", value);
    case SOCKET: parse->socket = value; break;
    case URI: return uri_parse(value, &options->server, &options->login, &options->db, error);
    case PASSWORD: options->login.password = text; break;
    case USER: options->login.user = text; break;
    case ASK_PASSWORD: options->ask_password = true; break;
    case NO_WARNING: options->no_password_warning = true; break;
    case DB: return parse_number(value, 0, &options->db, error);
    case RESP_2: options->protocol = RESP2; break;
    case RESP_3: options->protocol = RESP3; break;
    case TIMEOUT: return parse_seconds(value, &options->timeout_ms, error);
    case SENTINEL: return add_sentinels(options, text, error);
    case GROUP: options->group = value; break;
    case SENTINEL_USER: options->sentinel_login.user = text; break;
    case SENTINEL_PASSWORD: options->sentinel_login.password = text; break;
    case WATCH: options->watch = true; break;
    case REPEAT: return parse_number(value, -1, &options->repeat, error);
    case INTERVAL: return parse_seconds(value, &options->interval_ms, error);
    case LAST_FROM_STDIN: options->last_from_stdin = true; break;
    case STDIN_TAG: options->stdin_tag = value; break;
    case QUOTED_INPUT: options->quoted_input = true; break;
    case EVAL: options->script_path = value; break;
    case FAIL_ON_ERROR: options->fail_on_error = true; break;
    case RAW: options->format.style = STYLE_RAW; break;
    case NO_RAW: options->format.style = STYLE_TERMINAL; break;
    case CSV: options->format.style = STYLE_CSV; break;
    case JSON: options->format.style = STYLE_JSON; break;
    case QUOTED_JSON: options->format.style = STYLE_QUOTED_JSON; break;
    case ITEM_END: options->format.item_end = text; break;
    case REPLY_END: options->format.reply_end = text; break;
    case SHOW_PUSHES:
        options->show_pushes = slice_is(text, "yes") || slice_is(text, "y");
        return options->show_pushes || slice_is(text, "no") || slice_is(text, "n") ||
               error_set(error, "'%s' is not yes or no", value);
    case SCAN: return set_mode(options, MODE_SCAN, error);
    case PATTERN: options->pattern = value; break;
    case SCAN_COUNT: return parse_number(value, 1, &options->scan_count, error);
    case PIPE: return set_mode(options, MODE_PIPE, error);
    case PIPE_TIMEOUT: return parse_seconds(value, &options->pipe_timeout_ms, error);
    case RDB: options->rdb_path = value; return set_mode(options, MODE_RDB, error);
    case HELP: options->mode = MODE_HELP; break;
    case VERSION: options->mode = MODE_VERSION; break;
    }
    return true;
}
// clang-format on

static const struct flag *find_flag(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        if (strcmp(flags[i].name, name) == 0)
            return &flags[i];
    return NULL;
}

static bool read_arguments(struct parse *parse, int argc, char **argv, struct error *error)
{
    struct options *options = parse->options;
    int at = 1;
    for (; at < argc; at++) {
        char *word = argv[at];
        if (options->mode == MODE_COMMAND && !options->script_path && slice_is(slice_of(word), "status")) {
            options->mode = MODE_STATUS;
            continue;
        }
        if (word[0] != '-')
            break;
        const struct flag *flag = find_flag(argc == 2 && strcmp(word, "-h") == 0 ? "--help" : word);
        if (!flag && strcmp(word, "--tls") == 0)
            return error_set(error, "--tls: Redoubt has no TLS");
        if (!flag)
            return error_set(error, "unknown option '%s'; --help lists the options", word);
        if (flag->value && ++at == argc)
            return error_set(error, "%s must be followed by %s", word, flag->value);
        if (!apply(parse, flag->id, argv[at], error))
            return error_prefix(error, "%s", word);
    }
    options->words = argv + at;
    options->word_count = (size_t)(argc - at);
    return true;
}

static bool check_combination(const struct options *options, struct error *error)
{
    bool has_command = options->word_count || options->script_path;
    if (options->mode != MODE_COMMAND && has_command)
        return error_set(error, "status, --scan, --pipe and --rdb take no command");
    if (options->watch && options->mode != MODE_STATUS)
        return error_set(error, "--watch goes with status");
    if (options->pattern && options->mode != MODE_SCAN)
        return error_set(error, "--pattern goes with --scan");
    if (options->group && !options->sentinel_count)
        return error_set(error, "--name goes with --sentinel");
    if (options->last_from_stdin && options->stdin_tag)
        return error_set(error, "only one of -x and -X can be given");
    if ((options->last_from_stdin || options->stdin_tag || options->repeat != 1) && !has_command)
        return error_set(error, "-x, -X and -r need a command");
    return true;
}

static void default_password(struct credentials *login, const char *variable)
{
    const char *password = getenv(variable);
    if (!login->password.data && password)
        login->password = slice_of(password);
}

bool options_parse(struct options *options, int argc, char **argv, struct error *error)
{
    bool on_terminal = isatty(STDOUT_FILENO);
    *options = (struct options){
        .server = {"127.0.0.1", 0},
        .format = {on_terminal ? STYLE_TERMINAL : STYLE_RAW, SLICE("\n"), SLICE("\n")},
        .show_pushes = on_terminal,
        .repeat = 1,
        .scan_count = 100,
        .pipe_timeout_ms = 30000,
    };
    struct parse parse = {options};
    if (!read_arguments(&parse, argc, argv, error))
        return false;
    if (options->mode == MODE_HELP || options->mode == MODE_VERSION)
        return true;

    if (!options->server.port)
        options->server.port = options->mode == MODE_STATUS ? DEFAULT_SENTINEL_PORT : DEFAULT_PORT;
    if (parse.socket) {
        options->server.port = 0;
        if (!place_set_host(&options->server, slice_of(parse.socket)))
            return error_set(error, "-s: '%s' is not the path of a socket", parse.socket);
    }
    if (options->mode == MODE_STATUS && !options->sentinel_count)
        options->sentinels[options->sentinel_count++] = options->server;
    if (!options->protocol && options->format.style >= STYLE_JSON)
        options->protocol = RESP3;
    options->password_in_arguments = options->login.password.data || options->sentinel_login.password.data;
    default_password(&options->login, "REDISCLI_AUTH");
    default_password(&options->sentinel_login, "REDOUBT_SENTINEL_AUTH");
    if (options->login.user.data && !options->login.password.data && !options->ask_password)
        return error_set(error, "--user needs a password: give -a, --askpass or REDISCLI_AUTH");
    if (options->sentinel_login.user.data && !options->sentinel_login.password.data)
        return error_set(error, "--sentinel-user needs --sentinel-pass or REDOUBT_SENTINEL_AUTH");
    return check_combination(options, error);
}
