#include "lua/chars.h"
#include "lua/library.h"
#include "lua/text.h"

static lua_value string_len(struct lua *lua, struct lua_args args)
{
    return lua_number((double)lua_arg_bytes(lua, args, 1).len);
}

static struct slice between(struct slice text, int64_t first, int64_t last)
{
    first = MAX(lua_string_position(first, text.len), 1);
    last = MIN(lua_string_position(last, text.len), (int64_t)text.len);
    return first > last ? SLICE("") : (struct slice){text.data + first - 1, (size_t)(last - first + 1)};
}

static lua_value string_sub(struct lua *lua, struct lua_args args)
{
    struct slice text = lua_arg_bytes(lua, args, 1);
    int64_t first = lua_arg_integer(lua, args, 2);
    return lua_new_string(lua, between(text, first, lua_arg_integer_or(lua, args, 3, -1)));
}

static lua_value string_byte(struct lua *lua, struct lua_args args)
{
    struct slice text = lua_arg_bytes(lua, args, 1);
    int64_t first = lua_arg_integer_or(lua, args, 2, 1);
    text = between(text, first, lua_arg_integer_or(lua, args, 3, first));
    if (text.len == 1)
        return lua_number((uint8_t)text.data[0]);
    if (text.len > LUA_MAX_RESULTS)
        lua_fail(lua, "stack overflow (string slice too long)");
    for (size_t i = 0; i < text.len; i++)
        lua_add_result(lua, lua_number((uint8_t)text.data[i]));
    return LUA_RESULTS;
}

static lua_value string_char(struct lua *lua, struct lua_args args)
{
    size_t begin = lua_text_begin(lua);
    for (int position = 1; position <= args.count; position++) {
        int64_t code = lua_arg_integer(lua, args, position);
        if (code < 0 || code > UINT8_MAX)
            lua_bad_argument(lua, position, "invalid value");
        lua_text_add_byte(lua, (char)code);
    }
    return lua_text_finish(lua, begin);
}

static lua_value flip_case(struct lua *lua, struct slice text, enum lua_char_class from)
{
    struct lua_string *result = lua_string_allocate(lua, text.len);
    for (size_t i = 0; i < text.len; i++)
        result->data[i] = (char)(lua_char_is(text.data[i], from) ? text.data[i] ^ 0x20 : text.data[i]);
    return lua_from_string(result);
}

static lua_value string_lower(struct lua *lua, struct lua_args args)
{
    return flip_case(lua, lua_arg_bytes(lua, args, 1), LUA_CHAR_UPPER);
}

static lua_value string_upper(struct lua *lua, struct lua_args args)
{
    return flip_case(lua, lua_arg_bytes(lua, args, 1), LUA_CHAR_LOWER);
}

static lua_value string_reverse(struct lua *lua, struct lua_args args)
{
    struct slice text = lua_arg_bytes(lua, args, 1);
    struct lua_string *result = lua_string_allocate(lua, text.len);
    for (size_t i = 0; i < text.len; i++)
        result->data[i] = text.data[text.len - 1 - i];
    return lua_from_string(result);
}

static lua_value string_rep(struct lua *lua, struct lua_args args)
{
    struct slice text = lua_arg_bytes(lua, args, 1);
    int64_t times = lua_arg_integer(lua, args, 2);
    if (times <= 0 || text.len == 0)
        return lua_new_string(lua, SLICE(""));
    size_t len = times > (int64_t)(LUA_MAX_STRING / text.len) ? SIZE_MAX : (size_t)times * text.len;
    struct lua_string *result = lua_string_allocate(lua, len);
    memcpy(result->data, text.data, text.len);
    for (size_t done = text.len; done < len; done *= 2)
        memcpy(result->data + done, result->data, MIN(done, len - done));
    return lua_from_string(result);
}

static lua_value string_dump(struct lua *lua, struct lua_args args)
{
    lua_arg_function(lua, args, 1);
    lua_fail(lua, "unable to dump given function: bytecode is not supported");
}

void lua_open_string(struct lua *lua)
{
    static const struct lua_export exports[] = {
        {"byte", string_byte},         {"char", string_char},         {"dump", string_dump},
        {"find", lua_string_find},     {"format", lua_string_format}, {"gfind", lua_string_gmatch},
        {"gmatch", lua_string_gmatch}, {"gsub", lua_string_gsub},     {"len", string_len},
        {"lower", string_lower},       {"match", lua_string_match},   {"rep", string_rep},
        {"reverse", string_reverse},   {"sub", string_sub},           {"upper", string_upper},
    };
    struct lua_table *library = lua_open_library(lua, "string", exports, COUNT_OF(exports));
    lua->string_metatable = lua_new_table(lua, 0, 1);
    lua_table_set(lua, lua->string_metatable, lua->events[LUA_ON_INDEX], lua_from_table(library));
}
