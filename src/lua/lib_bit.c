/* Operations on 32 bits, with signed results. */
#include "lua/library.h"

/* Adding 1.5 * 2^52 rounds to an integer and leaves it, modulo 2^32, in the low bits. */
static uint32_t bits_at(struct lua *lua, struct lua_args args, int position)
{
    return (uint32_t)lua_number(lua_arg_number(lua, args, position) + 0x1.8p52).bits;
}

static lua_value as_signed(uint32_t bits)
{
    return lua_number((int32_t)bits);
}

#define OF_ALL(name, combine) \
    static lua_value bit_##name(struct lua *lua, struct lua_args args) \
    { \
        uint32_t x = bits_at(lua, args, 1); \
        for (int position = 2; position <= args.count; position++) { \
            uint32_t y = bits_at(lua, args, position); \
            x = (combine); \
        } \
        return as_signed(x); \
    }

#define OF_BITS_AND_COUNT(name, formula) \
    static lua_value bit_##name(struct lua *lua, struct lua_args args) \
    { \
        uint32_t x = bits_at(lua, args, 1); \
        uint32_t n = bits_at(lua, args, 2) % 32; \
        return as_signed(formula); \
    }

OF_ALL(band, (x & y))
OF_ALL(bor, (x | y))
OF_ALL(bxor, (x ^ y))
OF_BITS_AND_COUNT(lshift, x << n)
OF_BITS_AND_COUNT(rshift, x >> n)
OF_BITS_AND_COUNT(arshift, x >> 31 ? ~(~x >> n) : x >> n)
OF_BITS_AND_COUNT(rol, x << n | x >> (32 - n) % 32)
OF_BITS_AND_COUNT(ror, x >> n | x << (32 - n) % 32)

static lua_value bit_tobit(struct lua *lua, struct lua_args args)
{
    return as_signed(bits_at(lua, args, 1));
}

static lua_value bit_bnot(struct lua *lua, struct lua_args args)
{
    return as_signed(~bits_at(lua, args, 1));
}

static lua_value bit_bswap(struct lua *lua, struct lua_args args)
{
    return as_signed(__builtin_bswap32(bits_at(lua, args, 1)));
}

/* A negative width asks for capitals. */
static lua_value bit_tohex(struct lua *lua, struct lua_args args)
{
    uint32_t bits = bits_at(lua, args, 1);
    int64_t width = args.count < 2 ? 8 : (int32_t)bits_at(lua, args, 2);
    const char *digits = width < 0 ? "0123456789ABCDEF" : "0123456789abcdef";
    char text[8];
    for (size_t i = 0; i < sizeof text; i++)
        text[i] = digits[bits >> (28 - 4 * i) & 15];
    size_t shown = (size_t)MIN(width < 0 ? -width : width, 8);
    return lua_new_string(lua, (struct slice){text + sizeof text - shown, shown});
}

void lua_open_bit(struct lua *lua)
{
    static const struct lua_export exports[] = {
        {"arshift", bit_arshift}, {"band", bit_band},     {"bnot", bit_bnot},     {"bor", bit_bor},
        {"bswap", bit_bswap},     {"bxor", bit_bxor},     {"lshift", bit_lshift}, {"rol", bit_rol},
        {"ror", bit_ror},         {"rshift", bit_rshift}, {"tobit", bit_tobit},   {"tohex", bit_tohex},
    };
    lua_open_library(lua, "bit", exports, COUNT_OF(exports));
}
