/* The `rename-command` directive. */
#include "config/option.h"
#include "service/command.h"
#include "service/module.h"
#include "service/redis_only.h"

static bool parse(const struct option_input *input, struct error *error)
{
    if (input->count != 2)
        return error_set(error, "wrong number of arguments");
    struct command *command = command_for_request(1, input->words);
    if (!command)
        return redis_only_command(input->words[0]) ||
               error_set(error, "there is no command '%s'", input->words[0].data);
    return command_rename(command, input->words[1]) || error_set(error, "the new name is already taken");
}

static const struct option options[] = {
    {"rename-command", .kind = OPTION_DIRECTIVE, .flags = OPTION_SECRET, .parse = parse,
     .help = "Gives a command another name, or with an empty one removes it."},
    {0},
};

MODULE(rename_command, .daemons = DAEMON_BOTH, .options = options)
