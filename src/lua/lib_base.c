#include "lua/chars.h"
#include "lua/error.h"
#include "lua/library.h"
#include "lua/operators.h"
#include "lua/table.h"
#include "lua/text.h"
#include "lua/thread.h"

#include <stdio.h>
#include <stdlib.h>

static lua_value add_all(struct lua *lua, const lua_value *values, int count)
{
    lua_thread_push(lua, lua->thread, values, count);
    return LUA_RESULTS;
}

static lua_value base_assert(struct lua *lua, struct lua_args args)
{
    if (lua_is_truthy(lua_arg_any(lua, args, 1)))
        return add_all(lua, args.values, args.count);
    struct slice message =
        lua_is_nil(lua_arg(args, 2)) ? SLICE("assertion failed!") : lua_arg_bytes(lua, args, 2);
    size_t begin = lua_text_begin(lua);
    lua_text_add_position(lua, lua->thread->frame - 1);
    lua_text_add(lua, message);
    lua_throw(lua, lua_text_finish(lua, begin));
}

static lua_value base_error(struct lua *lua, struct lua_args args)
{
    int64_t level = lua_arg_integer_or(lua, args, 2, 1);
    lua_value error = lua_arg(args, 1);
    if (!lua_is_text(error) || level <= 0)
        lua_throw(lua, error);
    size_t begin = lua_text_begin(lua);
    lua_text_add_position(lua, lua_frame_at_level(lua, level));
    lua_text_add_value(lua, error);
    lua_throw(lua, lua_text_finish(lua, begin));
}

static void call_after_true(struct lua *lua, void *context)
{
    const struct lua_args *call = context;
    lua_add_result(lua, LUA_TRUE);
    lua_call_adding_results(lua, call->values[0], call->values + 1, call->count - 1);
}

static lua_value base_pcall(struct lua *lua, struct lua_args args)
{
    lua_arg_any(lua, args, 1);
    if (lua_protect(lua, call_after_true, &args))
        return LUA_RESULTS;
    return lua_two_results(lua, LUA_FALSE,
                           lua->hooks.caught ? lua->hooks.caught(lua, lua->error) : lua->error);
}

/* The handler runs after the stack has unwound. Without a debug library, scripts cannot tell. */
static lua_value base_xpcall(struct lua *lua, struct lua_args args)
{
    lua_value handler = lua_arg_any(lua, args, 2);
    if (lua_protect(lua, call_after_true, &(struct lua_args){args.values, 1}))
        return LUA_RESULTS;
    lua_value error = lua->error;
    for (int attempt = 0; attempt < LUA_MAX_NESTED_RUNS && lua_is_function(handler); attempt++)
        if (lua_try(lua, handler, (lua_value[]){error}, 1, &error))
            return lua_two_results(lua, LUA_FALSE, error);
    return lua_two_results(lua, LUA_FALSE, lua_new_text(lua, "error in error handling"));
}

static lua_value base_type(struct lua *lua, struct lua_args args)
{
    const struct lua_table *names = lua_as_table(lua_bound(args));
    const char *name = lua_type_name(lua_arg_any(lua, args, 1));
    for (uint32_t i = 0;; i++)
        if (memcmp(lua_bytes(names->elements[i]).data, name, 3) == 0)
            return names->elements[i];
}

static lua_value base_tostring(struct lua *lua, struct lua_args args)
{
    lua_value value = lua_arg_any(lua, args, 1);
    lua_value handler = lua_metamethod(lua, value, LUA_ON_TOSTRING);
    if (!lua_is_nil(handler))
        return lua_call(lua, handler, &value, 1);
    if (lua_is_text(value))
        return lua_arg_string(lua, args, 1);
    if (lua_is_boolean(value))
        return lua_new_text(lua, lua_is_truthy(value) ? "true" : "false");
    if (!lua_is_object(value))
        return lua_new_text(lua, lua_is_nil(value) ? "nil" : "userdata: (nil)");
    char text[48];
    (void)snprintf(text, sizeof text, "%s: %p", lua_type_name(value), lua_unbox(value));
    return lua_new_text(lua, text);
}

static lua_value base_tonumber(struct lua *lua, struct lua_args args)
{
    int64_t radix = lua_arg_integer_or(lua, args, 2, 10);
    if (radix == 10) {
        lua_value value = lua_arg_any(lua, args, 1);
        if (lua_is_string(value))
            lua_charge_bytes(lua, lua_bytes(value).len);
        double number;
        return lua_to_number(value, &number) ? lua_number(number) : LUA_NIL;
    }
    struct slice text = lua_arg_bytes(lua, args, 1);
    if (radix < 2 || radix > 36)
        lua_bad_argument(lua, 2, "base out of range");
    lua_charge_bytes(lua, text.len);
    char *end;
    unsigned long long number = strtoull(text.data, &end, (int)radix);
    if (end == text.data)
        return LUA_NIL;
    while (lua_char_is(*end, LUA_CHAR_SPACE))
        end++;
    return *end ? LUA_NIL : lua_number((double)number);
}

