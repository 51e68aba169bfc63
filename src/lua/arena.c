#include "lua/arena.h"

#include "lua/heap.h"

enum { BLOCK_SIZE = 4000, FIRST_ARRAY_CAPACITY = 8 };

struct lua_arena_block {
    struct lua_arena_block *older;
    size_t size;
    size_t used;
    _Alignas(8) char bytes[];
};

void *lua_arena_allocate(struct lua_arena *arena, size_t size)
{
    size = (size + 7) & ~(size_t)7;
    struct lua_arena_block *block = arena->newest;
    if (!block || block->size - block->used < size) {
        size_t room = MAX(size, (size_t)BLOCK_SIZE);
        block = lua_allocate(arena->lua, sizeof *block + room);
        *block = (struct lua_arena_block){.older = arena->newest, .size = room};
        arena->newest = block;
    }
    block->used += size;
    return memset(block->bytes + block->used - size, 0, size);
}

void *lua_arena_grow(struct lua_arena *arena, void *items, size_t count, size_t item_size)
{
    if (count == 0)
        return lua_arena_allocate(arena, FIRST_ARRAY_CAPACITY * item_size);
    bool is_full = count >= FIRST_ARRAY_CAPACITY && (count & (count - 1)) == 0;
    if (!is_full)
        return items;
    if (count >= LUA_MAX_TABLE_PART)
        lua_fail_memory(arena->lua);
    return memcpy(lua_arena_allocate(arena, 2 * count * item_size), items, count * item_size);
}

void lua_arena_release(struct lua_arena *arena)
{
    while (arena->newest) {
        struct lua_arena_block *block = arena->newest;
        arena->newest = block->older;
        lua_release(arena->lua, block, sizeof *block + block->size);
    }
}
