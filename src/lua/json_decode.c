#include "lua/chars.h"
#include "lua/json.h"
#include "lua/text.h"

#include <stdlib.h>
#include <strings.h>

struct decoder {
    struct lua *lua;
    const int32_t *settings;
    const char *start;
    const char *at;
    const char *expected; /* what the grammar wants next, for messages */
    int depth;
};

_Noreturn static void refuse(const struct decoder *decoder, const char *found, const char *where)
{
    lua_fail(decoder->lua, "Expected %s but found %s at character %td", decoder->expected, found,
             where - decoder->start + 1);
}

/* The value of "\uXXXX", or -1. */
static int32_t code_unit(const char *at)
{
    if (at[0] != '\\' || at[1] != 'u')
        return -1;
    int32_t unit = 0;
    for (int i = 2; i < 6; i++) {
        if (!lua_char_is(at[i], LUA_CHAR_HEX))
            return -1;
        unit = unit * 16 + lua_digit_value(at[i]);
    }
    return unit;
}

static void add_utf8(struct lua *lua, int32_t code)
{
    static const uint8_t leads[] = {0x00, 0xC0, 0xE0, 0xF0};
    int following = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    lua_text_add_byte(lua, (char)(leads[following] | code >> 6 * following));
    while (following--)
        lua_text_add_byte(lua, (char)(0x80 | (code >> 6 * following & 0x3F)));
}

static void read_unicode_escape(struct decoder *decoder)
{
    int32_t code = code_unit(decoder->at);
    bool is_pair = code >= 0xD800 && code < 0xE000;
    int32_t low = is_pair ? code_unit(decoder->at + 6) : 0;
    if (code < 0 || (is_pair && (code >= 0xDC00 || low < 0xDC00 || low >= 0xE000)))
        refuse(decoder, "invalid unicode escape code", decoder->at);
    add_utf8(decoder->lua, is_pair ? 0x10000 + (code - 0xD800) * 0x400 + (low - 0xDC00) : code);
    decoder->at += is_pair ? 12 : 6;
}

static void read_escape(struct decoder *decoder)
{
    static const char escaped[] = "\"\\/bfnrt";
    static const char plain[] = "\"\\/\b\f\n\r\t";
    if (decoder->at[1] == 'u') {
        read_unicode_escape(decoder);
        return;
    }
    const char *known = memchr(escaped, decoder->at[1], sizeof escaped - 1);
    if (!known)
        refuse(decoder, "invalid escape code", decoder->at);
    lua_text_add_byte(decoder->lua, plain[known - escaped]);
    decoder->at += 2;
}

static lua_value read_string(struct decoder *decoder, bool is_key)
{
    size_t begin = lua_text_begin(decoder->lua);
    for (decoder->at++;; read_escape(decoder)) {
        const char *run = decoder->at;
        while (*decoder->at && *decoder->at != '"' && *decoder->at != '\\')
            decoder->at++;
        lua_text_add(decoder->lua, (struct slice){run, (size_t)(decoder->at - run)});
        if (!*decoder->at)
            refuse(decoder, "unexpected end of string", decoder->at);
        if (*decoder->at == '"')
            break;
    }
    decoder->at++;
    return is_key ? lua_text_finish_key(decoder->lua, begin) : lua_text_finish(decoder->lua, begin);
}

static bool is_infinity_or_nan(const char *at)
{
    return strncasecmp(at, "inf", 3) == 0 || strncasecmp(at, "nan", 3) == 0;
}

/* Numbers that strtod reads but JSON does not have. */
static bool is_nonstandard_number(const char *at)
{
    if (*at == '+')
        return true;
    at += *at == '-';
    if (*at == '0')
        return ascii_lower(at[1]) == 'x' || lua_char_is(at[1], LUA_CHAR_DIGIT);
    return is_infinity_or_nan(at);
}

static lua_value read_number(struct decoder *decoder)
{
    const char *start = decoder->at;
    bool is_lenient = decoder->settings[JSON_DECODE_INVALID_NUMBERS];
    if (*start != '-' && !lua_char_is(*start, LUA_CHAR_DIGIT) &&
        !(is_lenient && is_nonstandard_number(start)))
        refuse(decoder, "invalid token", start);
    char *end;
    double number = strtod(start, &end);
    if (end == start || (!is_lenient && is_nonstandard_number(start)))
        refuse(decoder, "invalid number", start);
    decoder->at = end;
    return lua_foreign_number(number);
}

