/* JSON text to and from Lua values, as the cjson library defines it. Both directions raise errors. */
#pragma once

#include "lua/state.h"

/* Each is a number or a truth value that a cjson function of a similar name sets. */
enum lua_json_setting {
    JSON_SPARSE_AS_OBJECT,
    JSON_SPARSE_RATIO,
    JSON_SPARSE_SAFE,
    JSON_ENCODE_DEPTH,
    JSON_DECODE_DEPTH,
    JSON_PRECISION,
    JSON_KEEP_BUFFER,
    JSON_ENCODE_INVALID_NUMBERS, /* or JSON_INVALID_AS_NULL */
    JSON_DECODE_INVALID_NUMBERS,
    JSON_SETTING_COUNT,
};

enum { JSON_INVALID_AS_NULL = 2 };

lua_value lua_json_encode(struct lua *lua, const int32_t settings[JSON_SETTING_COUNT], lua_value value);
/* A NUL must follow the text. */
lua_value lua_json_decode(struct lua *lua, const int32_t settings[JSON_SETTING_COUNT], struct slice text);
