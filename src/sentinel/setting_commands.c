/* The operator's commands that read and change settings. Each change is all or nothing. */
#include "base/glob.h"
#include "base/mem.h"
#include "config/config.h"
#include "sentinel/daemon.h"
#include "sentinel/link.h"
#include "sentinel/output.h"
#include "sentinel/scripts.h"
#include "sentinel/settings.h"
#include "sentinel/storage.h"
#include "service/args.h"
#include "service/module.h"

#define SHOWN(word) SLICE_FORMAT_MAX(word, 128)

static struct slice without_secret(const struct tunable *tunable, struct slice value)
{
    return tunable && tunable->flags & TUNABLE_SECRET ? SLICE("******") : value;
}

static void save_and_reply(struct call *call, struct watch *watch)
{
    output_save(daemon_sentinel());
    sentinel_end_input(daemon_sentinel(), watch);
    storage_reply_when_saved(call->client);
}

/* The links to the group's nodes, or for NULL those to peers. */
static void reconnect(const struct watch *watch)
{
    struct sentinel *sentinel = daemon_sentinel();
    LIST_FOR_EACH (item, &sentinel->links) {
        struct link *link = CONTAINER_OF(item, struct link, in_sentinel);
        if (link->node_of == watch)
            link_restart(sentinel, link);
    }
}

static bool check_script(struct call *call, const struct tunable *tunable, struct slice value)
{
    if (daemon_sentinel()->settings.deny_scripts_reconfig)
        return reply_error(call,
                           "ERR Reconfiguration of scripts path is denied for security reasons. Check the "
                           "deny-scripts-reconfig configuration directive in your Sentinel configuration");
    char *path = mem_copy_text(value);
    bool is_usable = value.len == 0 || scripts_can_run(path);
    mem_free(path);
    bool notifies = tunable->offset == offsetof(struct watch_settings, notification_script);
    return is_usable || reply_error(call, "ERR %s script seems non existing or non executable",
                                    notifies ? "Notification" : "Client reconfiguration");
}

/* The number of values after the option at `index`. */
static size_t value_count(const struct call *call, size_t index)
{
    return arg_is(call, index, "rename-command") ? 2 : 1;
}

static bool check_group_option(struct call *call, size_t index)
{
    struct slice name = call->argv[index];
    size_t values = value_count(call, index);
    const struct tunable *tunable = tunable_find(group_tunables, name);
    if ((!tunable && values == 1) || index + values >= call->argc)
        return reply_error(call, "ERR Unknown option or number of arguments for SENTINEL SET '%.*s'",
                           SHOWN(name));
    for (size_t i = index + 1; i <= index + values; i++) {
        struct slice value = call->argv[i];
        if (tunable ? !tunable_accepts(tunable, value) : !settings_is_command_name(value))
            return reply_error(call, "ERR Invalid argument '%.*s' for SENTINEL SET '%.*s'",
                               SHOWN(without_secret(tunable, value)), SHOWN(name));
    }
    return !tunable || !(tunable->flags & TUNABLE_SCRIPT) ||
           check_script(call, tunable, call->argv[index + 1]);
}

static void set_group_option(struct watch *watch, const struct slice *words)
{
    const struct member *primary = &watch->primary->member;
    const struct tunable *tunable = tunable_find(group_tunables, words[0]);
    if (tunable) {
        tunable_set(tunable, &watch->settings, words[1]);
        output_member_event_with(primary, LEVEL_WARNING, "+set", "%s %.*s", tunable->name,
                                 SLICE_FORMAT(without_secret(tunable, words[1])));
    } else {
        settings_rename_command(&watch->settings, words[1], words[2]);
        output_member_event_with(primary, LEVEL_WARNING, "+set", "rename-command %.*s %.*s",
                                 SLICE_FORMAT(words[1]), SLICE_FORMAT(words[2]));
    }
    if (!tunable || tunable->flags & TUNABLE_CREDENTIAL)
        reconnect(watch);
}

