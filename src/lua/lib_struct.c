/* struct.pack, unpack and size: values as C lays them out. */
#include "lua/chars.h"
#include "lua/library.h"
#include "lua/text.h"

#include <stdio.h>

enum { LARGEST_INTEGER = 32, DEFAULT_ALIGNMENT = 8 };

enum field_kind { FIELD_SIGNED, FIELD_UNSIGNED, FIELD_FLOAT, FIELD_BYTES, FIELD_TERMINATED, FIELD_PADDING };

struct field {
    enum field_kind kind;
    size_t size; /* 0 if it depends on the data */
};

struct format {
    struct lua *lua;
    const char *at;
    bool big_endian;
    size_t alignment;
};

static struct format format_argument(struct lua *lua, struct lua_args args)
{
    struct slice text = lua_arg_bytes(lua, args, 1);
    lua_charge(lua, text.len);
    return (struct format){lua, text.data, __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__, 1};
}

static size_t read_count(struct format *format, size_t fallback)
{
    if (!lua_char_is(*format->at, LUA_CHAR_DIGIT))
        return fallback;
    uint64_t count = 0;
    while (lua_char_is(*format->at, LUA_CHAR_DIGIT)) {
        count = count * 10 + (uint64_t)(*format->at++ - '0');
        if (count > INT32_MAX)
            lua_fail(format->lua, "integral size overflow");
    }
    return (size_t)count;
}

static void read_setting(struct format *format, char option)
{
    if (option == '<' || option == '>') {
        format->big_endian = option == '>';
    } else if (option == '!') {
        format->alignment = read_count(format, DEFAULT_ALIGNMENT);
        if (!format->alignment || format->alignment & (format->alignment - 1))
            lua_fail(format->lua, "alignment %zu is not a power of 2", format->alignment);
    } else if (option != ' ') {
        char problem[32];
        (void)snprintf(problem, sizeof problem, "invalid format option '%c'", option);
        lua_bad_argument(format->lua, 1, problem);
    }
}

static bool next_field(struct format *format, struct field *field)
{
    static const char options[] = "bBhHiIlLTfdcsx";
    static const struct field fields[] = {
        {FIELD_SIGNED, 1},     {FIELD_UNSIGNED, 1}, {FIELD_SIGNED, 2}, {FIELD_UNSIGNED, 2},
        {FIELD_SIGNED, 4},     {FIELD_UNSIGNED, 4}, {FIELD_SIGNED, 8}, {FIELD_UNSIGNED, 8},
        {FIELD_UNSIGNED, 8},   {FIELD_FLOAT, 4},    {FIELD_FLOAT, 8},  {FIELD_BYTES, 1},
        {FIELD_TERMINATED, 0}, {FIELD_PADDING, 1},
    };
    while (*format->at) {
        char option = *format->at++;
        const char *known = strchr(options, option);
        if (!known) {
            read_setting(format, option);
            continue;
        }
        *field = fields[known - options];
        if (option == 'c' || ascii_lower(option) == 'i')
            field->size = read_count(format, field->size);
        if (option != 'c' && field->size > LARGEST_INTEGER)
            lua_fail(format->lua, "integral size %zu is larger than limit of %d", field->size,
                     LARGEST_INTEGER);
        return true;
    }
    return false;
}

static size_t padding_before(const struct format *format, struct field field, uint64_t offset)
{
    if (field.kind > FIELD_FLOAT || field.size == 0)
        return 0;
    size_t unit = MIN(field.size, format->alignment);
    return (size_t)(unit - (offset & (unit - 1))) & (unit - 1);
}

/* Where the byte of this significance goes. */
static size_t byte_place(const struct format *format, struct field field, size_t significance)
{
    return format->big_endian ? field.size - 1 - significance : significance;
}

static void pack_number(const struct format *format, struct field field, double number)
{
    uint64_t bits = number >= 0x1p63 && number < 0x1p64 ? (uint64_t)number : (uint64_t)lua_truncate(number);
    if (field.kind == FIELD_FLOAT)
        bits = field.size == sizeof(float) ? lua_float_bits((float)number) : lua_number(number).bits;
    char *out = lua_text_extend(format->lua, field.size);
    for (size_t i = 0; i < field.size; i++, bits >>= 8)
        out[byte_place(format, field, i)] = (char)bits;
}

