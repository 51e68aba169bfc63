/* FCALL and FUNCTION. */
#include "base/clock.h"
#include "base/glob.h"
#include "base/mem.h"
#include "commands/function_registry.h"
#include "commands/kit.h"
#include "commands/script_flags.h"
#include "commands/script_run.h"
#include "persist/payload.h"

enum { LOAD_TIMEOUT_MS = 500 };

/* FCALL function numkeys [key ...] [arg ...] */
static void fcall(struct call *call)
{
    const struct function *function = functions_find(call->argv[1]);
    int64_t key_count;
    if (!function)
        reply_error(call, "ERR Function not found");
    else if (!number_parse_int64(call->argv[2], &key_count))
        reply_error(call, "ERR Bad number of keys provided");
    else if (script_accept_key_count(call, key_count))
        script_run(&(struct script_run){.call = call,
                                        .engine = functions_engine(),
                                        .kind = SCRIPT_FUNCTION,
                                        .name = slice_of(function->name),
                                        .flags = function->flags,
                                        .function = function->callback,
                                        .key_count = (size_t)key_count});
}

static uint32_t fcall_flags(const struct call *call)
{
    const struct function *function = functions_find(call->argv[1]);
    uint32_t own = call->command->spec.flags;
    return function ? script_command_flags(own, function->flags) : own;
}

/* No key changed, so the feed has to be told that the request matters to snapshots and replicas. */
static void note_change(struct call *call)
{
    feed.changes++;
    call->propagation = PROPAGATE_ALWAYS;
}

static bool load(struct call *call, const struct slice *sources, size_t count, enum load_policy policy)
{
    struct error error;
    int64_t timeout_ms = call->client->flags & CLIENT_REPLAYING ? 0 : LOAD_TIMEOUT_MS;
    if (!functions_load(sources, count, policy, timeout_ms, &error))
        return reply_error(call, "ERR %s", error.text);
    note_change(call);
    return true;
}

/* FUNCTION LOAD [REPLACE] code */
static void function_load(struct call *call)
{
    size_t last = call->argc - 1;
    for (size_t i = 2; i < last; i++) {
        if (!arg_is(call, i, "replace")) {
            reply_error(call, "ERR Unknown option given: %.*s", SLICE_FORMAT_MAX(call->argv[i], 128));
            return;
        }
    }
    if (load(call, &call->argv[last], 1, last > 2 ? LOAD_REPLACE : LOAD_APPEND))
        reply_text(call, functions_library_at(functions_library_count() - 1)->name);
}

static void function_dump(struct call *call)
{
    struct buffer payload = {0};
    struct error error;
    if (payload_of_libraries(&payload, &error))
        reply_bulk(call, buffer_slice(&payload));
    else
        reply_error(call, "ERR %s", error.text);
    buffer_release(&payload);
}

static bool read_restore_policy(struct call *call, enum load_policy *policy)
{
    *policy = arg_is(call, 3, "replace") ? LOAD_REPLACE : arg_is(call, 3, "flush") ? LOAD_FLUSH : LOAD_APPEND;
    if (call->argc > 4)
        return reply_subcommand_error(call);
    if (call->argc == 4 && *policy == LOAD_APPEND && !arg_is(call, 3, "append"))
        return reply_error(
            call, "ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.");
    return true;
}

static void restore_list(struct call *call, const struct library_list *list, enum load_policy policy)
{
    struct slice *sources = mem_alloc((list->count + 1) * sizeof *sources);
    for (size_t i = 0; i < list->count; i++)
        sources[i] = sds_slice(list->sources[i]);
    if (load(call, sources, list->count, policy))
        reply_ok(call);
    mem_free(sources);
}

/* FUNCTION RESTORE payload [FLUSH|APPEND|REPLACE] */
static void function_restore(struct call *call)
{
    enum load_policy policy;
    if (!read_restore_policy(call, &policy))
        return;
    struct library_list list = {0};
    struct error error;
    if (!payload_is_sealed(call->argv[2]))
        reply_error(call, "ERR DUMP payload version or checksum are wrong");
    else if (!payload_read_libraries(call->argv[2], &list, &error))
        reply_error(call, "ERR %s", error.text);
    else
        restore_list(call, &list, policy);
    library_list_release(&list);
}

/* FUNCTION DELETE library */
static void function_delete(struct call *call)
{
    if (!functions_delete_library(call->argv[2])) {
        reply_error(call, "ERR Library not found");
        return;
    }
    note_change(call);
    reply_ok(call);
}

/* FUNCTION FLUSH [ASYNC|SYNC] */
static void function_flush(struct call *call)
{
    if (call->argc > 3) {
        reply_subcommand_error(call);
    } else if (call->argc == 3 && !arg_is(call, 2, "sync") && !arg_is(call, 2, "async")) {
        reply_error(call, "ERR FUNCTION FLUSH only supports SYNC|ASYNC option");
    } else {
        functions_flush();
        note_change(call);
        reply_ok(call);
    }
}

static void reply_function(struct call *call, const struct function *function)
{
    reply_map(call, 3);
    reply_text(call, "name");
    reply_text(call, function->name);
    reply_text(call, "description");
    if (function->description)
        reply_text(call, function->description);
    else
        reply_null(call);
    reply_text(call, "flags");
    reply_set(call, (size_t)__builtin_popcount(function->flags));
    for (unsigned bit = 0; bit < SCRIPT_FLAG_NAME_COUNT; bit++)
        if (function->flags >> bit & 1)
            reply_status(call, script_flag_names[bit]);
}

