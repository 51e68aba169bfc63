/* The standard libraries, and the argument checks they share. A failed check raises Lua's usual error. */
#pragma once

#include "lua/state.h"

void lua_open_base(struct lua *lua);
void lua_open_string(struct lua *lua);
void lua_open_table(struct lua *lua);
void lua_open_math(struct lua *lua);
void lua_open_coroutine(struct lua *lua);
void lua_open_bit(struct lua *lua);
void lua_open_struct(struct lua *lua);
void lua_open_cjson(struct lua *lua);
void lua_open_cmsgpack(struct lua *lua);

/* Makes a global table of functions. */
struct lua_table *lua_open_library(struct lua *lua, const char *name, const struct lua_export *exports,
                                   size_t count);

/* The string library's functions that have files of their own. */
lua_native_fn lua_string_format, lua_string_find, lua_string_match, lua_string_gmatch, lua_string_gsub;

_Noreturn void lua_bad_argument(struct lua *lua, int position, const char *problem);
_Noreturn void lua_bad_type(struct lua *lua, struct lua_args args, int position, const char *expected);

lua_value lua_arg_any(struct lua *lua, struct lua_args args, int position);
lua_value lua_arg_function(struct lua *lua, struct lua_args args, int position);
double lua_arg_coerced_number(struct lua *lua, struct lua_args args, int position);
/* A number becomes a new string, which nothing protects. */
lua_value lua_arg_string(struct lua *lua, struct lua_args args, int position);
/* The position of the argument in a NULL-terminated list of words. */
int lua_arg_choice(struct lua *lua, struct lua_args args, int position, const char *const *choices);

static inline double lua_arg_number(struct lua *lua, struct lua_args args, int position)
{
    lua_value value = lua_arg(args, position);
    return LIKELY(lua_is_number(value)) ? value.number : lua_arg_coerced_number(lua, args, position);
}

/* Within ±2^53, so that sums of a few cannot overflow. NaN gives 0. */
static inline int64_t lua_arg_integer(struct lua *lua, struct lua_args args, int position)
{
    double number = lua_arg_number(lua, args, position);
    return __builtin_isnan(number) ? 0 : (int64_t)MAX(MIN(number, 0x1p53), -0x1p53);
}

static inline int64_t lua_arg_integer_or(struct lua *lua, struct lua_args args, int position,
                                         int64_t fallback)
{
    return lua_is_nil(lua_arg(args, position)) ? fallback : lua_arg_integer(lua, args, position);
}

static inline struct slice lua_arg_bytes(struct lua *lua, struct lua_args args, int position)
{
    lua_value value = lua_arg(args, position);
    return lua_bytes(LIKELY(lua_is_string(value)) ? value : lua_arg_string(lua, args, position));
}

static inline struct lua_table *lua_arg_table(struct lua *lua, struct lua_args args, int position)
{
    if (UNLIKELY(!lua_is_table(lua_arg(args, position))))
        lua_bad_type(lua, args, position, "table");
    return lua_as_table(args.values[position - 1]);
}

static inline lua_value lua_two_results(struct lua *lua, lua_value first, lua_value second)
{
    lua_add_result(lua, first);
    lua_add_result(lua, second);
    return LUA_RESULTS;
}

static inline lua_value lua_new_text(struct lua *lua, const char *text)
{
    return lua_new_string(lua, slice_of(text));
}

/* A position in a string, counted from the end if negative; 0 if that is before the start. */
static inline int64_t lua_string_position(int64_t position, size_t len)
{
    return position < 0 ? MAX(position + (int64_t)len + 1, 0) : position;
}

/* Binary numbers, for struct and cmsgpack. Sizes are in bytes. */

static inline uint32_t lua_float_bits(float number)
{
    uint32_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

/* The float or the double with these bits. */
static inline lua_value lua_number_from_bits(uint64_t bits, size_t size)
{
    float single;
    memcpy(&single, &(uint32_t){(uint32_t)bits}, sizeof single);
    return lua_foreign_number(size == sizeof single ? (double)single : (lua_value){.bits = bits}.number);
}

static inline int64_t lua_sign_extend(uint64_t bits, size_t size)
{
    uint64_t sign = size && size < sizeof bits ? UINT64_C(1) << (8 * size - 1) : 0;
    return (int64_t)((bits ^ sign) - sign);
}