static bool take_word(struct decoder *decoder, struct slice word)
{
    if (*decoder->at != word.data[0] || strncmp(decoder->at, word.data, word.len) != 0)
        return false;
    decoder->at += word.len;
    return true;
}

static lua_value read_scalar(struct decoder *decoder)
{
    if (*decoder->at == '"')
        return read_string(decoder, false);
    if (take_word(decoder, SLICE("true")))
        return LUA_TRUE;
    if (take_word(decoder, SLICE("false")))
        return LUA_FALSE;
    return take_word(decoder, SLICE("null")) ? LUA_NULL : read_number(decoder);
}

/* The name that messages give to a punctuation mark or the end, or NULL. */
static const char *mark_name(char c)
{
    static const char marks[] = "{}[]:,";
    static const char *const names[] = {"T_OBJ_BEGIN", "T_OBJ_END", "T_ARR_BEGIN", "T_ARR_END",
                                        "T_COLON",     "T_COMMA",   "T_END"};
    const char *mark = strchr(marks, c);
    return mark ? names[mark - marks] : NULL;
}

_Noreturn static void refuse_next_token(struct decoder *decoder)
{
    const char *where = decoder->at;
    if (mark_name(*where))
        refuse(decoder, mark_name(*where), where);
    lua_value value = read_scalar(decoder);
    if (lua_is_text(value))
        refuse(decoder, lua_is_string(value) ? "T_STRING" : "T_NUMBER", where);
    refuse(decoder, lua_is_boolean(value) ? "T_BOOLEAN" : "T_NULL", where);
}

/* Skips spaces and returns the next character. */
static char peek(struct decoder *decoder, const char *expected)
{
    decoder->expected = expected;
    while (*decoder->at == ' ' || *decoder->at == '\t' || *decoder->at == '\n' || *decoder->at == '\r')
        decoder->at++;
    return *decoder->at;
}

static bool take(struct decoder *decoder, char mark)
{
    bool found = peek(decoder, decoder->expected) == mark;
    decoder->at += found;
    return found;
}

static void require(struct decoder *decoder, char mark, const char *expected)
{
    if (peek(decoder, expected) != mark)
        refuse_next_token(decoder);
}

static lua_value read_value(struct decoder *decoder);

static void read_elements(struct decoder *decoder, struct lua_table *table)
{
    int64_t index = 1;
    do
        lua_table_set_at(decoder->lua, table, index++, read_value(decoder));
    while (take(decoder, ','));
    require(decoder, ']', "comma or array end");
}

static void read_members(struct decoder *decoder, struct lua_table *table)
{
    do {
        require(decoder, '"', "object key string");
        lua_value key = read_string(decoder, true);
        require(decoder, ':', "colon");
        decoder->at++;
        lua_table_set(decoder->lua, table, key, read_value(decoder));
    } while (take(decoder, ','));
    require(decoder, '}', "comma or object end");
}

static lua_value read_table(struct decoder *decoder)
{
    bool is_array = *decoder->at++ == '[';
    if (++decoder->depth > MIN(decoder->settings[JSON_DECODE_DEPTH], LUA_MAX_JSON_DEPTH))
        lua_fail(decoder->lua, "Found too many nested data structures (%d) at character %td", decoder->depth,
                 decoder->at - decoder->start);
    struct lua_table *table = lua_new_table(decoder->lua, 0, 0);
    if (peek(decoder, "value") != (is_array ? ']' : '}'))
        (is_array ? read_elements : read_members)(decoder, table);
    decoder->at++;
    decoder->depth--;
    return lua_from_table(table);
}

static lua_value read_value(struct decoder *decoder)
{
    lua_charge(decoder->lua, 1);
    char first = peek(decoder, "value");
    if (first == '[' || first == '{')
        return read_table(decoder);
    if (mark_name(first))
        refuse_next_token(decoder);
    return read_scalar(decoder);
}

lua_value lua_json_decode(struct lua *lua, const int32_t settings[JSON_SETTING_COUNT], struct slice text)
{
    if (text.len >= 2 && (!text.data[0] || !text.data[1]))
        lua_fail(lua, "JSON parser does not support UTF-16 or UTF-32");
    lua_charge_bytes(lua, text.len);
    struct decoder decoder = {.lua = lua, .settings = settings, .start = text.data, .at = text.data};
    lua_value value = read_value(&decoder);
    require(&decoder, '\0', "the end");
    return value;
}
