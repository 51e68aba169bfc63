#include "commands/script_run.h"

#include "base/clock.h"
#include "base/log.h"
#include "commands/script_flags.h"
#include "commands/script_values.h"
#include "config/option.h"
#include "service/args.h"
#include "service/dispatch.h"
#include "service/service.h"
#include "store/feed.h"

#include <inttypes.h>

enum {
    FIRST_KEY = 3,
    IDLE_REPLY_BYTES = 64 * 1024,
    /* A script that leaves more garbage than this has it collected at once, lest it count toward maxmemory.
     */
    TOLERATED_GARBAGE = 1024 * 1024,
};

static int64_t busy_threshold_ms;
static int64_t memory_limit;
static bool collect_always;

static struct script_run *running;
static struct client *script_client;
static int64_t library_deadline_ms;

struct script_run *script_running(void)
{
    return running;
}

void script_reply_busy(struct call *call)
{
    reply_error(call, "BUSY Redis is busy running a script. You can only call %s KILL or SHUTDOWN NOSAVE.",
                running->kind == SCRIPT_EVAL ? "SCRIPT" : "FUNCTION");
}

static bool is_shutdown_that_may_save(const struct call *call)
{
    if (strcmp(call->command->spec.name, "shutdown") != 0)
        return false;
    for (size_t i = 1; i < call->argc; i++)
        if (arg_is(call, i, "nosave"))
            return false;
    return true;
}

static enum verdict refuse_while_busy(struct call *call)
{
    if ((call->flags & CMD_ALLOW_BUSY) && !is_shutdown_that_may_save(call))
        return VERDICT_RUN;
    script_reply_busy(call);
    return VERDICT_REFUSED;
}

static int64_t read_clock_ms(void)
{
    return clock_read_monotonic_us() / 1000;
}

static void become_busy_if_slow(void)
{
    int64_t elapsed_ms = read_clock_ms() - running->started_ms;
    if (!busy_threshold_ms || elapsed_ms < busy_threshold_ms)
        return;
    log_warning(
        "Slow script detected: still in execution after %" PRId64
        " milliseconds. You can try killing the script using the %s KILL command. Script name is: %.*s.",
        elapsed_ms, running->kind == SCRIPT_EVAL ? "SCRIPT" : "FUNCTION", SLICE_FORMAT(running->name));
    running->busy = true;
    dispatch_set_guard(GUARD_BUSY, refuse_while_busy);
}

void script_poll(struct lua *lua)
{
    if (!running) {
        if (library_deadline_ms && read_clock_ms() > library_deadline_ms)
            lua_abort(lua, "FUNCTION LOAD timeout");
        return;
    }
    if (!running->busy)
        become_busy_if_slow();
    if (running->busy)
        service_serve_while_busy();
    if (running->killed) {
        log_warning("Lua script killed by user with SCRIPT KILL.");
        lua_abort(lua, "Script killed by user with SCRIPT KILL...");
    }
}

void script_kill(struct call *call, enum script_kind kind)
{
    if (!running) {
        reply_error(call, "NOTBUSY No scripts in execution right now.");
    } else if (running->call->client->flags & CLIENT_REPLAYING) {
        reply_error(call,
                    "UNKILLABLE The busy script was sent by a master instance in the context of replication "
                    "and cannot be killed.");
    } else if (running->wrote) {
        reply_error(
            call, "UNKILLABLE Sorry the script already executed write commands against the dataset. You can "
                  "either wait the script termination or kill the server in a hard way using the SHUTDOWN "
                  "NOSAVE command.");
    } else if (running->kind != kind) {
        script_reply_busy(call);
    } else {
        running->killed = true;
        reply_ok(call);
    }
}

static void apply_limits(struct lua *lua)
{
    lua_limit_memory(lua, (size_t)memory_limit);
    lua_collect_always(lua, collect_always);
}

static void drop_garbage(struct lua *lua, size_t used_before)
{
    if (lua_memory_used(lua) > used_before + MAX(used_before / 2, (size_t)TOLERATED_GARBAGE))
        lua_collect(lua);
    else
        lua_collect_if_due(lua);
}

bool script_compile(struct script_engine *engine, struct slice source, struct slice name, lua_value *result)
{
    apply_limits(engine->lua);
    return lua_compile(engine->lua, source, name, result);
}

bool script_run_library_code(struct script_engine *engine, lua_value code, int64_t timeout_ms,
                             lua_value *error)
{
    apply_limits(engine->lua);
    library_deadline_ms = timeout_ms ? read_clock_ms() + timeout_ms : 0;
    bool succeeded = lua_try(engine->lua, code, NULL, 0, error);
    library_deadline_ms = 0;
    return succeeded;
}

bool script_accept_key_count(struct call *call, int64_t key_count)
{
    if (key_count > (int64_t)call->argc - FIRST_KEY)
        return reply_error(call, "ERR Number of keys can't be greater than number of args");
    return key_count >= 0 || reply_error(call, "ERR Number of keys can't be negative");
}

