#include "base/mem.h"
#include "cli/arguments.h"
#include "cli/bulk.h"
#include "cli/console.h"
#include "cli/execute.h"
#include "cli/shell.h"
#include "cli/status.h"
#include "cli/terminal.h"
#include "service/service.h"

#include <stdio.h>

static bool run_commands(struct session *session)
{
    const struct options *options = session->options;
    if (!options->word_count && !options->script_path)
        return shell_run(session);
    struct error error;
    struct words *command = arguments_to_command(options, &error);
    if (!command)
        return console_complain("%s", error.text);
    bool succeeded = execute(session, command, options->repeat);
    mem_free(command);
    return succeeded;
}

static bool run_in_bulk(struct session *session)
{
    enum mode mode = session->options->mode;
    bool (*run)(struct session *, struct error *) = mode == MODE_SCAN   ? bulk_scan
                                                    : mode == MODE_PIPE ? bulk_pipe
                                                                        : bulk_fetch_snapshot;
    struct error error;
    return (session_connect(session, &error) && run(session, &error)) || console_complain("%s", error.text);
}

static int run(const struct options *options)
{
    if (options->mode == MODE_STATUS)
        return (int)status_run(options);
    struct session session = session_new(options);
    bool succeeded = options->mode == MODE_COMMAND ? run_commands(&session) : run_in_bulk(&session);
    session_release(&session);
    return !succeeded;
}

int main(int argc, char **argv)
{
    static struct options options;
    static struct buffer password;
    struct error error;
    if (!options_parse(&options, argc, argv, &error)) {
        console_complain("redoubt-cli: %s", error.text);
        return options.mode == MODE_STATUS ? HEALTH_UNKNOWN : 1;
    }
    if (options.mode == MODE_HELP) {
        options_print_usage();
        return 0;
    }
    if (options.mode == MODE_VERSION) {
        puts("redoubt-cli " REDOUBT_VERSION);
        return 0;
    }
    if (options.password_in_arguments && !options.no_password_warning)
        console_complain("Warning: other users of this machine can see a password on the command line.");
    if (options.ask_password) {
        if (!terminal_read_secret("Password: ", &password))
            return !console_complain("redoubt-cli: --askpass: no password was given");
        options.login.password = buffer_slice(&password);
    }
    signal(SIGPIPE, SIG_IGN);
    return run(&options);
}
