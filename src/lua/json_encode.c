#include "lua/json.h"
#include "lua/text.h"

#include <math.h>
#include <stdio.h>

struct encoder {
    struct lua *lua;
    const int32_t *settings;
    int depth;
};

_Noreturn static void refuse(const struct encoder *encoder, lua_value value, const char *reason)
{
    lua_fail(encoder->lua, "Cannot serialise %s: %s", lua_type_name(value), reason);
}

static void add_escape(struct lua *lua, char c)
{
    static const char plain[] = "\"\\/\b\f\n\r\t";
    static const char escaped[] = "\"\\/bfnrt";
    const char *known = memchr(plain, c, sizeof plain - 1);
    char text[8] = {'\\', (char)(known ? escaped[known - plain] : '\0')};
    if (!known)
        (void)snprintf(text, sizeof text, "\\u%04x", (uint8_t)c);
    lua_text_add(lua, slice_of(text));
}

static void add_string(struct lua *lua, struct slice text)
{
    lua_text_add_byte(lua, '"');
    size_t copied = 0;
    for (size_t i = 0; i < text.len; i++) {
        uint8_t c = (uint8_t)text.data[i];
        if (c >= ' ' && c != '"' && c != '\\' && c != '/' && c != 0x7F)
            continue;
        lua_text_add(lua, (struct slice){text.data + copied, i - copied});
        add_escape(lua, (char)c);
        copied = i + 1;
    }
    lua_text_add(lua, slice_skip(text, copied));
    lua_text_add_byte(lua, '"');
    lua_charge_bytes(lua, text.len);
}

static void add_number(const struct encoder *encoder, lua_value value)
{
    int invalid = encoder->settings[JSON_ENCODE_INVALID_NUMBERS];
    char room[LUA_NUMBER_TEXT_SIZE];
    if (!isfinite(value.number) && !invalid)
        refuse(encoder, value, "must not be NaN or Inf");
    if (!isfinite(value.number) && invalid == JSON_INVALID_AS_NULL) {
        lua_text_add(encoder->lua, SLICE("null"));
    } else if (isnan(value.number)) {
        lua_text_add(encoder->lua, SLICE("nan"));
    } else if (encoder->settings[JSON_PRECISION] == 14) {
        lua_text_add_value(encoder->lua, value);
    } else {
        (void)snprintf(room, sizeof room, "%.*g", encoder->settings[JSON_PRECISION] & 15, value.number);
        lua_text_add(encoder->lua, slice_of(room));
    }
}

/* The length of the array that the table is, or 0 if it is an object. */
static int64_t array_length(const struct encoder *encoder, lua_value table)
{
    double highest = 0;
    uint32_t count = 0;
    struct lua_entry entry;
    for (uint32_t cursor = 0; lua_table_next(lua_as_table(table), &cursor, &entry); count++) {
        double key = entry.key.number;
        if (!lua_is_number(entry.key) || key < 1 || key != floor(key))
            return 0;
        highest = MAX(highest, key);
    }
    int32_t ratio = encoder->settings[JSON_SPARSE_RATIO];
    bool is_sparse =
        ratio > 0 && highest > (double)count * ratio && highest > encoder->settings[JSON_SPARSE_SAFE];
    if (!is_sparse && highest <= INT32_MAX)
        return (int64_t)highest;
    if (!encoder->settings[JSON_SPARSE_AS_OBJECT])
        refuse(encoder, table, "excessively sparse array");
    return 0;
}

static void add_value(struct encoder *encoder, lua_value value);

static void add_array(struct encoder *encoder, const struct lua_table *table, int64_t length)
{
    for (int64_t i = 1; i <= length; i++) {
        lua_text_add_byte(encoder->lua, i == 1 ? '[' : ',');
        add_value(encoder, lua_table_at(table, i));
    }
    lua_text_add_byte(encoder->lua, ']');
}

static void add_key(const struct encoder *encoder, lua_value key)
{
    if (lua_is_string(key)) {
        add_string(encoder->lua, lua_bytes(key));
    } else if (lua_is_number(key)) {
        lua_text_add_byte(encoder->lua, '"');
        add_number(encoder, key);
        lua_text_add_byte(encoder->lua, '"');
    } else {
        refuse(encoder, key, "table key must be a number or string");
    }
}

static void add_object(struct encoder *encoder, const struct lua_table *table)
{
    lua_text_add_byte(encoder->lua, '{');
    struct lua_entry entry;
    for (uint32_t cursor = 0, count = 0; lua_table_next(table, &cursor, &entry); count++) {
        if (count)
            lua_text_add_byte(encoder->lua, ',');
        add_key(encoder, entry.key);
        lua_text_add_byte(encoder->lua, ':');
        add_value(encoder, entry.value);
    }
    lua_text_add_byte(encoder->lua, '}');
}

static void add_table(struct encoder *encoder, lua_value table)
{
    if (++encoder->depth > MIN(encoder->settings[JSON_ENCODE_DEPTH], LUA_MAX_JSON_DEPTH))
        lua_fail(encoder->lua, "Cannot serialise, excessive nesting (%d)", encoder->depth);
    int64_t length = array_length(encoder, table);
    if (length)
        add_array(encoder, lua_as_table(table), length);
    else
        add_object(encoder, lua_as_table(table));
    encoder->depth--;
}

static void add_value(struct encoder *encoder, lua_value value)
{
    lua_charge(encoder->lua, 1);
    if (lua_is_string(value))
        add_string(encoder->lua, lua_bytes(value));
    else if (lua_is_number(value))
        add_number(encoder, value);
    else if (lua_is_table(value))
        add_table(encoder, value);
    else if (lua_is_boolean(value))
        lua_text_add(encoder->lua, lua_is_truthy(value) ? SLICE("true") : SLICE("false"));
    else if (lua_is_object(value))
        refuse(encoder, value, "type not supported");
    else
        lua_text_add(encoder->lua, SLICE("null"));
}

lua_value lua_json_encode(struct lua *lua, const int32_t settings[JSON_SETTING_COUNT], lua_value value)
{
    size_t begin = lua_text_begin(lua);
    add_value(&(struct encoder){.lua = lua, .settings = settings}, value);
    return lua_text_finish(lua, begin);
}