/* SENTINEL SET name option value [option value ...] */
static void set(struct call *call)
{
    struct watch *watch = daemon_begin_group_command(call);
    if (!watch)
        return;
    for (size_t i = 3; i < call->argc; i += 1 + value_count(call, i))
        if (!check_group_option(call, i))
            return;
    for (size_t i = 3; i < call->argc; i += 1 + value_count(call, i))
        set_group_option(watch, call->argv + i);
    save_and_reply(call, watch);
}

static bool is_wanted(const struct call *call, const char *name)
{
    for (size_t i = 3; i < call->argc; i++)
        if (glob_match_any_case(call->argv[i], slice_of(name)))
            return true;
    return false;
}

static void config_get(struct call *call)
{
    size_t mark = reply_mark(call);
    size_t count = 0;
    for (const struct tunable *tunable = sentinel_tunables; tunable->name; tunable++) {
        char storage[NUMBER_TEXT_SIZE];
        if (tunable->flags & TUNABLE_FILE_ONLY || !is_wanted(call, tunable->name))
            continue;
        reply_text(call, tunable->name);
        reply_bulk(call, tunable_get(tunable, &daemon_sentinel()->settings, storage));
        count++;
    }
    if (is_wanted(call, "loglevel")) {
        struct buffer level = {0};
        config_format(config_find(SLICE("loglevel")), &level);
        reply_text(call, "loglevel");
        reply_bulk(call, buffer_slice(&level));
        buffer_release(&level);
        count++;
    }
    reply_close(call, mark, RESP_MAP, count);
}

static bool is_log_level(struct slice value)
{
    const char *const *choice = config_find(SLICE("loglevel"))->choices;
    while (*choice && !slice_is(value, *choice))
        choice++;
    return *choice != NULL;
}

static bool check_config_pair(struct call *call, size_t index)
{
    struct slice name = call->argv[index];
    const struct tunable *tunable = tunable_find(sentinel_tunables, name);
    if (tunable ? tunable->flags & TUNABLE_FILE_ONLY : !slice_is(name, "loglevel"))
        return reply_error(call, "ERR Invalid argument '%.*s' to SENTINEL CONFIG SET", SHOWN(name));
    for (size_t earlier = 3; earlier < index; earlier += 2)
        if (arg_is(call, earlier, tunable ? tunable->name : "loglevel"))
            return reply_error(call, "ERR Duplicate argument '%.*s' to SENTINEL CONFIG SET", SHOWN(name));
    if (index + 1 == call->argc)
        return reply_error(call, "ERR Missing argument '%.*s' value", SHOWN(name));
    struct slice value = call->argv[index + 1];
    return (tunable ? tunable_accepts(tunable, value) : is_log_level(value)) ||
           reply_error(call, "ERR Invalid value '%.*s' to SENTINEL CONFIG SET '%.*s'",
                       SHOWN(without_secret(tunable, value)), SHOWN(name));
}

static void config_set_pairs(struct call *call)
{
    for (size_t i = 3; i < call->argc; i += 2)
        if (!check_config_pair(call, i))
            return;
    struct sentinel *sentinel = daemon_begin_command();
    for (size_t i = 3; i < call->argc; i += 2) {
        const struct tunable *tunable = tunable_find(sentinel_tunables, call->argv[i]);
        struct error error;
        if (!tunable) {
            config_set(call->argv + i, 1, false, &error);
            continue;
        }
        tunable_set(tunable, &sentinel->settings, call->argv[i + 1]);
        if (tunable->flags & TUNABLE_CREDENTIAL)
            reconnect(NULL);
    }
    save_and_reply(call, NULL);
}

static void config(struct call *call)
{
    if (arg_is(call, 2, "get"))
        config_get(call);
    else if (arg_is(call, 2, "set") && call->argc >= 5)
        config_set_pairs(call);
    else
        reply_error(call, "ERR Only SENTINEL CONFIG GET <param> [<param> <param> ...]/ SET <param> <value> "
                          "[<param> <value> ...] are supported.");
}

