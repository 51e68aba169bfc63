#include "lua/heap.h"

#include "base/mem.h"
#include "lua/table.h"
#include "lua/text.h"
#include "lua/thread.h"

/* Small enough that the garbage of short scripts stays in the processor's cache. */
enum { LEAST_GARBAGE_PER_COLLECTION = 128 * 1024 };

void lua_fail_memory(struct lua *lua)
{
    lua->heap.collect_at = 0;
    lua_throw(lua, lua->out_of_memory);
}

static void check_limits(struct lua *lua, size_t block_size, size_t growth)
{
    const struct lua_heap *heap = &lua->heap;
    if (UNLIKELY(block_size > heap->block_limit || heap->used + growth > heap->total_limit) && lua->catcher)
        lua_fail_memory(lua);
}

void *lua_allocate(struct lua *lua, size_t size)
{
    check_limits(lua, size, size);
    void *block = mem_try_alloc(size);
    if (UNLIKELY(!block))
        lua_fail_memory(lua);
    lua->heap.used += size;
    return block;
}

void *lua_reallocate(struct lua *lua, void *block, size_t old_size, size_t new_size)
{
    if (new_size > old_size)
        check_limits(lua, new_size, new_size - old_size);
    void *moved = mem_try_realloc(block, new_size);
    if (UNLIKELY(!moved))
        lua_fail_memory(lua);
    lua->heap.used = lua->heap.used - old_size + new_size;
    return moved;
}

void lua_release(struct lua *lua, void *block, size_t size)
{
    lua->heap.used -= size;
    mem_free(block);
}

void *lua_new_object(struct lua *lua, enum lua_kind kind, size_t size)
{
    struct lua_object *object = lua_allocate(lua, size);
    *object = (struct lua_object){.next = lua->heap.objects, .kind = (uint8_t)kind};
    lua->heap.objects = object;
    return object;
}

static void free_object(struct lua *lua, struct lua_object *object)
{
    switch ((enum lua_kind)object->kind) {
    case LUA_KIND_STRING:
        lua_string_free(lua, (struct lua_string *)object);
        break;
    case LUA_KIND_TABLE:
        lua_table_free(lua, (struct lua_table *)object);
        break;
    case LUA_KIND_THREAD:
        lua_thread_free(lua, (struct lua_thread *)object);
        break;
    case LUA_KIND_CLOSURE:
        lua_release(lua, object,
                    sizeof(struct lua_closure) +
                        ((struct lua_closure *)object)->capture_count * sizeof(lua_value));
        break;
    case LUA_KIND_NATIVE:
        lua_release(lua, object, sizeof(struct lua_native));
        break;
    case LUA_KIND_CELL:
        lua_release(lua, object, sizeof(struct lua_cell));
        break;
    case LUA_KIND_PROTOTYPE:
        lua_release(lua, object, ((struct lua_prototype *)object)->size);
        break;
    }
}

static void plan_collection(struct lua_heap *heap)
{
    if (heap->collect_always) {
        heap->collect_at = heap->used;
        return;
    }
    heap->collect_at = heap->used + MAX(heap->used, (size_t)LEAST_GARBAGE_PER_COLLECTION);
    /* The margin keeps a script that lives just under its limit from collecting all the time. */
    size_t near_limit = MAX(heap->live_limit, heap->used + heap->block_limit / 8);
    heap->collect_at = MIN(heap->collect_at, near_limit);
}

void lua_sweep(struct lua *lua)
{
    struct lua_object **link = &lua->heap.objects;
    while (*link) {
        struct lua_object *object = *link;
        if (object->marked) {
            object->marked = false;
            link = &object->next;
        } else {
            *link = object->next;
            free_object(lua, object);
        }
    }
    plan_collection(&lua->heap);
}

void lua_collect_and_check(struct lua *lua)
{
    lua_collect(lua);
    if (lua->heap.used > lua->heap.live_limit)
        lua_fail_memory(lua);
    lua_poll(lua);
}

void lua_collect_if_due(struct lua *lua)
{
    if (lua_collection_is_due(lua))
        lua_collect(lua);
}

void lua_collect_always(struct lua *lua, bool always)
{
    lua->heap.collect_always = always;
    if (always)
        plan_collection(&lua->heap);
}

size_t lua_memory_used(const struct lua *lua)
{
    return lua->heap.used;
}

void lua_limit_memory(struct lua *lua, size_t bytes)
{
    struct lua_heap *heap = &lua->heap;
    heap->block_limit = bytes && bytes < SIZE_MAX / 4 ? bytes : SIZE_MAX / 4;
    heap->live_limit = heap->used + heap->block_limit;
    heap->total_limit = heap->live_limit + heap->block_limit;
    heap->collect_at = MIN(heap->collect_at, heap->live_limit);
}

static void count_pin(struct lua *lua, lua_value value, int change)
{
    lua_value held = lua_table_get(lua, lua->pins, value);
    double count = (lua_is_nil(held) ? 0 : held.number) + change;
    lua_table_set(lua, lua->pins, value, count > 0 ? lua_number(count) : LUA_NIL);
}

void lua_pin(struct lua *lua, lua_value value)
{
    ASSERT(!lua_is_string(value) || lua_as_string(value)->canonical == lua_as_string(value));
    count_pin(lua, value, 1);
}

void lua_unpin(struct lua *lua, lua_value value)
{
    count_pin(lua, value, -1);
}
