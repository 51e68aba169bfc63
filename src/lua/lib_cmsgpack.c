/* MessagePack to and from Lua values. Like Redis, it knows neither the binary nor the extension types. */
#include "lua/library.h"
#include "lua/table.h"
#include "lua/text.h"

#include <inttypes.h>

/* First bytes. Where several widths exist, this is the narrowest and the others follow it. */
enum {
    PACKED_SMALL_MAP = 0x80,
    PACKED_SMALL_ARRAY = 0x90,
    PACKED_SMALL_STRING = 0xA0,
    PACKED_NIL = 0xC0,
    PACKED_FALSE = 0xC2,
    PACKED_TRUE = 0xC3,
    PACKED_FLOAT = 0xCA,
    PACKED_DOUBLE = 0xCB,
    PACKED_UNSIGNED = 0xCC,
    PACKED_SIGNED = 0xD0,
    PACKED_EXTENSION = 0xD4,
    PACKED_STRING = 0xD9,
    PACKED_ARRAY = 0xDC,
    PACKED_MAP = 0xDE,
    PACKED_SMALL_NEGATIVE = 0xE0,
};

static void add_tagged(struct lua *lua, unsigned tag, uint64_t payload, size_t size)
{
    char *out = lua_text_extend(lua, size + 1);
    out[0] = (char)tag;
    for (; size; size--, payload >>= 8)
        out[size] = (char)payload;
}

/* The n for which 2^n bytes are the fewest that hold the number. */
static unsigned width_rank(uint64_t number)
{
    return (unsigned)((number > UINT8_MAX) + (number > UINT16_MAX) + (number > UINT32_MAX));
}

static void pack_number(struct lua *lua, double number)
{
    int64_t integer = lua_truncate(number);
    if ((double)integer != number) {
        if ((double)(float)number == number)
            add_tagged(lua, PACKED_FLOAT, lua_float_bits((float)number), sizeof(float));
        else
            add_tagged(lua, PACKED_DOUBLE, lua_number(number).bits, sizeof(double));
    } else if (integer >= -32 && integer <= INT8_MAX) {
        lua_text_add_byte(lua, (char)integer);
    } else {
        unsigned rank = width_rank(integer < 0 ? ~(uint64_t)integer << 1 : (uint64_t)integer);
        add_tagged(lua, (integer < 0 ? PACKED_SIGNED : PACKED_UNSIGNED) + rank, (uint64_t)integer,
                   (size_t)1 << rank);
    }
}

static void pack_string(struct lua *lua, struct slice text)
{
    if (text.len < 32)
        lua_text_add_byte(lua, (char)(PACKED_SMALL_STRING + text.len));
    else
        add_tagged(lua, PACKED_STRING + width_rank(text.len), text.len, (size_t)1 << width_rank(text.len));
    lua_text_add(lua, text);
}

static void pack_count(struct lua *lua, unsigned small_tag, unsigned tag, uint32_t count)
{
    if (count < 16)
        lua_text_add_byte(lua, (char)(small_tag + count));
    else
        add_tagged(lua, tag + (count > UINT16_MAX), count, count > UINT16_MAX ? 4 : 2);
}

static void pack_value(struct lua *lua, lua_value value, int depth);

static void pack_table(struct lua *lua, const struct lua_table *table, int depth)
{
    struct lua_entry entry;
    uint32_t count = 0;
    for (uint32_t cursor = 0; lua_table_next(table, &cursor, &entry);)
        count++;
    bool is_array = true;
    for (uint32_t i = 1; i <= count && is_array; i++)
        is_array = !lua_is_nil(lua_table_at(table, i));

    if (is_array) {
        pack_count(lua, PACKED_SMALL_ARRAY, PACKED_ARRAY, count);
        for (uint32_t i = 1; i <= count; i++)
            pack_value(lua, lua_table_at(table, i), depth);
        return;
    }
    pack_count(lua, PACKED_SMALL_MAP, PACKED_MAP, count);
    for (uint32_t cursor = 0; lua_table_next(table, &cursor, &entry);) {
        pack_value(lua, entry.key, depth);
        pack_value(lua, entry.value, depth);
    }
}