static lua_value base_select(struct lua *lua, struct lua_args args)
{
    lua_value selector = lua_arg(args, 1);
    if (lua_is_string(selector) && lua_bytes(selector).data[0] == '#')
        return lua_number(args.count - 1);
    int64_t first = lua_arg_integer(lua, args, 1);
    first = first < 0 ? args.count + first : MIN(first, args.count);
    if (first < 1)
        lua_bad_argument(lua, 1, "index out of range");
    return add_all(lua, args.values + first, args.count - (int)first);
}

static lua_value base_unpack(struct lua *lua, struct lua_args args)
{
    struct lua_table *table = lua_arg_table(lua, args, 1);
    int64_t first = lua_arg_integer_or(lua, args, 2, 1);
    int64_t last = lua_arg_integer_or(lua, args, 3, lua_table_length(table));
    if (last - first >= LUA_MAX_RESULTS)
        lua_fail(lua, "too many results to unpack");
    for (int64_t i = first; i <= last; i++)
        lua_add_result(lua, lua_table_at(table, i));
    return LUA_RESULTS;
}

static lua_value base_next(struct lua *lua, struct lua_args args)
{
    const struct lua_table *table = lua_arg_table(lua, args, 1);
    uint32_t cursor;
    struct lua_entry entry;
    if (!lua_table_cursor_after(lua, table, lua_arg(args, 2), &cursor))
        lua_fail_in_place(lua, "invalid key to 'next'");
    return lua_table_next(table, &cursor, &entry) ? lua_two_results(lua, entry.key, entry.value) : LUA_NIL;
}

static lua_value next_element(struct lua *lua, struct lua_args args)
{
    int64_t index = lua_arg_integer(lua, args, 2) + 1;
    lua_value value = lua_table_at(lua_arg_table(lua, args, 1), index);
    return lua_is_nil(value) ? LUA_RESULTS : lua_two_results(lua, lua_number((double)index), value);
}

static lua_value base_pairs(struct lua *lua, struct lua_args args)
{
    lua_value table = lua_from_table(lua_arg_table(lua, args, 1));
    return add_all(lua, (lua_value[]){lua->next_function, table, LUA_NIL}, 3);
}

static lua_value base_ipairs(struct lua *lua, struct lua_args args)
{
    lua_value table = lua_from_table(lua_arg_table(lua, args, 1));
    return add_all(lua, (lua_value[]){lua->ipairs_function, table, lua_number(0)}, 3);
}

static lua_value base_getmetatable(struct lua *lua, struct lua_args args)
{
    lua_value value = lua_arg_any(lua, args, 1);
    const struct lua_table *metatable = lua_metatable(lua, value);
    if (!metatable)
        return LUA_NIL;
    lua_value disguise = lua_metamethod(lua, value, LUA_ON_METATABLE);
    return lua_is_nil(disguise) ? lua_from_table(metatable) : disguise;
}

static lua_value base_setmetatable(struct lua *lua, struct lua_args args)
{
    struct lua_table *table = lua_arg_table(lua, args, 1);
    lua_value metatable = lua_arg(args, 2);
    if (args.count < 2 || !(lua_is_nil(metatable) || lua_is_table(metatable)))
        lua_bad_argument(lua, 2, "nil or table expected");
    if (!lua_is_nil(lua_metamethod(lua, args.values[0], LUA_ON_METATABLE)))
        lua_fail(lua, "cannot change a protected metatable");
    lua_table_check_writable(lua, table);
    lua_table_set_metatable(table, lua_is_nil(metatable) ? NULL : lua_as_table(metatable));
    return args.values[0];
}

static lua_value base_rawequal(struct lua *lua, struct lua_args args)
{
    lua_value first = lua_arg_any(lua, args, 1);
    return lua_boolean(lua_raw_equal(first, lua_arg_any(lua, args, 2)));
}

static lua_value base_rawget(struct lua *lua, struct lua_args args)
{
    const struct lua_table *table = lua_arg_table(lua, args, 1);
    return lua_table_get(lua, table, lua_arg_any(lua, args, 2));
}

