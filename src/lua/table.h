/* Tables. The keys 1..element_count are in an array, which may have holes. All others are entries, in order
 * of insertion, so iteration does not depend on the hash secret. A few entries are searched one by one; more
 * get an open-addressed index behind them in the same block.
 *
 * The key element_count+1 is never a live entry. A removed entry keeps its place with a nil value until the
 * block is rebuilt; its key may have been collected, so that is compared but never followed. */
#pragma once

#include "lua/state.h"

enum { LUA_UNINDEXED_ENTRIES = 8 };

struct lua_table {
    struct lua_object object;
    lua_value *elements;
    struct lua_entry *entries;
    struct lua_table *metatable;
    uint32_t element_count;
    uint32_t element_capacity;
    uint32_t entry_count;
    uint32_t entry_capacity;
    uint8_t inline_capacity;
    bool read_only;
    bool guarded; /* read-only or with a metatable: stores must look twice */
    bool has_number_entries;
    lua_value inline_elements[];
};

/* Seeds the hash of keys that are not strings. */
void lua_table_prepare(void);
void lua_table_free(struct lua *lua, struct lua_table *table);

struct lua_entry *lua_table_find_indexed(const struct lua_table *table, lua_value key);

/* The entry, perhaps removed, of a key that is canonical if it is a string. */
static inline struct lua_entry *lua_table_find(const struct lua_table *table, lua_value key)
{
    if (table->entry_capacity > LUA_UNINDEXED_ENTRIES)
        return lua_table_find_indexed(table, key);
    for (uint32_t i = 0; i < table->entry_count; i++)
        if (lua_same(table->entries[i].key, key))
            return &table->entries[i];
    return NULL;
}

static inline lua_value lua_table_lookup(const struct lua_table *table, lua_value canonical_key)
{
    const struct lua_entry *entry = lua_table_find(table, canonical_key);
    return entry ? entry->value : LUA_NIL;
}

/* Where a key would be in an array: its value less one, or more than any array holds. */
static inline uint32_t lua_element_position(lua_value key)
{
    /* Adding 2^52 leaves a small integer in the low bits. Other keys do not survive the round trip. */
    lua_value shifted = {.number = key.number + 0x1p52};
    uint32_t index = (uint32_t)shifted.bits;
    return lua_same(lua_number(index), key) ? index - 1 : UINT32_MAX;
}

/* Stores a constructor's values, nils included, after the first `offset` elements. */
void lua_table_set_elements(struct lua *lua, struct lua_table *table, uint32_t offset,
                            const lua_value *values, uint32_t count);
/* The cursor that follows `key`, or the first one for nil. False if the table never had the key. */
bool lua_table_cursor_after(struct lua *lua, const struct lua_table *table, lua_value key, uint32_t *cursor);

/* Raises an error if the table is read-only. */
void lua_table_check_writable(struct lua *lua, const struct lua_table *table);
/* lua_table_set for scripts: raises an error for a read-only table or an impossible key. */
void lua_table_store(struct lua *lua, struct lua_table *table, lua_value key, lua_value value);