static void flush_config(struct call *call)
{
    daemon_begin_command();
    save_and_reply(call, NULL);
}

static void reply_periods(struct call *call)
{
    size_t mark = reply_mark(call);
    size_t count = 0;
    for (const struct tunable *tunable = timing_tunables; tunable->name; tunable++, count++) {
        char storage[NUMBER_TEXT_SIZE];
        reply_text(call, tunable->name);
        reply_bulk(call, tunable_get(tunable, &daemon_sentinel()->timing, storage));
    }
    reply_close(call, mark, RESP_MAP, count);
}

static bool check_period(struct call *call, size_t index)
{
    struct slice name = call->argv[index];
    const struct tunable *tunable = tunable_find(timing_tunables, name);
    if (!tunable || index + 1 == call->argc)
        return reply_error(call, "ERR Unknown option or number of arguments for SENTINEL DEBUG '%.*s'",
                           SHOWN(name));
    return tunable_accepts(tunable, call->argv[index + 1]) ||
           reply_error(call, "ERR Invalid argument '%.*s' for SENTINEL DEBUG '%.*s'",
                       SHOWN(call->argv[index + 1]), SHOWN(name));
}

/* SENTINEL DEBUG [period milliseconds ...] */
static void debug(struct call *call)
{
    if (call->argc == 2) {
        reply_periods(call);
        return;
    }
    for (size_t i = 2; i < call->argc; i += 2)
        if (!check_period(call, i))
            return;
    struct sentinel *sentinel = daemon_begin_command();
    for (size_t i = 2; i < call->argc; i += 2)
        tunable_set(tunable_find(timing_tunables, call->argv[i]), &sentinel->timing, call->argv[i + 1]);
    sentinel_end_input(sentinel, NULL);
    reply_ok(call);
}

static void simulate_failure(struct call *call)
{
    unsigned flags = 0;
    for (size_t i = 2; i < call->argc; i++) {
        if (arg_is(call, i, "crash-after-election")) {
            flags |= CRASH_AFTER_ELECTION;
        } else if (arg_is(call, i, "crash-after-promotion")) {
            flags |= CRASH_AFTER_PROMOTION;
        } else if (arg_is(call, i, "help")) {
            reply_array(call, 2);
            reply_text(call, "crash-after-election");
            reply_text(call, "crash-after-promotion");
            return;
        } else {
            reply_error(call, "ERR Unknown failure simulation specified");
            return;
        }
    }
    if (flags)
        log_warning(
            "Failure simulation: this sentinel will exit in the middle of the next failover that it leads");
    daemon_simulate_failure(flags);
    reply_ok(call);
}

static const struct command_spec commands[] = {
    {"sentinel|set", set, -5, CMD_ADMIN | CMD_SECRET, .syntax = "name option value [option value ...]",
     .summary = "Changes settings of a group."},
    {"sentinel|config", config, -4, CMD_ADMIN | CMD_SECRET,
     .syntax = "GET pattern [pattern ...] | SET option value [option value ...]",
     .summary = "Reads or changes this sentinel's own settings."},
    {"sentinel|flushconfig", flush_config, 2, CMD_ADMIN, .summary = "Saves the state now."},
    {"sentinel|debug", debug, -2, CMD_ADMIN, .syntax = "[period milliseconds ...]",
     .summary = "Shows or changes the periods of the sentinel's timing, until it restarts."},
    {"sentinel|simulate-failure", simulate_failure, -2, CMD_ADMIN,
     .syntax = "[CRASH-AFTER-ELECTION] [CRASH-AFTER-PROMOTION] [HELP]",
     .summary = "Makes this sentinel exit in the middle of a failover, for tests."},
    {0},
};

MODULE(sentinel_settings, .daemons = DAEMON_SENTINEL, .commands = commands)
