#include "commands/script_api.h"

#include "base/log.h"
#include "base/sha1.h"
#include "commands/script_call.h"
#include "commands/script_run.h"
#include "service/service.h"
#include "store/feed.h"

#include <stdlib.h>

static bool has_one_string(struct lua_args args)
{
    return args.count == 1 && lua_is_string(args.values[0]);
}

static lua_value redis_status_reply(struct lua *lua, struct lua_args args)
{
    if (!has_one_string(args))
        return script_error_table(lua, "ERR ", SLICE("wrong number or type of arguments"));
    return script_table_with(lua, "ok", args.values[0]);
}

/* The first word is the error's code. A single word gets ERR before it. */
static lua_value redis_error_reply(struct lua *lua, struct lua_args args)
{
    if (!has_one_string(args))
        return script_error_table(lua, "ERR ", SLICE("wrong number or type of arguments"));
    const char *start = lua_bytes(args.values[0]).data;
    struct slice text = slice_of(start + (*start == '-'));
    while (text.len && (text.data[text.len - 1] == '\r' || text.data[text.len - 1] == '\n'))
        text.len--;
    return script_error_table(lua, memchr(text.data, ' ', text.len) ? "" : "ERR ", text);
}

static lua_value redis_sha1hex(struct lua *lua, struct lua_args args)
{
    if (args.count != 1)
        script_refuse(lua, "wrong number of arguments");
    char room[LUA_NUMBER_TEXT_SIZE];
    char hex[SHA1_HEX_SIZE];
    struct slice text = lua_is_text(args.values[0]) ? lua_text_of(args.values[0], room) : SLICE("");
    lua_count_work(lua, text.len);
    return lua_new_string(lua, sha1_hex(hex, sha1(text)));
}

static lua_value redis_log(struct lua *lua, struct lua_args args)
{
    enum { LONGEST_MESSAGE = 1024 };
    double level;
    if (args.count < 2)
        script_refuse(lua, "redis.log() requires two arguments or more.");
    if (!lua_to_number(args.values[0], &level))
        script_refuse(lua, "First argument must be a number (log level).");
    if (lua_truncate(level) < LEVEL_DEBUG || lua_truncate(level) > LEVEL_WARNING)
        script_refuse(lua, "Invalid debug level.");
    struct buffer message = {0};
    for (int i = 1; i < args.count && message.len < LONGEST_MESSAGE; i++) {
        char room[LUA_NUMBER_TEXT_SIZE];
        struct slice text = lua_is_text(args.values[i]) ? lua_text_of(args.values[i], room) : SLICE("");
        buffer_printf(&message, "%s%.*s", i > 1 && text.len ? " " : "",
                      SLICE_FORMAT_MAX(text, LONGEST_MESSAGE));
    }
    log_at((enum log_level)lua_truncate(level), "%s", buffer_text(&message));
    buffer_release(&message);
    return LUA_RESULTS;
}

/* The one argument as an integer; anything else counts as 0. */
static int64_t only_integer(struct lua *lua, struct lua_args args, const char *wrong_count)
{
    double number;
    if (args.count != 1)
        script_refuse(lua, wrong_count);
    return lua_to_number(args.values[0], &number) ? lua_truncate(number) : 0;
}

static lua_value redis_setresp(struct lua *lua, struct lua_args args)
{
    int64_t version = only_integer(lua, args, "redis.setresp() requires one argument.");
    if (version != RESP2 && version != RESP3)
        script_refuse(lua, "RESP version must be 2 or 3.");
    script_running()->client->protocol = (enum resp_protocol)version;
    return LUA_RESULTS;
}

static lua_value redis_set_repl(struct lua *lua, struct lua_args args)
{
    int64_t targets = only_integer(lua, args, "redis.set_repl() requires one argument.");
    if (targets < 0 || targets > FEED_ALL)
        script_refuse(lua, "Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.");
    feed_allow((unsigned)targets & script_running()->allowed_targets);
    return LUA_RESULTS;
}

/* Scripts always replicate as their effects. */
static lua_value redis_replicate_commands(struct lua *lua, struct lua_args args)
{
    (void)lua;
    (void)args;
    return LUA_TRUE;
}

/* What redis.breakpoint and redis.debug give outside a debugging session, and there never is one. */
static lua_value without_debugger(struct lua *lua, struct lua_args args)
{
    (void)lua;
    return lua_bound(args);
}

struct constant {
    const char *name;
    int value;
};

static void export_constants(struct lua *lua, struct lua_table *table, const struct constant *constants,
                             size_t count)
{
    for (size_t i = 0; i < count; i++)
        lua_table_set_field(lua, table, constants[i].name, lua_number(constants[i].value));
}

/* A byte for each part: 7.2.4 is 0x070204. */
static double version_number(const char *version)
{
    long number = 0;
    for (char *end; *version; version = end + (*end == '.'))
        number = number * 256 + strtol(version, &end, 10);
    return (double)number;
}

void script_export_basics(struct lua *lua, struct lua_table *redis)
{
    static const struct constant levels[] = {{"LOG_DEBUG", LEVEL_DEBUG},
                                             {"LOG_VERBOSE", LEVEL_VERBOSE},
                                             {"LOG_NOTICE", LEVEL_NOTICE},
                                             {"LOG_WARNING", LEVEL_WARNING}};
    export_constants(lua, redis, levels, COUNT_OF(levels));
    lua_table_set_field(lua, redis, "log", lua_new_native(lua, redis_log, LUA_NIL));
    lua_table_set_field(lua, redis, "REDIS_VERSION", lua_new_string(lua, SLICE(REDIS_COMPATIBLE_VERSION)));
    lua_table_set_field(lua, redis, "REDIS_VERSION_NUM",
                        lua_number(version_number(REDIS_COMPATIBLE_VERSION)));
}

static lua_value redis_table(struct lua *lua, enum script_kind kind)
{
    static const struct lua_export exports[] = {
        {"call", script_call},
        {"pcall", script_pcall},
        {"acl_check_cmd", script_acl_check},
        {"setresp", redis_setresp},
        {"error_reply", redis_error_reply},
        {"status_reply", redis_status_reply},
        {"set_repl", redis_set_repl},
        {"sha1hex", redis_sha1hex},
    };
    static const struct constant targets[] = {{"REPL_NONE", 0},
                                              {"REPL_AOF", FEED_FILE},
                                              {"REPL_SLAVE", FEED_REPLICAS},
                                              {"REPL_REPLICA", FEED_REPLICAS},
                                              {"REPL_ALL", FEED_ALL}};
    struct lua_table *redis = lua_new_table(lua, 0, 0);
    lua_export(lua, redis, exports, COUNT_OF(exports), LUA_NIL);
    export_constants(lua, redis, targets, COUNT_OF(targets));
    script_export_basics(lua, redis);
    if (kind == SCRIPT_EVAL) {
        lua_table_set_field(lua, redis, "replicate_commands",
                            lua_new_native(lua, redis_replicate_commands, LUA_NIL));
        lua_table_set_field(lua, redis, "breakpoint", lua_new_native(lua, without_debugger, LUA_FALSE));
        lua_table_set_field(lua, redis, "debug", lua_new_native(lua, without_debugger, LUA_RESULTS));
    }
    return lua_from_table(redis);
}

void script_api_open(struct script_engine *engine, enum script_kind kind)
{
    if (engine->lua)
        return;
    script_engine_open(engine, script_poll);
    lua_table_set_field(engine->lua, lua_globals(engine->lua), "redis", redis_table(engine->lua, kind));
    script_seal(engine->lua, lua_globals(engine->lua));
}
