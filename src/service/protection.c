#include "service/protection.h"

#include "config/option.h"
#include "service/dispatch.h"
#include "service/module.h"
#include "service/reply.h"
#include "service/stats.h"
#include "service/users.h"

enum { FOR_NOBODY, FOR_EVERYBODY, FOR_LOCAL_CLIENTS };

static bool protected_mode;
static int configs_audience;
static int debug_audience;
static const struct command *debug_command;

static bool belongs_to(int audience, const struct client *client)
{
    return audience == FOR_EVERYBODY || (audience == FOR_LOCAL_CLIENTS && client->flags & CLIENT_LOCAL);
}

bool protection_admits(const struct client *client)
{
    return !protected_mode || client->flags & CLIENT_LOCAL || users_need_authentication();
}

bool protection_allows_configs(const struct client *client)
{
    return belongs_to(configs_audience, client);
}

static enum verdict check_debug(struct call *call)
{
    if (LIKELY(call->command != debug_command && call->command->container != debug_command) ||
        belongs_to(debug_audience, call->client))
        return VERDICT_RUN;
    reply_error(call,
                "ERR DEBUG command not allowed. If the enable-debug-command option is set to \"local\", "
                "you can run it from a local connection, otherwise you need to set this option in the "
                "configuration file, and then restart the server.");
    return VERDICT_REFUSED;
}

static bool start(struct error *error)
{
    (void)error;
    debug_command = command_by_name(SLICE("debug"));
    if (debug_command && debug_audience != FOR_EVERYBODY)
        dispatch_set_guard(GUARD_PROTECTED, check_debug);
    return true;
}

static void refuse_strangers(struct client *client)
{
    if (protection_admits(client))
        return;
    resp_write_error(
        &client->output,
        SLICE("DENIED Redoubt is running in protected mode: the default user has no password, so "
              "only local connections are accepted. Set 'requirepass' or, if every host that can "
              "reach this port is trusted, 'protected-mode no'. Either goes in the config file "
              "or, from a local connection, in CONFIG SET."));
    service_stats.rejected_connections++;
    client_close_after_reply(client);
}

static const char *const audiences[] = {
    [FOR_NOBODY] = "no", [FOR_EVERYBODY] = "yes", [FOR_LOCAL_CLIENTS] = "local", NULL};

static const struct option options[] = {
    {"protected-mode", .kind = OPTION_BOOL, .initial = "yes", .flag = &protected_mode,
     .help = "Refuses connections from other hosts while the default user needs no password."},
    {"enable-protected-configs", .kind = OPTION_CHOICE, .flags = OPTION_IMMUTABLE, .initial = "no",
     .choice = &configs_audience, .choices = audiences,
     .help = "Which clients may change, with CONFIG SET, the options that choose where files are written."},
    {"enable-debug-command", .kind = OPTION_CHOICE, .flags = OPTION_IMMUTABLE, .initial = "no",
     .choice = &debug_audience, .choices = audiences, .help = "Which clients may run DEBUG."},
    {0},
};

MODULE(protection, .daemons = DAEMON_BOTH, .stage = STAGE_SERVICE, .options = options, .start = start,
       .client_accepted = refuse_strangers)