static void pack_value(struct lua *lua, lua_value value, int depth)
{
    lua_charge(lua, 1);
    if (lua_is_number(value))
        pack_number(lua, value.number);
    else if (lua_is_string(value))
        pack_string(lua, lua_bytes(value));
    else if (lua_is_boolean(value))
        add_tagged(lua, lua_is_truthy(value) ? PACKED_TRUE : PACKED_FALSE, 0, 0);
    else if (lua_is_table(value) && depth < LUA_MAX_MSGPACK_ENCODE_DEPTH)
        pack_table(lua, lua_as_table(value), depth + 1);
    else
        add_tagged(lua, PACKED_NIL, 0, 0);
}

static lua_value cmsgpack_pack(struct lua *lua, struct lua_args args)
{
    if (args.count == 0)
        lua_bad_argument(lua, 0, "MessagePack pack needs input.");
    size_t begin = lua_text_begin(lua);
    for (int i = 0; i < args.count; i++)
        pack_value(lua, args.values[i], 0);
    return lua_text_finish(lua, begin);
}

struct reader {
    struct lua *lua;
    struct slice rest;
    int depth;
};

static void require_bytes(const struct reader *reader, uint64_t count)
{
    if (count > reader->rest.len)
        lua_fail(reader->lua, "Missing bytes in input.");
}

static struct slice take_bytes(struct reader *reader, uint64_t count)
{
    require_bytes(reader, count);
    struct slice taken = {reader->rest.data, (size_t)count};
    reader->rest = slice_skip(reader->rest, taken.len);
    return taken;
}

static uint64_t take_number(struct reader *reader, size_t size)
{
    struct slice bytes = take_bytes(reader, size);
    uint64_t number = 0;
    for (size_t i = 0; i < size; i++)
        number = number << 8 | (uint8_t)bytes.data[i];
    return number;
}

static lua_value unpack_value(struct reader *reader);

static lua_value unpack_table(struct reader *reader, uint64_t count, bool is_map)
{
    if (++reader->depth > LUA_MAX_MSGPACK_DECODE_DEPTH)
        lua_fail(reader->lua, "Input is nested more than %d deep.", LUA_MAX_MSGPACK_DECODE_DEPTH);
    /* The count is only a claim, so it reserves little. */
    size_t room = (size_t)MIN(count, 64U);
    struct lua_table *table = lua_new_table(reader->lua, is_map ? 0 : room, is_map ? room : 0);
    for (uint32_t i = 0; i < count; i++) {
        lua_value key = is_map ? unpack_value(reader) : LUA_NIL;
        lua_value value = unpack_value(reader);
        if (is_map)
            lua_table_store(reader->lua, table, key, value);
        else
            lua_table_set_at(reader->lua, table, (int64_t)i + 1, value);
    }
    reader->depth--;
    return lua_from_table(table);
}

/* What has its length or its value in the bytes after the tag. */
static lua_value unpack_sized(struct reader *reader, unsigned tag)
{
    if (tag >= PACKED_MAP)
        return unpack_table(reader, take_number(reader, (size_t)2 << (tag - PACKED_MAP)), true);
    if (tag >= PACKED_ARRAY)
        return unpack_table(reader, take_number(reader, (size_t)2 << (tag - PACKED_ARRAY)), false);
    if (tag >= PACKED_STRING)
        return lua_new_string(reader->lua,
                              take_bytes(reader, take_number(reader, (size_t)1 << (tag - PACKED_STRING))));
    if (tag >= PACKED_EXTENSION || tag < PACKED_FLOAT)
        lua_fail(reader->lua, "Bad data format in input.");
    size_t size = (size_t)1 << (tag & 3);
    uint64_t bits = take_number(reader, size);
    if (tag >= PACKED_SIGNED)
        return lua_number((double)lua_sign_extend(bits, size));
    return tag >= PACKED_UNSIGNED ? lua_number((double)bits) : lua_number_from_bits(bits, size);
}

