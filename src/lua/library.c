#include "lua/library.h"

#include "lua/error.h"

#include <stdio.h>

struct lua_table *lua_open_library(struct lua *lua, const char *name, const struct lua_export *exports,
                                   size_t count)
{
    struct lua_table *library = lua_new_table(lua, 0, count);
    lua_export(lua, library, exports, count, LUA_NIL);
    lua_table_set_field(lua, lua->globals, name, lua_from_table(library));
    return library;
}

void lua_bad_argument(struct lua *lua, int position, const char *problem)
{
    const struct lua_frame *frame = lua->thread->frame;
    const struct lua_operand_name *callee = lua_operand_name(frame - 1, frame->results);
    const char *name = callee && callee->name ? callee->name->data : "?";
    if (callee && callee->origin == LUA_FROM_METHOD && --position == 0)
        lua_fail(lua, "calling '%s' on bad self (%s)", name, problem);
    lua_fail(lua, "bad argument #%d to '%s' (%s)", position, name, problem);
}

void lua_bad_type(struct lua *lua, struct lua_args args, int position, const char *expected)
{
    char problem[64];
    (void)snprintf(problem, sizeof problem, "%s expected, got %s", expected,
                   position > args.count ? "no value" : lua_type_name(lua_arg(args, position)));
    lua_bad_argument(lua, position, problem);
}

lua_value lua_arg_any(struct lua *lua, struct lua_args args, int position)
{
    if (position > args.count)
        lua_bad_argument(lua, position, "value expected");
    return lua_arg(args, position);
}

lua_value lua_arg_function(struct lua *lua, struct lua_args args, int position)
{
    if (!lua_is_function(lua_arg(args, position)))
        lua_bad_type(lua, args, position, "function");
    return lua_arg(args, position);
}

double lua_arg_coerced_number(struct lua *lua, struct lua_args args, int position)
{
    double number;
    if (!lua_to_number(lua_arg(args, position), &number))
        lua_bad_type(lua, args, position, "number");
    return number;
}

lua_value lua_arg_string(struct lua *lua, struct lua_args args, int position)
{
    lua_value value = lua_arg(args, position);
    if (lua_is_string(value))
        return value;
    if (!lua_is_number(value))
        lua_bad_type(lua, args, position, "string");
    char room[LUA_NUMBER_TEXT_SIZE];
    return lua_new_string(lua, lua_format_number(room, value.number));
}

int lua_arg_choice(struct lua *lua, struct lua_args args, int position, const char *const *choices)
{
    struct slice word = lua_arg_bytes(lua, args, position);
    for (int i = 0; choices[i]; i++)
        if (slice_equal(word, slice_of(choices[i])))
            return i;
    char problem[128];
    (void)snprintf(problem, sizeof problem, "invalid option '%.*s'", SLICE_FORMAT_MAX(word, 100));
    lua_bad_argument(lua, position, problem);
}
