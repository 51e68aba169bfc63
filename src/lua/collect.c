/* The marking half of the collector. It keeps a work list, so deep data needs no deep C stack. */
#include "base/mem.h"
#include "lua/heap.h"
#include "lua/table.h"

struct object_list {
    struct lua_object **items;
    size_t count;
    size_t capacity;
};

struct marker {
    const struct lua *lua;
    struct object_list pending;
    struct object_list weak_tables;
};

static void remember(struct object_list *list, struct lua_object *object)
{
    if (list->count == list->capacity) {
        list->capacity = list->capacity ? list->capacity * 2 : 256;
        list->items = mem_realloc(list->items, list->capacity * sizeof(struct lua_object *));
    }
    list->items[list->count++] = object;
}

static void mark_object(struct marker *marker, void *address)
{
    struct lua_object *object = address;
    if (!object || object->marked)
        return;
    object->marked = true;
    if (object->kind == LUA_KIND_STRING) {
        struct lua_string *canonical = ((struct lua_string *)object)->canonical;
        if (canonical)
            canonical->object.marked = true;
    } else {
        remember(&marker->pending, object);
    }
}

static void mark_value(struct marker *marker, lua_value value)
{
    if (lua_is_object(value))
        mark_object(marker, lua_unbox(value));
}

static void mark_values(struct marker *marker, const lua_value *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        mark_value(marker, values[i]);
}

/* Strings count as plain values, which a weak table never loses. */
static void mark_unless_weak(struct marker *marker, lua_value value, bool weak)
{
    if (!weak || lua_is_string(value))
        mark_value(marker, value);
}

static void scan_table(struct marker *marker, struct lua_table *table)
{
    bool weak_keys = false;
    bool weak_values = false;
    if (table->metatable) {
        mark_object(marker, table->metatable);
        lua_value mode = lua_table_lookup(table->metatable, marker->lua->events[LUA_ON_MODE]);
        weak_keys = lua_is_string(mode) && strchr(lua_bytes(mode).data, 'k');
        weak_values = lua_is_string(mode) && strchr(lua_bytes(mode).data, 'v');
        if (weak_keys || weak_values)
            remember(&marker->weak_tables, &table->object);
    }
    for (uint32_t i = 0; i < table->element_count; i++)
        mark_unless_weak(marker, table->elements[i], weak_values);
    for (uint32_t i = 0; i < table->entry_count; i++) {
        if (lua_is_nil(table->entries[i].value))
            continue;
        mark_unless_weak(marker, table->entries[i].key, weak_keys);
        mark_unless_weak(marker, table->entries[i].value, weak_values);
    }
}

static void scan_thread(struct marker *marker, struct lua_thread *thread)
{
    mark_object(marker, thread->resumer);
    mark_values(marker, thread->stack->slots, (size_t)(thread->top - thread->stack->slots));
    for (lua_value *slot = thread->top; slot < thread->stack_end; slot++)
        *slot = LUA_NIL;
}

static void scan_prototype(struct marker *marker, const struct lua_prototype *prototype)
{
    mark_object(marker, prototype->chunk);
    mark_values(marker, prototype->constants, prototype->constant_count);
    for (uint32_t i = 0; i < prototype->inner_count; i++)
        mark_object(marker, prototype->inner[i]);
    for (uint32_t i = 0; i < prototype->name_count; i++)
        mark_object(marker, prototype->names[i].name);
}

static void scan_closure(struct marker *marker, const struct lua_closure *closure)
{
    mark_object(marker, closure->prototype);
    mark_object(marker, closure->globals);
    mark_values(marker, closure->captures, closure->capture_count);
}

static void scan(struct marker *marker, struct lua_object *object)
{
    switch ((enum lua_kind)object->kind) {
    case LUA_KIND_TABLE:
        scan_table(marker, (struct lua_table *)object);
        break;
    case LUA_KIND_CLOSURE:
        scan_closure(marker, (struct lua_closure *)object);
        break;
    case LUA_KIND_NATIVE:
        mark_value(marker, ((struct lua_native *)object)->bound);
        break;
    case LUA_KIND_THREAD:
        scan_thread(marker, (struct lua_thread *)object);
        break;
    case LUA_KIND_CELL:
        mark_value(marker, ((struct lua_cell *)object)->value);
        break;
    case LUA_KIND_PROTOTYPE:
        scan_prototype(marker, (struct lua_prototype *)object);
        break;
    case LUA_KIND_STRING:
        break;
    }
}

static bool is_garbage(lua_value value)
{
    return lua_is_object(value) && !((const struct lua_object *)lua_unbox(value))->marked;
}

static void drop_garbage(struct lua_table *table)
{
    for (uint32_t i = 0; i < table->element_count; i++)
        if (is_garbage(table->elements[i]))
            table->elements[i] = LUA_NIL;
    for (uint32_t i = 0; i < table->entry_count; i++) {
        struct lua_entry *entry = &table->entries[i];
        if (!lua_is_nil(entry->value) && (is_garbage(entry->key) || is_garbage(entry->value)))
            entry->value = LUA_NIL;
    }
}

static void mark_roots(struct marker *marker, const struct lua *lua)
{
    mark_object(marker, lua->main_thread);
    mark_object(marker, lua->thread);
    mark_object(marker, lua->globals);
    mark_object(marker, lua->pins);
    mark_object(marker, lua->string_metatable);
    mark_object(marker, lua->error_chunk);
    mark_value(marker, lua->next_function);
    mark_value(marker, lua->ipairs_function);
    mark_value(marker, lua->out_of_memory);
    mark_values(marker, lua->events, LUA_EVENT_COUNT);
}

void lua_collect(struct lua *lua)
{
    struct marker marker = {.lua = lua};
    mark_roots(&marker, lua);
    while (marker.pending.count)
        scan(&marker, marker.pending.items[--marker.pending.count]);
    for (size_t i = 0; i < marker.weak_tables.count; i++)
        drop_garbage((struct lua_table *)marker.weak_tables.items[i]);
    mem_free(marker.pending.items);
    mem_free(marker.weak_tables.items);

    memset(lua->single_bytes, 0, sizeof lua->single_bytes);
    memset(lua->patterns, 0, sizeof lua->patterns);
    lua_sweep(lua);
}
