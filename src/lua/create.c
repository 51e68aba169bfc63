/* A new interpreter with its libraries. They rest on the core, which knows none of them. */
#include "base/mem.h"
#include "base/random.h"
#include "lua/library.h"
#include "lua/table.h"
#include "lua/thread.h"

static const char *const event_names[LUA_EVENT_COUNT] = {
    [LUA_ON_ADD] = "__add",
    [LUA_ON_SUBTRACT] = "__sub",
    [LUA_ON_MULTIPLY] = "__mul",
    [LUA_ON_DIVIDE] = "__div",
    [LUA_ON_MODULO] = "__mod",
    [LUA_ON_POWER] = "__pow",
    [LUA_ON_NEGATE] = "__unm",
    [LUA_ON_CONCAT] = "__concat",
    [LUA_ON_EQUAL] = "__eq",
    [LUA_ON_LESS] = "__lt",
    [LUA_ON_AT_MOST] = "__le",
    [LUA_ON_INDEX] = "__index",
    [LUA_ON_NEW_INDEX] = "__newindex",
    [LUA_ON_CALL] = "__call",
    [LUA_ON_TOSTRING] = "__tostring",
    [LUA_ON_METATABLE] = "__metatable",
    [LUA_ON_MODE] = "__mode",
};

struct lua *lua_create(void)
{
    lua_table_prepare();
    struct lua *lua = mem_zalloc(sizeof *lua);
    lua_limit_memory(lua, 0);
    lua->random_state = rng_next(rng_shared());
    lua->out_of_memory = lua_new_string(lua, SLICE("not enough memory"));
    for (size_t i = 0; i < LUA_EVENT_COUNT; i++)
        lua->events[i] = lua_new_key(lua, slice_of(event_names[i]));
    lua->pins = lua_new_table(lua, 0, 0);
    lua->globals = lua_new_table(lua, 0, 0);
    lua->thread = lua->main_thread = lua_new_thread(lua);
    lua->thread->status = LUA_THREAD_RUNNING;

    lua_open_base(lua);
    lua_open_string(lua);
    lua_open_table(lua);
    lua_open_math(lua);
    lua_open_coroutine(lua);
    lua_open_bit(lua);
    lua_open_struct(lua);
    lua_open_cjson(lua);
    lua_open_cmsgpack(lua);
    return lua;
}
