/* EVAL, EVALSHA and SCRIPT. */
#include "commands/kit.h"
#include "commands/script_cache.h"
#include "commands/script_flags.h"
#include "commands/script_run.h"

static bool arg_key_count(struct call *call, int64_t *count)
{
    return arg_int64(call, 2, count) && script_accept_key_count(call, *count);
}

static void run_cached(struct call *call, struct cached_script *script, int64_t key_count)
{
    script_cache_note_use(script);
    script_run(&(struct script_run){.call = call,
                                    .engine = script_cache_engine(),
                                    .kind = SCRIPT_EVAL,
                                    .name = {script->digest, SCRIPT_DIGEST_LEN},
                                    .flags = script->flags,
                                    .function = script->function,
                                    .key_count = (size_t)key_count});
}

static struct cached_script *arg_script(struct call *call, size_t index, bool kept)
{
    struct error error;
    struct cached_script *script = script_cache_add(call->argv[index], kept, &error);
    if (!script)
        reply_error(call, "ERR %s", error.text);
    return script;
}

/* EVAL script numkeys [key ...] [arg ...] */
static void eval(struct call *call)
{
    int64_t key_count;
    struct cached_script *script = arg_key_count(call, &key_count) ? arg_script(call, 1, false) : NULL;
    if (script)
        run_cached(call, script, key_count);
}

static uint32_t eval_flags(const struct call *call)
{
    struct slice source = call->argv[1];
    struct error ignored;
    unsigned flags;
    uint32_t own = call->command->spec.flags;
    return script_read_flags(&source, &flags, &ignored) ? script_command_flags(own, flags) : own;
}

/* EVALSHA sha1 numkeys [key ...] [arg ...] */
static void evalsha(struct call *call)
{
    int64_t key_count = 0;
    if (call->argv[1].len == SCRIPT_DIGEST_LEN && !arg_key_count(call, &key_count))
        return;
    struct cached_script *script = script_cache_find(call->argv[1]);
    if (script)
        run_cached(call, script, key_count);
    else
        reply_error(call, "NOSCRIPT No matching script. Please use EVAL.");
}

static uint32_t evalsha_flags(const struct call *call)
{
    const struct cached_script *script = script_cache_find(call->argv[1]);
    uint32_t own = call->command->spec.flags;
    return script ? script_command_flags(own, script->flags) : own;
}

/* SCRIPT LOAD script */
static void script_load(struct call *call)
{
    const struct cached_script *script = arg_script(call, 2, true);
    if (script)
        reply_text(call, script->digest);
}

/* SCRIPT EXISTS sha1 [sha1 ...] */
static void script_exists(struct call *call)
{
    reply_array(call, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_integer(call, script_cache_find(call->argv[i]) != NULL);
}

/* SCRIPT FLUSH [ASYNC|SYNC] */
static void script_flush(struct call *call)
{
    if (call->argc > 3 || (call->argc == 3 && !arg_is(call, 2, "sync") && !arg_is(call, 2, "async"))) {
        reply_error(call, "ERR SCRIPT FLUSH only support SYNC|ASYNC option");
        return;
    }
    script_cache_flush();
    reply_ok(call);
}

static void kill_script(struct call *call)
{
    script_kill(call, SCRIPT_EVAL);
}

/* SCRIPT DEBUG YES|SYNC|NO */
static void script_debug(struct call *call)
{
    if (arg_is(call, 2, "no"))
        reply_ok(call);
    else if (arg_is(call, 2, "yes") || arg_is(call, 2, "sync"))
        reply_error(call,
                    "ERR The interactive Lua debugger is not supported. Use redis.log to trace a script.");
    else
        reply_error(call, "ERR Use SCRIPT DEBUG YES/SYNC/NO");
}

static const struct command_spec commands[] = {
    {"eval",
     eval,
     -3,
     SCRIPT_RUNNER_FLAGS | CMD_MAY_REPLICATE,
     ACL_SCRIPTING,
     {KEYS_COUNTED_AT(2, KEY_EDITS)},
     .syntax = "script numkeys [key [key ...]] [arg [arg ...]]",
     .summary = "Runs a Lua script.",
     .effective_flags = eval_flags},
    {"eval_ro",
     eval,
     -3,
     SCRIPT_RUNNER_FLAGS | CMD_READONLY,
     ACL_SCRIPTING,
     {KEYS_COUNTED_AT(2, KEY_READS)},
     .syntax = "script numkeys [key [key ...]] [arg [arg ...]]",
     .summary = "Runs a Lua script that may not write.",
     .effective_flags = eval_flags},
    {"evalsha",
     evalsha,
     -3,
     SCRIPT_RUNNER_FLAGS | CMD_MAY_REPLICATE,
     ACL_SCRIPTING,
     {KEYS_COUNTED_AT(2, KEY_EDITS)},
     .syntax = "sha1 numkeys [key [key ...]] [arg [arg ...]]",
     .summary = "Runs a cached Lua script.",
     .effective_flags = evalsha_flags},
    {"evalsha_ro",
     evalsha,
     -3,
     SCRIPT_RUNNER_FLAGS | CMD_READONLY,
     ACL_SCRIPTING,
     {KEYS_COUNTED_AT(2, KEY_READS)},
     .syntax = "sha1 numkeys [key [key ...]] [arg [arg ...]]",
     .summary = "Runs a cached Lua script that may not write.",
     .effective_flags = evalsha_flags},
    {"script|load", script_load, 3, CMD_NO_SCRIPT | CMD_STALE, ACL_SCRIPTING, .syntax = "script",
     .summary = "Compiles a script, keeps it until a flush, and returns its digest."},
    {"script|exists", script_exists, -3, CMD_NO_SCRIPT, ACL_SCRIPTING, .syntax = "sha1 [sha1 ...]",
     .summary = "Tells which of these scripts are cached."},
    {"script|flush", script_flush, -2, CMD_NO_SCRIPT, ACL_SCRIPTING, .syntax = "[ASYNC|SYNC]",
     .summary = "Empties the script cache; both modes do it at once."},
    {"script|kill", kill_script, 2, CMD_NO_SCRIPT | CMD_ALLOW_BUSY, ACL_SCRIPTING,
     .summary = "Stops a busy script that has not written."},
    {"script|debug", script_debug, 3, CMD_NO_SCRIPT, ACL_SCRIPTING, .syntax = "YES|SYNC|NO",
     .summary = "Accepts only NO, since there is no debugger."},
    {0},
};

MODULE(scripts, .daemons = DAEMON_SERVER, .commands = commands)
