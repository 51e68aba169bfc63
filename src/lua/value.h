/* Lua values, 64 bits each. A number is its IEEE 754 bits. Everything else hides among the NaNs that
 * arithmetic never produces: a 16-bit tag, then an address or a constant. */
#pragma once

#include "base/slice.h"

typedef union {
    uint64_t bits;
    double number;
} lua_value;

enum lua_tag {
    LUA_TAG_STRING = 0xFFF9,
    LUA_TAG_TABLE,
    LUA_TAG_CLOSURE,
    LUA_TAG_NATIVE,
    LUA_TAG_THREAD,
    LUA_TAG_CELL, /* a variable shared with closures; scripts never see one */
    LUA_TAG_CONSTANT,
};

enum { LUA_TAG_SHIFT = 48 };

#define LUA_CONSTANT(rank) ((lua_value){.bits = UINT64_MAX - (rank)})
#define LUA_NIL LUA_CONSTANT(0)
#define LUA_FALSE LUA_CONSTANT(1)
#define LUA_TRUE LUA_CONSTANT(2)
/* The only userdata: JSON's null. */
#define LUA_NULL LUA_CONSTANT(3)

/* The start of everything that the collector owns. */
struct lua_object {
    struct lua_object *next;
    uint8_t kind;
    bool marked;
};

/* Strings are not hashed until they serve as a table key. Tables hold only canonical strings, of which there
 * is one for each content, so that they can compare keys by their bits. */
struct lua_string {
    struct lua_object object;
    struct lua_string *canonical; /* NULL until looked up */
    uint32_t hash;                /* of canonical strings only */
    uint32_t len;
    char data[]; /* ends with a NUL */
};

struct lua_table;

static inline bool lua_same(lua_value a, lua_value b)
{
    return a.bits == b.bits;
}

static inline bool lua_has_tag(lua_value value, enum lua_tag tag)
{
    return value.bits >> LUA_TAG_SHIFT == tag;
}

static inline bool lua_is_nil(lua_value value)
{
    return lua_same(value, LUA_NIL);
}

static inline bool lua_is_truthy(lua_value value)
{
    return value.bits < LUA_FALSE.bits;
}

static inline bool lua_is_boolean(lua_value value)
{
    return lua_same(value, LUA_TRUE) || lua_same(value, LUA_FALSE);
}

static inline bool lua_is_number(lua_value value)
{
    return value.bits >> LUA_TAG_SHIFT < LUA_TAG_STRING;
}

static inline bool lua_is_string(lua_value value)
{
    return lua_has_tag(value, LUA_TAG_STRING);
}

static inline bool lua_is_table(lua_value value)
{
    return lua_has_tag(value, LUA_TAG_TABLE);
}

static inline bool lua_is_function(lua_value value)
{
    return lua_has_tag(value, LUA_TAG_CLOSURE) || lua_has_tag(value, LUA_TAG_NATIVE);
}

/* Whether it is a string, or a number, which Lua accepts in place of one. */
static inline bool lua_is_text(lua_value value)
{
    return value.bits >> LUA_TAG_SHIFT <= LUA_TAG_STRING;
}

static inline bool lua_is_object(lua_value value)
{
    return !lua_is_number(value) && !lua_has_tag(value, LUA_TAG_CONSTANT);
}

static inline lua_value lua_boolean(bool truth)
{
    return truth ? LUA_TRUE : LUA_FALSE;
}

/* For integers and the results of arithmetic. */
static inline lua_value lua_number(double number)
{
    return (lua_value){.number = number};
}

/* For a double decoded from bytes or text, whose NaN payload could otherwise forge an object. */
static inline lua_value lua_foreign_number(double number)
{
    lua_value value = {.number = number};
    if (__builtin_isnan(number))
        value.bits = (value.bits & UINT64_C(1) << 63) | UINT64_C(0x7FF8) << LUA_TAG_SHIFT;
    return value;
}

static inline lua_value lua_box(enum lua_tag tag, const void *object)
{
    return (lua_value){.bits = (uint64_t)tag << LUA_TAG_SHIFT | (uintptr_t)object};
}

static inline void *lua_unbox(lua_value value)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): the representation rests on it */
    return (void *)(uintptr_t)(value.bits & ((UINT64_C(1) << LUA_TAG_SHIFT) - 1));
}

static inline lua_value lua_from_string(const struct lua_string *string)
{
    return lua_box(LUA_TAG_STRING, string);
}

static inline lua_value lua_from_table(const struct lua_table *table)
{
    return lua_box(LUA_TAG_TABLE, table);
}

static inline struct lua_string *lua_as_string(lua_value value)
{
    return lua_unbox(value);
}

static inline struct lua_table *lua_as_table(lua_value value)
{
    return lua_unbox(value);
}

/* The bytes of a string value. A NUL follows them. */
static inline struct slice lua_bytes(lua_value string)
{
    return (struct slice){lua_as_string(string)->data, lua_as_string(string)->len};
}

/* The integer part. What does not fit, NaN included, gives the lowest integer on every machine. */
static inline int64_t lua_truncate(double number)
{
    return number >= -0x1p63 && number < 0x1p63 ? (int64_t)number : INT64_MIN;
}

const char *lua_type_name(lua_value value);

/* Equality without metamethods. */
static inline bool lua_raw_equal(lua_value a, lua_value b)
{
    if (lua_is_number(a))
        return a.number == b.number;
    return lua_same(a, b) ||
           (lua_is_string(a) && lua_is_string(b) && slice_equal(lua_bytes(a), lua_bytes(b)));
}

enum { LUA_NUMBER_TEXT_SIZE = 32 };

/* As "%.14g" writes it. */
struct slice lua_format_number(char out[LUA_NUMBER_TEXT_SIZE], double number);
/* The bytes of a string, or of a number formatted into `room`. */
struct slice lua_text_of(lua_value text, char room[LUA_NUMBER_TEXT_SIZE]);
/* Reads a decimal or hexadecimal numeral with optional spaces around it. A NUL must follow `text`. */
bool lua_parse_number(struct slice text, double *number);
/* A number, or a string that reads as one. */
bool lua_to_number(lua_value value, double *number);
