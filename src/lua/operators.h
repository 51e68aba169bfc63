/* Lua's operators in full, with coercion and metamethods. The machine handles the plain cases itself.
 * An operand is passed by address where an error message would name it. All of these may run Lua code. */
#pragma once

#include "lua/state.h"

#include <math.h>

struct lua_table *lua_metatable(const struct lua *lua, lua_value value);
/* Nil if there is none. */
lua_value lua_metamethod(const struct lua *lua, lua_value value, enum lua_event event);

lua_value lua_index(struct lua *lua, const lua_value *object, lua_value key);
void lua_assign(struct lua *lua, const lua_value *object, lua_value key, lua_value value);

static inline double lua_modulo(double a, double b)
{
    /* Without SSE4, floor is a library call. */
    double quotient = a / b;
    return a - (quotient > 0 && quotient < 0x1p52 ? (double)(int64_t)quotient : floor(quotient)) * b;
}

/* For LUA_ON_NEGATE, pass the operand twice. */
lua_value lua_arithmetic(struct lua *lua, enum lua_event event, const lua_value *a, const lua_value *b);
lua_value lua_length(struct lua *lua, const lua_value *operand);
/* Joins the running frame's registers from `first` on, which it may overwrite. */
lua_value lua_concat(struct lua *lua, int first, int count);

bool lua_equal(struct lua *lua, lua_value a, lua_value b);
bool lua_less(struct lua *lua, lua_value a, lua_value b);
bool lua_at_most(struct lua *lua, lua_value a, lua_value b);
