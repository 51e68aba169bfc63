/* ASCII character classes, whatever the locale. */
#pragma once

#include "base/core.h"

enum lua_char_class {
    LUA_CHAR_LETTER = 1 << 0,
    LUA_CHAR_CONTROL = 1 << 1,
    LUA_CHAR_DIGIT = 1 << 2,
    LUA_CHAR_LOWER = 1 << 3,
    LUA_CHAR_PUNCTUATION = 1 << 4,
    LUA_CHAR_SPACE = 1 << 5,
    LUA_CHAR_UPPER = 1 << 6,
    LUA_CHAR_ALPHANUMERIC = 1 << 7,
    LUA_CHAR_HEX = 1 << 8,
    LUA_CHAR_ZERO = 1 << 9,
};

extern const uint16_t lua_char_classes[256];

static inline bool lua_char_is(char c, enum lua_char_class class)
{
    return lua_char_classes[(uint8_t)c] & class;
}

/* The worth of a digit or letter in bases up to 36, or 36 for any other character. */
static inline int lua_digit_value(char c)
{
    if (lua_char_is(c, LUA_CHAR_DIGIT))
        return c - '0';
    return lua_char_is(c, LUA_CHAR_LETTER) ? (c | 0x20) - 'a' + 10 : 36;
}
