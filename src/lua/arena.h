/* Memory for one compilation, released all at once. It counts toward the memory limit. */
#pragma once

#include "lua/state.h"

struct lua_arena {
    struct lua *lua;
    struct lua_arena_block *newest;
};

/* Zeroed, and aligned to 8. */
void *lua_arena_allocate(struct lua_arena *arena, size_t size);
/* Returns an array of `count` items that has room for one more. It must have grown only this way. */
void *lua_arena_grow(struct lua_arena *arena, void *items, size_t count, size_t item_size);
void lua_arena_release(struct lua_arena *arena);
