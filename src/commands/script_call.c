#include "commands/script_call.h"

#include "base/mem.h"
#include "base/real.h"
#include "commands/script_flags.h"
#include "commands/script_run.h"
#include "commands/script_values.h"
#include "service/acl.h"
#include "service/dispatch.h"
#include "service/reply.h"

enum { IDLE_ARGUMENTS = 256 };

/* Not on the C stack, which a Lua error may unwind. Commands run no Lua code, so one request is enough. */
static struct {
    struct slice *argv;
    char (*numerals)[REAL_TEXT_SIZE];
    size_t capacity;
} request;

static void resize_request(size_t capacity)
{
    request.argv = mem_realloc(request.argv, capacity * sizeof *request.argv);
    request.numerals = mem_realloc(request.numerals, capacity * sizeof *request.numerals);
    request.capacity = capacity;
}

static void shrink_request(void)
{
    if (UNLIKELY(request.capacity > IDLE_ARGUMENTS))
        resize_request(IDLE_ARGUMENTS);
}

/* With all its digits, unlike tostring, and an integer without an exponent. */
static struct slice numeral(char room[REAL_TEXT_SIZE], double number)
{
    int64_t integer = lua_truncate(number);
    return (double)integer == number ? number_format_int64(room, integer) : real_format(room, number);
}

/* Fills `request`, or returns what is wrong. */
static const char *read_request(struct lua_args args)
{
    if (args.count == 0)
        return "Please specify at least one argument for this redis lib call";
    if ((size_t)args.count > request.capacity)
        resize_request(MAX((size_t)args.count, (size_t)IDLE_ARGUMENTS));
    for (int i = 0; i < args.count; i++) {
        lua_value value = args.values[i];
        if (!lua_is_text(value))
            return "Lua redis lib command arguments must be strings or integers";
        request.argv[i] =
            lua_is_string(value) ? lua_bytes(value) : numeral(request.numerals[i], value.number);
    }
    return NULL;
}

/* Replaces an error that has been written and counted with the words that scripts know. */
static bool reword(struct call *call, const char *text)
{
    reply_rewind(call, call->reply_start);
    resp_write_error(reply_buffer(call), slice_of(text));
    return false;
}

static bool passes(struct call *call, enum guard_order order)
{
    return dispatch_check_one(call, order) == VERDICT_RUN;
}

static bool server_accepts_write(const struct script_run *run, struct call *call)
{
    if (!passes(call, GUARD_READ_ONLY) || !passes(call, GUARD_DISK) || !passes(call, GUARD_MIN_REPLICAS) ||
        !passes(call, GUARD_COMMIT))
        return false;
    /* A script with declared flags was judged as a whole. */
    return !(run->flags & SCRIPT_UNDECLARED) || !(call->flags & CMD_DENY_OOM) || passes(call, GUARD_MEMORY);
}

static bool is_allowed(const struct script_run *run, struct call *call)
{
    if (call->flags & CMD_NO_SCRIPT)
        return reply_error(call, "ERR This Redis command is not allowed from script");
    if (!passes(call, GUARD_STALE))
        return reword(call, "ERR Can not execute the command on a stale replica");
    if (!passes(call, GUARD_ACL))
        return false;
    if ((run->flags & SCRIPT_NO_WRITES) && (call->flags & (CMD_WRITE | CMD_MAY_REPLICATE)))
        return reply_error(call, "ERR Write commands are not allowed from read-only scripts.");
    return run->wrote || !(call->flags & CMD_WRITE) || server_accepts_write(run, call);
}

static void execute(struct script_run *run, struct call *call)
{
    if (!dispatch_resolve(call)) {
        reword(call, call->command ? "ERR Wrong number of args calling Redis command from script"
                                   : "ERR Unknown Redis command called from script");
    } else if (!is_allowed(run, call)) {
        call->command->stats.rejected++;
    } else {
        run->wrote |= (call->flags & CMD_WRITE) != 0;
        dispatch_run(call);
    }
}

/* Returns the reply as a value, and says whether it is an error. */
static lua_value send_request(struct lua *lua, struct lua_args args, bool *failed)
{
    struct script_run *run = script_running();
    struct call call = {
        .client = run->client, .argc = (size_t)args.count, .origin = CALL_IN_SCRIPT, .parent = run->call};
    run->client->output.len = 0;
    const char *problem = read_request(args);
    call.argv = request.argv;
    if (UNLIKELY(problem))
        reply_error(&call, "ERR %s", problem);
    else
        execute(run, &call);
    shrink_request();

    struct slice reply = buffer_slice(&run->client->output);
    *failed = reply.data[0] == '-';
    lua_count_work(lua, call.duration_ns);
    return script_value_of_reply(run->engine, &reply);
}

lua_value script_call(struct lua *lua, struct lua_args args)
{
    bool failed;
    lua_value reply = send_request(lua, args, &failed);
    if (failed)
        lua_throw(lua, reply);
    return reply;
}

lua_value script_pcall(struct lua *lua, struct lua_args args)
{
    bool failed;
    return send_request(lua, args, &failed);
}

lua_value script_acl_check(struct lua *lua, struct lua_args args)
{
    const char *problem = read_request(args);
    if (problem)
        script_refuse(lua, problem);
    size_t argc = (size_t)args.count;
    const struct command *command = command_for_request(argc, request.argv);
    if (!command || (command->subcommands && argc > 1))
        script_refuse(lua, "Invalid command passed to redis.acl_check_cmd()");
    if (!command_accepts_count(command, argc))
        script_refuse(lua, "Wrong number of args for redis.acl_check_cmd()");
    bool allowed = acl_would_allow(script_running()->call, command, argc, request.argv);
    shrink_request();
    return lua_boolean(allowed);
}
