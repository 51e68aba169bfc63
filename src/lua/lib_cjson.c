/* The cjson table. Each instance has its own settings, in a string that its functions are bound to. */
#include "lua/json.h"
#include "lua/library.h"
#include "lua/text.h"

#include <stdio.h>

static int32_t *settings_of(struct lua_args args)
{
    return (void *)lua_as_string(lua_bound(args))->data;
}

static void require_one_argument(struct lua *lua, struct lua_args args)
{
    if (args.count != 1)
        lua_bad_argument(lua, 1, "expected 1 argument");
}

static void allow_arguments(struct lua *lua, struct lua_args args, int most)
{
    if (args.count > most)
        lua_bad_argument(lua, most + 1, "found too many arguments");
}

static lua_value cjson_encode(struct lua *lua, struct lua_args args)
{
    require_one_argument(lua, args);
    return lua_json_encode(lua, settings_of(args), args.values[0]);
}

static lua_value cjson_decode(struct lua *lua, struct lua_args args)
{
    require_one_argument(lua, args);
    return lua_json_decode(lua, settings_of(args), lua_arg_bytes(lua, args, 1));
}

/* These change a setting unless the argument is nil, and return what it then is. */

static lua_value number_setting(struct lua *lua, struct lua_args args, int position,
                                enum lua_json_setting which, int32_t lowest, int32_t highest)
{
    int64_t number = lua_arg_integer_or(lua, args, position, settings_of(args)[which]);
    if (number < lowest || number > highest) {
        char problem[64];
        (void)snprintf(problem, sizeof problem, "expected integer between %d and %d", lowest, highest);
        lua_bad_argument(lua, 1, problem);
    }
    settings_of(args)[which] = (int32_t)number;
    return lua_number((double)number);
}

static lua_value switch_setting(struct lua *lua, struct lua_args args, enum lua_json_setting which)
{
    const char *const words[] = {"off", "on", which == JSON_ENCODE_INVALID_NUMBERS ? "null" : NULL, NULL};
    int32_t *setting = &settings_of(args)[which];
    lua_value choice = lua_arg(args, 1);
    if (!lua_is_nil(choice))
        *setting = lua_is_boolean(choice) ? lua_is_truthy(choice) : lua_arg_choice(lua, args, 1, words);
    return *setting == JSON_INVALID_AS_NULL ? lua_new_text(lua, "null") : lua_boolean(*setting);
}

static lua_value encode_sparse_array(struct lua *lua, struct lua_args args)
{
    allow_arguments(lua, args, 3);
    lua_add_result(lua, switch_setting(lua, args, JSON_SPARSE_AS_OBJECT));
    lua_add_result(lua, number_setting(lua, args, 2, JSON_SPARSE_RATIO, 0, INT32_MAX));
    lua_add_result(lua, number_setting(lua, args, 3, JSON_SPARSE_SAFE, 0, INT32_MAX));
    return LUA_RESULTS;
}

#define SETTER(name, change) \
    static lua_value name(struct lua *lua, struct lua_args args) \
    { \
        allow_arguments(lua, args, 1); \
        return change; \
    }

SETTER(encode_max_depth, number_setting(lua, args, 1, JSON_ENCODE_DEPTH, 1, INT32_MAX))
SETTER(decode_max_depth, number_setting(lua, args, 1, JSON_DECODE_DEPTH, 1, INT32_MAX))
SETTER(encode_number_precision, number_setting(lua, args, 1, JSON_PRECISION, 1, 14))
SETTER(encode_keep_buffer, switch_setting(lua, args, JSON_KEEP_BUFFER))
SETTER(encode_invalid_numbers, switch_setting(lua, args, JSON_ENCODE_INVALID_NUMBERS))
SETTER(decode_invalid_numbers, switch_setting(lua, args, JSON_DECODE_INVALID_NUMBERS))

static lua_value cjson_new(struct lua *lua, struct lua_args args)
{
    static const struct lua_export exports[] = {
        {"encode", cjson_encode},
        {"decode", cjson_decode},
        {"encode_sparse_array", encode_sparse_array},
        {"encode_max_depth", encode_max_depth},
        {"decode_max_depth", decode_max_depth},
        {"encode_number_precision", encode_number_precision},
        {"encode_keep_buffer", encode_keep_buffer},
        {"encode_invalid_numbers", encode_invalid_numbers},
        {"decode_invalid_numbers", decode_invalid_numbers},
        {"new", cjson_new},
    };
    static const int32_t defaults[JSON_SETTING_COUNT] = {
        [JSON_SPARSE_RATIO] = 2,
        [JSON_SPARSE_SAFE] = 10,
        [JSON_ENCODE_DEPTH] = LUA_DEFAULT_JSON_DEPTH,
        [JSON_DECODE_DEPTH] = LUA_DEFAULT_JSON_DEPTH,
        [JSON_PRECISION] = 14,
        [JSON_KEEP_BUFFER] = true,
        [JSON_DECODE_INVALID_NUMBERS] = true,
    };
    (void)args;
    struct lua_table *cjson = lua_new_table(lua, 0, COUNT_OF(exports));
    lua_export(lua, cjson, exports, COUNT_OF(exports),
               lua_new_string(lua, (struct slice){(const char *)defaults, sizeof defaults}));
    lua_table_set_field(lua, cjson, "null", LUA_NULL);
    lua_table_set_field(lua, cjson, "_NAME", lua_new_text(lua, "cjson"));
    lua_table_set_field(lua, cjson, "_VERSION", lua_new_text(lua, "2.1.0"));
    return lua_from_table(cjson);
}

void lua_open_cjson(struct lua *lua)
{
    lua_table_set_field(lua, lua->globals, "cjson", cjson_new(lua, (struct lua_args){0}));
}