static lua_value list_of(struct lua *lua, const struct slice *words, size_t count)
{
    struct lua_table *list = lua_new_table(lua, count, 0);
    for (size_t i = 0; i < count; i++)
        lua_table_set_at(lua, list, (int64_t)i + 1, lua_new_string(lua, words[i]));
    return lua_from_table(list);
}

static void set_argument_globals(const struct script_engine *engine, lua_value keys, lua_value arguments)
{
    lua_table_set(engine->lua, lua_globals(engine->lua), engine->names[NAME_KEYS], keys);
    lua_table_set(engine->lua, lua_globals(engine->lua), engine->names[NAME_ARGV], arguments);
}

/* A function gets its keys and arguments as parameters, and an EVAL script as globals. */
static bool invoke(const struct script_run *run, lua_value *result)
{
    struct lua *lua = run->engine->lua;
    const struct slice *keys = run->call->argv + FIRST_KEY;
    const lua_value lists[] = {
        list_of(lua, keys, run->key_count),
        list_of(lua, keys + run->key_count, run->call->argc - FIRST_KEY - run->key_count)};
    apply_limits(lua);
    if (run->kind == SCRIPT_FUNCTION)
        return lua_try(lua, run->function, lists, COUNT_OF(lists), result);
    set_argument_globals(run->engine, lists[0], lists[1]);
    bool succeeded = lua_try(lua, run->function, NULL, 0, result);
    set_argument_globals(run->engine, LUA_NIL, LUA_NIL);
    return succeeded;
}

/* Freezing takes a fresh reading, but no key may expire in the middle of a transaction. */
static void freeze_time(const struct call *call)
{
    int64_t transaction_ms = clock_unix_ms();
    clock_freeze_unix(true);
    if (call->origin == CALL_IN_EXEC)
        clock_cache.unix_ms = transaction_ms;
}

static void begin(struct script_run *run)
{
    const struct client *caller = run->call->client;
    if (!script_client)
        script_client = client_new_internal();
    script_client->db = caller->db;
    script_client->protocol = RESP2;
    script_client->flags = CLIENT_INTERNAL | (caller->flags & (CLIENT_REPLAYING | CLIENT_NO_TOUCH));
    run->client = script_client;
    run->allowed_targets = feed.allowed;
    run->started_ms = clock_monotonic_ms();
    run->call->propagation = PROPAGATE_NEVER;
    freeze_time(run->call);
    running = run;
}

static void end(const struct script_run *run)
{
    if (run->client->output.capacity > IDLE_REPLY_BYTES)
        buffer_release(&run->client->output);
    running = NULL;
    clock_freeze_unix(false);
    feed_allow(run->allowed_targets);
    if (run->busy)
        dispatch_set_guard(GUARD_BUSY, NULL);
}

void script_run(struct script_run *run)
{
    struct call *call = run->call;
    if (call->command->spec.flags & CMD_READONLY) {
        if (!(run->flags & (SCRIPT_NO_WRITES | SCRIPT_UNDECLARED))) {
            reply_error(call, "ERR Can not execute a script with write flag using *_ro command.");
            return;
        }
        run->flags |= SCRIPT_NO_WRITES;
    }
    size_t used_before = lua_memory_used(run->engine->lua);
    lua_value result;
    begin(run);
    bool succeeded = invoke(run, &result);
    end(run);
    if (succeeded)
        script_reply_value(call, run->engine, result, run->client->protocol, (size_t)memory_limit);
    else
        script_reply_thrown(call, run->engine, result, run->name);
    drop_garbage(run->engine->lua, used_before);
}

/* A signal must not make the server save the half of a script's writes. */
static bool prepare_stop(unsigned flags, struct error *error)
{
    return !running || !running->wrote || (flags & STOP_NO_SAVE) ||
           error_set(error, "a script is in the middle of its writes");
}

static const struct option options[] = {
    {"busy-reply-threshold", "lua-time-limit", OPTION_INTEGER, .initial = "5000",
     .number = &busy_threshold_ms, .max = INT64_MAX,
     .help = "Milliseconds after which other clients get -BUSY from a running script and may kill it; 0 is "
             "never."},
    {"lua-memory-limit", .kind = OPTION_MEMORY, .initial = "512mb", .number = &memory_limit,
     .max = (int64_t)(SIZE_MAX / 4),
     .help = "The memory that one run of a script may hold, and the size of its reply; 0 is no limit."},
    {"lua-collect-always", .kind = OPTION_BOOL, .flags = OPTION_HIDDEN, .initial = "no",
     .flag = &collect_always, .help = "For tests: collects Lua's garbage after every step that allocates."},
    {0},
};

/* Its stage comes before that of persistence, so that prepare_stop does. */
MODULE(script_run, .daemons = DAEMON_SERVER, .stage = STAGE_STORE, .options = options,
       .prepare_stop = prepare_stop)