static void pack_string(struct lua *lua, struct field field, struct lua_args args, int position)
{
    struct slice text = lua_arg_bytes(lua, args, position);
    if (text.len < field.size)
        lua_bad_argument(lua, position + 1, "string too short");
    lua_text_add(lua, (struct slice){text.data, field.size ? field.size : text.len});
    if (field.kind == FIELD_TERMINATED)
        lua_text_add_byte(lua, '\0');
}

static lua_value struct_pack(struct lua *lua, struct lua_args args)
{
    struct format format = format_argument(lua, args);
    size_t begin = lua_text_begin(lua);
    int position = 2;
    for (struct field field; next_field(&format, &field);) {
        size_t padding =
            padding_before(&format, field, lua->text.len - begin) + (field.kind == FIELD_PADDING);
        memset(lua_text_extend(lua, padding), 0, padding);
        if (field.kind <= FIELD_FLOAT)
            pack_number(&format, field, lua_arg_number(lua, args, position++));
        else if (field.kind != FIELD_PADDING)
            pack_string(lua, field, args, position++);
    }
    return lua_text_finish(lua, begin);
}

static lua_value unpack_number(const struct format *format, struct field field, const char *data)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < MIN(field.size, sizeof bits); i++)
        bits |= (uint64_t)(uint8_t)data[byte_place(format, field, i)] << 8 * i;
    if (field.kind == FIELD_FLOAT)
        return lua_number_from_bits(bits, field.size);
    if (field.kind == FIELD_UNSIGNED)
        return lua_number((double)bits);
    return lua_number((double)lua_sign_extend(bits, field.size));
}

/* The size of a "c0" field is the value before it, which is then not a result. */
static size_t take_previous_size(struct lua *lua, int *count)
{
    double size;
    if (*count == 0 || !lua_to_number(lua->thread->top[-1], &size))
        lua_fail(lua, "format 'c0' needs a previous size");
    lua_drop_kept(lua, 1);
    --*count;
    return size >= 0 && size <= LUA_MAX_STRING ? (size_t)size : SIZE_MAX;
}

static lua_value struct_unpack(struct lua *lua, struct lua_args args)
{
    struct format format = format_argument(lua, args);
    struct slice data = lua_arg_bytes(lua, args, 2);
    int64_t first = lua_arg_integer_or(lua, args, 3, 1);
    if (first == 0)
        lua_bad_argument(lua, 3, "offset must be 1 or greater");
    uint64_t offset = first < 0 ? data.len + 1 : (uint64_t)first - 1;
    int count = 0;
    for (struct field field; next_field(&format, &field); offset += field.size) {
        offset += padding_before(&format, field, offset);
        if (field.kind == FIELD_BYTES && field.size == 0)
            field.size = take_previous_size(lua, &count);
        if (offset > data.len || field.size > data.len - offset)
            lua_bad_argument(lua, 2, "data string too short");
        if (field.kind == FIELD_PADDING)
            continue;
        if (++count > LUA_MAX_RESULTS)
            lua_fail(lua, "stack overflow (too many results)");
        struct slice bytes = {data.data + offset, field.size};
        if (field.kind == FIELD_TERMINATED) {
            bytes = slice_of(bytes.data);
            field.size = bytes.len + 1;
            if (offset + bytes.len == data.len)
                lua_fail(lua, "unfinished string in data");
        }
        lua_add_result(lua, field.kind <= FIELD_FLOAT ? unpack_number(&format, field, bytes.data)
                                                      : lua_new_string(lua, bytes));
    }
    lua_add_result(lua, lua_number((double)offset + 1));
    return LUA_RESULTS;
}

static lua_value struct_size(struct lua *lua, struct lua_args args)
{
    struct format format = format_argument(lua, args);
    uint64_t size = 0;
    for (struct field field; next_field(&format, &field);) {
        if (field.kind == FIELD_TERMINATED)
            lua_bad_argument(lua, 1, "option 's' has no fixed size");
        if (field.kind == FIELD_BYTES && field.size == 0)
            lua_bad_argument(lua, 1, "option 'c0' has no fixed size");
        size += padding_before(&format, field, size) + field.size;
    }
    return lua_number((double)size);
}

void lua_open_struct(struct lua *lua)
{
    static const struct lua_export exports[] = {
        {"pack", struct_pack}, {"size", struct_size}, {"unpack", struct_unpack}};
    lua_open_library(lua, "struct", exports, COUNT_OF(exports));
}
