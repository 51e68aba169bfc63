/* What the Lua fuzz targets share: an interpreter with small limits that runs one check on each input. */
#pragma once

#include "lua/lua.h"
#include "support/fuzz.h"

enum { TARGET_MEMORY_LIMIT = 1024 * 1024, TARGET_POLLS = 10, TARGET_COLLECTIONS = 60 };

static int target_polls_left;

static void target_poll(struct lua *lua)
{
    if (--target_polls_left < 0)
        lua_abort(lua, "out of time");
}

/* `check` is Lua source that gets the input as its argument. Any error that it lets through is a finding,
 * except for the end of its time or memory. */
static inline int target_run(struct slice check, const uint8_t *data, size_t size)
{
    static struct lua *lua;
    static lua_value function;
    if (!lua) {
        lua = lua_create();
        lua_freeze(lua, lua_globals(lua));
        lua_set_hooks(lua, (struct lua_hooks){.poll = target_poll});
        ASSERT(lua_compile(lua, check, SLICE("=check"), &function));
        lua_pin(lua, function);
    }
    /* Each collection polls too. */
    bool collect_always = size % 32 == 0;
    target_polls_left = collect_always ? TARGET_COLLECTIONS : TARGET_POLLS;
    lua_limit_memory(lua, TARGET_MEMORY_LIMIT);
    lua_collect_always(lua, collect_always);
    lua_value result = lua_new_string(lua, (struct slice){(const char *)data, size});
    if (!lua_try(lua, function, (lua_value[]){result}, 1, &result) && target_polls_left >= 0 &&
        !strstr(lua_bytes(result).data, "not enough memory"))
        panic("%s", lua_bytes(result).data);
    lua_collect_if_due(lua);
    return 0;
}
