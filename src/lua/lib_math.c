#include "lua/library.h"

#include <math.h>

#define OF_ONE_NUMBER(name, formula) \
    static lua_value math_##name(struct lua *lua, struct lua_args args) \
    { \
        double x = lua_arg_number(lua, args, 1); \
        return lua_number(formula); \
    }

#define OF_TWO_NUMBERS(name) \
    static lua_value math_##name(struct lua *lua, struct lua_args args) \
    { \
        double x = lua_arg_number(lua, args, 1); \
        return lua_number(name(x, lua_arg_number(lua, args, 2))); \
    }

OF_ONE_NUMBER(abs, fabs(x))
OF_ONE_NUMBER(acos, acos(x))
OF_ONE_NUMBER(asin, asin(x))
OF_ONE_NUMBER(atan, atan(x))
OF_ONE_NUMBER(ceil, ceil(x))
OF_ONE_NUMBER(cos, cos(x))
OF_ONE_NUMBER(cosh, cosh(x))
OF_ONE_NUMBER(deg, x / (M_PI / 180))
OF_ONE_NUMBER(exp, exp(x))
OF_ONE_NUMBER(floor, floor(x))
OF_ONE_NUMBER(log, log(x))
OF_ONE_NUMBER(log10, log10(x))
OF_ONE_NUMBER(rad, (M_PI / 180) * x)
OF_ONE_NUMBER(sin, sin(x))
OF_ONE_NUMBER(sinh, sinh(x))
OF_ONE_NUMBER(sqrt, sqrt(x))
OF_ONE_NUMBER(tan, tan(x))
OF_ONE_NUMBER(tanh, tanh(x))
OF_TWO_NUMBERS(atan2)
OF_TWO_NUMBERS(fmod)
OF_TWO_NUMBERS(pow)

static lua_value math_modf(struct lua *lua, struct lua_args args)
{
    double whole;
    double fraction = modf(lua_arg_number(lua, args, 1), &whole);
    return lua_two_results(lua, lua_number(whole), lua_number(fraction));
}

static lua_value math_frexp(struct lua *lua, struct lua_args args)
{
    int exponent = 0;
    double mantissa = frexp(lua_arg_number(lua, args, 1), &exponent);
    return lua_two_results(lua, lua_number(mantissa), lua_number(exponent));
}

static lua_value math_ldexp(struct lua *lua, struct lua_args args)
{
    double mantissa = lua_arg_number(lua, args, 1);
    int64_t exponent = lua_arg_integer(lua, args, 2);
    return lua_number(ldexp(mantissa, (int)MAX(MIN(exponent, INT32_MAX), INT32_MIN)));
}

static lua_value extreme(struct lua *lua, struct lua_args args, bool highest)
{
    double best = lua_arg_number(lua, args, 1);
    for (int position = 2; position <= args.count; position++) {
        double next = lua_arg_number(lua, args, position);
        if (highest ? next > best : next < best)
            best = next;
    }
    return lua_number(best);
}

static lua_value math_max(struct lua *lua, struct lua_args args)
{
    return extreme(lua, args, true);
}

static lua_value math_min(struct lua *lua, struct lua_args args)
{
    return extreme(lua, args, false);
}

/* POSIX's lrand48, so that a seed gives the same numbers as in Redis, on every system. */
static double random_fraction(struct lua *lua)
{
    lua->random_state = (lua->random_state * UINT64_C(0x5DEECE66D) + 0xB) & ((UINT64_C(1) << 48) - 1);
    return (double)((lua->random_state >> 17) % INT32_MAX) / INT32_MAX;
}

static lua_value math_randomseed(struct lua *lua, struct lua_args args)
{
    lua->random_state = (uint64_t)(uint32_t)lua_arg_integer(lua, args, 1) << 16 | 0x330E;
    return LUA_RESULTS;
}

static lua_value math_random(struct lua *lua, struct lua_args args)
{
    double fraction = random_fraction(lua);
    if (args.count == 0)
        return lua_number(fraction);
    if (args.count > 2)
        lua_fail(lua, "wrong number of arguments");
    int64_t lowest = args.count == 2 ? lua_arg_integer(lua, args, 1) : 1;
    int64_t highest = lua_arg_integer(lua, args, args.count);
    if (lowest > highest)
        lua_bad_argument(lua, args.count, "interval is empty");
    return lua_number(floor(fraction * (double)(highest - lowest + 1)) + (double)lowest);
}

void lua_open_math(struct lua *lua)
{
    static const struct lua_export exports[] = {
        {"abs", math_abs},     {"acos", math_acos},     {"asin", math_asin},
        {"atan", math_atan},   {"atan2", math_atan2},   {"ceil", math_ceil},
        {"cos", math_cos},     {"cosh", math_cosh},     {"deg", math_deg},
        {"exp", math_exp},     {"floor", math_floor},   {"fmod", math_fmod},
        {"frexp", math_frexp}, {"ldexp", math_ldexp},   {"log", math_log},
        {"log10", math_log10}, {"max", math_max},       {"min", math_min},
        {"mod", math_fmod},    {"modf", math_modf},     {"pow", math_pow},
        {"rad", math_rad},     {"random", math_random}, {"randomseed", math_randomseed},
        {"sin", math_sin},     {"sinh", math_sinh},     {"sqrt", math_sqrt},
        {"tan", math_tan},     {"tanh", math_tanh},
    };
    struct lua_table *math = lua_open_library(lua, "math", exports, COUNT_OF(exports));
    lua_table_set_field(lua, math, "pi", lua_number(M_PI));
    lua_table_set_field(lua, math, "huge", lua_number(HUGE_VAL));
}
