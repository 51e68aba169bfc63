/* The CONFIG command. */
#include "base/glob.h"
#include "base/log.h"
#include "config/config.h"
#include "service/module.h"
#include "service/protection.h"
#include "service/reply.h"

/* If a pattern asks for `name`, sets it to what the reply calls it: an exact name is echoed as typed. */
static bool is_asked_for(const struct call *call, const struct option *option, struct slice *name)
{
    for (size_t i = 2; i < call->argc; i++) {
        if (slice_is(call->argv[i], name->data)) {
            *name = call->argv[i];
            return true;
        }
        if (!(option->flags & OPTION_HIDDEN) && glob_match_any_case(call->argv[i], *name))
            return true;
    }
    return false;
}

static bool reply_if_asked(struct call *call, const struct option *option, const char *spelling)
{
    if (!spelling || option->kind == OPTION_DIRECTIVE)
        return false;
    struct slice name = slice_of(spelling);
    if (!is_asked_for(call, option, &name))
        return false;
    struct buffer value = {0};
    config_format(option, &value);
    reply_bulk(call, name);
    reply_bulk(call, buffer_slice(&value));
    buffer_release(&value);
    return true;
}

/* CONFIG GET pattern [pattern ...] */
static void get(struct call *call)
{
    size_t mark = reply_mark(call);
    size_t count = 0;
    for (size_t i = 0; i < config_option_count(); i++) {
        const struct option *option = config_option_at(i);
        count += reply_if_asked(call, option, option->name);
        count += reply_if_asked(call, option, option->alias);
    }
    reply_close(call, mark, RESP_MAP, count);
}

/* CONFIG SET option value [option value ...] */
static void set(struct call *call)
{
    struct error error;
    if (call->argc % 2)
        reply_syntax_error(call);
    else if (config_set(call->argv + 2, call->argc / 2 - 1, protection_allows_configs(call->client), &error))
        reply_ok(call);
    else
        reply_error(call, "ERR %s", error.text);
}

/* CONFIG REWRITE */
static void rewrite(struct call *call)
{
    struct error error;
    if (config_rewrite(&error)) {
        log_notice("CONFIG REWRITE wrote %s", config_path());
        reply_ok(call);
    } else if (config_path()) {
        log_warning("CONFIG REWRITE failed: %s", error.text);
        reply_error(call, "ERR Rewriting config file: %s", error.text);
    } else {
        reply_error(call, "ERR %s", error.text);
    }
}

/* CONFIG RESETSTAT */
static void resetstat(struct call *call)
{
    MODULES_CALL(reset_stats, );
    reply_ok(call);
}

enum { CONFIG_FLAGS = CMD_ADMIN | CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE };

static const struct command_spec commands[] = {
    {"config", NULL, -2, .summary = "Reads and changes the configuration."},
    {"config|get", get, -3, CONFIG_FLAGS, .syntax = "pattern [pattern ...]",
     .summary = "Returns the options whose names match, with their values."},
    {"config|set", set, -4, CONFIG_FLAGS | CMD_SECRET, .syntax = "option value [option value ...]",
     .summary = "Changes options, all of them or none."},
    {"config|rewrite", rewrite, 2, CONFIG_FLAGS,
     .summary = "Writes the present settings to the config file."},
    {"config|resetstat", resetstat, 2, CONFIG_FLAGS, .summary = "Zeroes the counters that INFO shows."},
    {0},
};

MODULE(config, .daemons = DAEMON_SERVER, .commands = commands)