static lua_value unpack_value(struct reader *reader)
{
    lua_charge(reader->lua, 1);
    unsigned tag = (unsigned)take_number(reader, 1);
    if (tag < PACKED_SMALL_MAP || tag >= PACKED_SMALL_NEGATIVE)
        return lua_number((double)lua_sign_extend(tag, 1));
    if (tag < PACKED_SMALL_STRING)
        return unpack_table(reader, tag & 15, tag < PACKED_SMALL_ARRAY);
    if (tag < PACKED_NIL)
        return lua_new_string(reader->lua, take_bytes(reader, tag - PACKED_SMALL_STRING));
    if (tag == PACKED_NIL)
        return LUA_NIL;
    return tag == PACKED_FALSE || tag == PACKED_TRUE ? lua_boolean(tag == PACKED_TRUE)
                                                     : unpack_sized(reader, tag);
}

/* Adds up to `limit` values as results. */
static int unpack_values(struct reader *reader, int64_t limit)
{
    int count = 0;
    for (; count < limit && reader->rest.len; count++) {
        if (count == LUA_MAX_RESULTS)
            lua_fail(
                reader->lua,
                "stack overflow (too many return values at once; use unpack_one or unpack_limit instead.)");
        lua_add_result(reader->lua, unpack_value(reader));
    }
    return count;
}

static lua_value cmsgpack_unpack(struct lua *lua, struct lua_args args)
{
    unpack_values(&(struct reader){.lua = lua, .rest = lua_arg_bytes(lua, args, 1)}, INT64_MAX);
    return LUA_RESULTS;
}

/* The first result is the offset at which to go on, or -1 at the end. */
static lua_value unpack_part(struct lua *lua, struct slice input, int64_t limit, int64_t offset)
{
    if (offset < 0 || limit < 0)
        lua_fail(lua, "Invalid request to unpack with offset of %" PRId64 " and limit of %" PRId64 ".",
                 offset, limit);
    if (offset > (int64_t)input.len)
        lua_fail(lua, "Start offset %" PRId64 " greater than input length %zu.", offset, input.len);
    struct reader reader = {.lua = lua, .rest = slice_skip(input, (size_t)offset)};
    if (limit == 0 && offset == 0) {
        unpack_values(&reader, INT64_MAX);
        return LUA_RESULTS;
    }
    lua_add_result(lua, lua_number(-1));
    int count = unpack_values(&reader, limit);
    if (reader.rest.len)
        lua->thread->top[-count - 1] = lua_number((double)(input.len - reader.rest.len));
    return LUA_RESULTS;
}

static lua_value cmsgpack_unpack_one(struct lua *lua, struct lua_args args)
{
    int64_t offset = lua_arg_integer_or(lua, args, 2, 0);
    return unpack_part(lua, lua_arg_bytes(lua, args, 1), 1, offset);
}

static lua_value cmsgpack_unpack_limit(struct lua *lua, struct lua_args args)
{
    int64_t limit = lua_arg_integer(lua, args, 2);
    int64_t offset = lua_arg_integer_or(lua, args, 3, 0);
    return unpack_part(lua, lua_arg_bytes(lua, args, 1), limit, offset);
}

void lua_open_cmsgpack(struct lua *lua)
{
    static const struct lua_export exports[] = {
        {"pack", cmsgpack_pack},
        {"unpack", cmsgpack_unpack},
        {"unpack_one", cmsgpack_unpack_one},
        {"unpack_limit", cmsgpack_unpack_limit},
    };
    struct lua_table *library = lua_open_library(lua, "cmsgpack", exports, COUNT_OF(exports));
    lua_table_set_field(lua, library, "_NAME", lua_new_text(lua, "cmsgpack"));
    lua_table_set_field(lua, library, "_VERSION", lua_new_text(lua, "lua-cmsgpack 0.4.0"));
}