static lua_value base_rawset(struct lua *lua, struct lua_args args)
{
    struct lua_table *table = lua_arg_table(lua, args, 1);
    lua_value key = lua_arg_any(lua, args, 2);
    lua_table_store(lua, table, key, lua_arg_any(lua, args, 3));
    return args.values[0];
}

static lua_value compiled(struct lua *lua, struct lua_args args, struct slice source,
                          struct slice default_name)
{
    struct slice name = lua_is_nil(lua_arg(args, 2)) ? default_name : lua_arg_bytes(lua, args, 2);
    lua_charge(lua, source.len);
    lua_value result;
    return lua_compile(lua, source, name, &result) ? result : lua_two_results(lua, LUA_NIL, result);
}

static lua_value base_loadstring(struct lua *lua, struct lua_args args)
{
    struct slice source = lua_arg_bytes(lua, args, 1);
    return compiled(lua, args, source, source);
}

static void read_pieces(struct lua *lua, void *context)
{
    const lua_value *reader = context;
    for (;;) {
        lua_value piece = lua_call(lua, *reader, NULL, 0);
        if (lua_is_nil(piece) || (lua_is_string(piece) && lua_bytes(piece).len == 0))
            return;
        if (!lua_is_text(piece))
            lua_fail(lua, "reader function must return a string");
        lua_text_add_value(lua, piece);
    }
}

static lua_value base_load(struct lua *lua, struct lua_args args)
{
    lua_value reader = lua_arg_function(lua, args, 1);
    size_t begin = lua_text_begin(lua);
    if (!lua_protect(lua, read_pieces, &reader))
        return lua_two_results(lua, LUA_NIL, lua->error);
    return compiled(lua, args, lua_bytes(lua_text_finish(lua, begin)), SLICE("=(load)"));
}

/* The collector's pace belongs to the host, so the tuning options change nothing. */
static lua_value base_collectgarbage(struct lua *lua, struct lua_args args)
{
    enum { COLLECT, STEP, COUNT, SET_PAUSE, SET_STEP_MULTIPLIER };
    static const char *const options[] = {"collect",    "step", "count",   "setpause",
                                          "setstepmul", "stop", "restart", NULL};
    int option = lua_is_nil(lua_arg(args, 1)) ? COLLECT : lua_arg_choice(lua, args, 1, options);
    if (option == COLLECT || option == STEP)
        lua_collect_and_check(lua);
    if (option == COUNT)
        return lua_number((double)lua->heap.used / 1024);
    if (option == SET_PAUSE || option == SET_STEP_MULTIPLIER)
        return lua_number(200);
    return option == STEP ? LUA_TRUE : lua_number(0);
}

static lua_value base_gcinfo(struct lua *lua, struct lua_args args)
{
    (void)args;
    return lua_number(floor((double)lua->heap.used / 1024));
}

static lua_value type_names(struct lua *lua)
{
    static const char *const names[] = {"string",  "number",   "table",    "nil",
                                        "boolean", "function", "userdata", "thread"};
    struct lua_table *table = lua_new_table(lua, COUNT_OF(names), 0);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        lua_table_set_at(lua, table, (int64_t)i + 1, lua_new_key(lua, slice_of(names[i])));
    return lua_from_table(table);
}

void lua_open_base(struct lua *lua)
{
    static const struct lua_export exports[] = {
        {"assert", base_assert},
        {"collectgarbage", base_collectgarbage},
        {"error", base_error},
        {"gcinfo", base_gcinfo},
        {"getmetatable", base_getmetatable},
        {"ipairs", base_ipairs},
        {"load", base_load},
        {"loadstring", base_loadstring},
        {"next", base_next},
        {"pairs", base_pairs},
        {"pcall", base_pcall},
        {"rawequal", base_rawequal},
        {"rawget", base_rawget},
        {"rawset", base_rawset},
        {"select", base_select},
        {"setmetatable", base_setmetatable},
        {"tonumber", base_tonumber},
        {"tostring", base_tostring},
        {"unpack", base_unpack},
        {"xpcall", base_xpcall},
    };
    lua_export(lua, lua->globals, exports, COUNT_OF(exports), LUA_NIL);
    lua_table_set_field(lua, lua->globals, "type", lua_new_native(lua, base_type, type_names(lua)));
    lua_table_set_field(lua, lua->globals, "_G", lua_from_table(lua->globals));
    lua_table_set_field(lua, lua->globals, "_VERSION", lua_new_text(lua, "Lua 5.1"));
    lua->next_function = lua_table_field(lua, lua->globals, "next");
    lua->ipairs_function = lua_new_native(lua, next_element, LUA_NIL);
}
