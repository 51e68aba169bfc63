#include "lua/value.h"

#include "base/number.h"
#include "lua/chars.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

const char *lua_type_name(lua_value value)
{
    if (lua_is_number(value))
        return "number";
    if (lua_is_string(value))
        return "string";
    if (lua_is_table(value))
        return "table";
    if (lua_is_function(value))
        return "function";
    if (lua_has_tag(value, LUA_TAG_THREAD))
        return "thread";
    if (lua_is_boolean(value))
        return "boolean";
    return lua_is_nil(value) ? "nil" : "userdata";
}

struct slice lua_format_number(char out[LUA_NUMBER_TEXT_SIZE], double number)
{
    if (fabs(number) < 1e14 && number == (double)(int64_t)number && (number != 0 || !signbit(number)))
        return number_format_int64(out, (int64_t)number);
    return (struct slice){out, (size_t)snprintf(out, LUA_NUMBER_TEXT_SIZE, "%.14g", number)};
}

struct slice lua_text_of(lua_value text, char room[LUA_NUMBER_TEXT_SIZE])
{
    return lua_is_string(text) ? lua_bytes(text) : lua_format_number(room, text.number);
}

/* Up to 15 digits are exact in a double, and far quicker to read here than with strtod. */
static bool parse_short_integer(struct slice text, double *number)
{
    if (text.len == 0 || text.len > 15)
        return false;
    int64_t sum = 0;
    for (size_t i = 0; i < text.len; i++) {
        if (!lua_char_is(text.data[i], LUA_CHAR_DIGIT))
            return false;
        sum = sum * 10 + (text.data[i] - '0');
    }
    *number = (double)sum;
    return true;
}

bool lua_parse_number(struct slice text, double *number)
{
    if (parse_short_integer(text, number))
        return true;
    char *end;
    *number = lua_foreign_number(strtod(text.data, &end)).number;
    if (end == text.data)
        return false;
    while (lua_char_is(*end, LUA_CHAR_SPACE))
        end++;
    return *end == '\0';
}

bool lua_to_number(lua_value value, double *number)
{
    *number = value.number;
    return lua_is_number(value) || (lua_is_string(value) && lua_parse_number(lua_bytes(value), number));
}
