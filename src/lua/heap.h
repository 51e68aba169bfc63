/* Counted memory and the mark-and-sweep collector. Allocating never collects: the machine does that between
 * instructions, when every live value is on a stack. */
#pragma once

#include "lua/state.h"

/* These raise an error at the memory limit. */
void *lua_allocate(struct lua *lua, size_t size);
void *lua_reallocate(struct lua *lua, void *block, size_t old_size, size_t new_size);
void *lua_new_object(struct lua *lua, enum lua_kind kind, size_t size);
void lua_release(struct lua *lua, void *block, size_t size);
_Noreturn void lua_fail_memory(struct lua *lua);

static inline bool lua_collection_is_due(const struct lua *lua)
{
    return lua->heap.used > lua->heap.collect_at;
}

/* Collects, then raises an error if what is left passes the limit. The running thread's top must be set. */
void lua_collect_and_check(struct lua *lua);

/* Frees the objects that are not marked, unmarks the rest, and plans the next collection. */
void lua_sweep(struct lua *lua);