static void reply_library(struct call *call, const struct library *library, bool with_code)
{
    reply_map(call, with_code ? 4 : 3);
    reply_text(call, "library_name");
    reply_text(call, library->name);
    reply_text(call, "engine");
    reply_text(call, "LUA");
    reply_text(call, "functions");
    reply_array(call, library->functions.length);
    LIST_FOR_EACH (link, &library->functions)
        reply_function(call, CONTAINER_OF(link, struct function, in_library));
    if (with_code) {
        reply_text(call, "library_code");
        reply_bulk(call, library->source);
    }
}

static bool read_list_options(struct call *call, const struct slice **pattern, bool *with_code)
{
    for (size_t i = 2; i < call->argc; i++) {
        if (!*with_code && arg_is(call, i, "withcode"))
            *with_code = true;
        else if (*pattern || !arg_is(call, i, "libraryname"))
            return reply_error(call, "ERR Unknown argument %.*s", SLICE_FORMAT_MAX(call->argv[i], 128));
        else if (++i == call->argc)
            return reply_error(call, "ERR library name argument was not given");
        else
            *pattern = &call->argv[i];
    }
    return true;
}

/* FUNCTION LIST [LIBRARYNAME pattern] [WITHCODE] */
static void function_list(struct call *call)
{
    const struct slice *pattern = NULL;
    bool with_code = false;
    if (!read_list_options(call, &pattern, &with_code))
        return;
    size_t mark = reply_mark(call);
    size_t count = 0;
    for (size_t i = 0; i < functions_library_count(); i++) {
        const struct library *library = functions_library_at(i);
        if (!pattern || glob_match_any_case(*pattern, slice_of(library->name))) {
            reply_library(call, library, with_code);
            count++;
        }
    }
    reply_close(call, mark, RESP_ARRAY, count);
}

static void reply_running(struct call *call, const struct script_run *run)
{
    reply_map(call, 3);
    reply_text(call, "name");
    reply_bulk(call, run->name);
    reply_text(call, "command");
    reply_array(call, run->call->argc);
    for (size_t i = 0; i < run->call->argc; i++)
        reply_bulk(call, run->call->argv[i]);
    reply_text(call, "duration_ms");
    reply_integer(call, clock_monotonic_ms() - run->started_ms);
}

static void function_stats(struct call *call)
{
    const struct script_run *run = script_running();
    if (run && run->kind != SCRIPT_FUNCTION) {
        script_reply_busy(call);
        return;
    }
    reply_map(call, 2);
    reply_text(call, "running_script");
    if (run)
        reply_running(call, run);
    else
        reply_null(call);
    reply_text(call, "engines");
    reply_map(call, 1);
    reply_text(call, "LUA");
    reply_map(call, 2);
    reply_text(call, "libraries_count");
    reply_count(call, functions_library_count());
    reply_text(call, "functions_count");
    reply_count(call, functions_count());
}

static void function_kill(struct call *call)
{
    script_kill(call, SCRIPT_FUNCTION);
}

static const struct command_spec commands[] = {
    {"fcall",
     fcall,
     -3,
     SCRIPT_RUNNER_FLAGS | CMD_MAY_REPLICATE,
     ACL_SCRIPTING,
     {KEYS_COUNTED_AT(2, KEY_EDITS)},
     .syntax = "function numkeys [key [key ...]] [arg [arg ...]]",
     .summary = "Calls a function.",
     .effective_flags = fcall_flags},
    {"fcall_ro",
     fcall,
     -3,
     SCRIPT_RUNNER_FLAGS | CMD_READONLY,
     ACL_SCRIPTING,
     {KEYS_COUNTED_AT(2, KEY_READS)},
     .syntax = "function numkeys [key [key ...]] [arg [arg ...]]",
     .summary = "Calls a function that has the no-writes flag.",
     .effective_flags = fcall_flags},
    {"function|load", function_load, -3, CMD_WRITE | CMD_DENY_OOM | CMD_NO_SCRIPT, ACL_SCRIPTING,
     .syntax = "[REPLACE] function-code", .summary = "Loads a library of functions."},
    {"function|delete", function_delete, 3, CMD_WRITE | CMD_NO_SCRIPT, ACL_SCRIPTING,
     .syntax = "library-name", .summary = "Deletes a library and its functions."},
    {"function|flush", function_flush, -2, CMD_WRITE | CMD_NO_SCRIPT, ACL_SCRIPTING, .syntax = "[ASYNC|SYNC]",
     .summary = "Deletes all libraries; both modes do it at once."},
    {"function|dump", function_dump, 2, CMD_NO_SCRIPT, ACL_SCRIPTING,
     .summary = "Returns all libraries as one payload."},
    {"function|restore", function_restore, -3, CMD_WRITE | CMD_DENY_OOM | CMD_NO_SCRIPT, ACL_SCRIPTING,
     .syntax = "serialized-value [FLUSH|APPEND|REPLACE]",
     .summary = "Loads the libraries of a payload, all or none."},
    {"function|list", function_list, -2, CMD_NO_SCRIPT, ACL_SCRIPTING,
     .syntax = "[LIBRARYNAME library-name-pattern] [WITHCODE]",
     .summary = "Describes the libraries and their functions."},
    {"function|stats", function_stats, 2, CMD_NO_SCRIPT | CMD_ALLOW_BUSY, ACL_SCRIPTING,
     .summary = "Shows the running function and counts the libraries."},
    {"function|kill", function_kill, 2, CMD_NO_SCRIPT | CMD_ALLOW_BUSY, ACL_SCRIPTING,
     .summary = "Stops a busy function that has not written."},
    {0},
};

MODULE(functions, .daemons = DAEMON_SERVER, .commands = commands)
