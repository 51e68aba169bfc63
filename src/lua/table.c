#include "lua/table.h"

#include "base/random.h"
#include "lua/error.h"
#include "lua/heap.h"
#include "lua/text.h"

#include <math.h>

enum {
    MOST_INLINE_ELEMENTS = 8,
    /* Below this size, a table is not worth reshaping. */
    SMALL_ARRAY = 32,
};

#define CURSOR_IN_ENTRIES (UINT32_C(1) << 31)

static uint64_t hash_secret[2];

void lua_table_prepare(void)
{
    if (!hash_secret[1]) {
        random_secret(hash_secret, sizeof hash_secret);
        hash_secret[1] |= 1;
    }
}

static uint32_t hash_key(lua_value key)
{
    if (lua_is_string(key))
        return lua_as_string(key)->hash;
    uint64_t mixed = key.bits ^ hash_secret[0];
    mixed = (mixed ^ mixed >> 32) * hash_secret[1];
    mixed = (mixed ^ mixed >> 29) * UINT64_C(0x9E3779B97F4A7C15);
    return (uint32_t)(mixed >> 32);
}

/* Twice as many slots as entries. A slot holds an entry's position plus one. */
static uint32_t *index_of(const struct lua_table *table)
{
    return (uint32_t *)(table->entries + table->entry_capacity);
}

static size_t entry_block_size(size_t capacity)
{
    return capacity *
           (sizeof(struct lua_entry) + (capacity > LUA_UNINDEXED_ENTRIES ? 2 * sizeof(uint32_t) : 0));
}

struct lua_entry *lua_table_find_indexed(const struct lua_table *table, lua_value key)
{
    const uint32_t *index = index_of(table);
    uint32_t mask = table->entry_capacity * 2 - 1;
    for (uint32_t at = hash_key(key) & mask; index[at]; at = (at + 1) & mask)
        if (lua_same(table->entries[index[at] - 1].key, key))
            return &table->entries[index[at] - 1];
    return NULL;
}

static void append_entry(struct lua_table *table, struct lua_entry entry)
{
    table->entries[table->entry_count++] = entry;
    table->has_number_entries |= lua_is_number(entry.key);
    if (table->entry_capacity <= LUA_UNINDEXED_ENTRIES)
        return;
    uint32_t *index = index_of(table);
    uint32_t mask = table->entry_capacity * 2 - 1;
    uint32_t at = hash_key(entry.key) & mask;
    while (index[at])
        at = (at + 1) & mask;
    index[at] = table->entry_count;
}

/* Moves the live entries to a new block with room for at least `room`. */
static void rebuild_entries(struct lua *lua, struct lua_table *table, size_t room)
{
    if (room > LUA_MAX_TABLE_PART)
        lua_fail_in_place(lua, "table overflow");
    uint32_t capacity = 1;
    while (capacity < room)
        capacity *= 2;
    struct lua_entry *old = table->entries;
    uint32_t old_count = table->entry_count;
    size_t old_size = entry_block_size(table->entry_capacity);

    table->entries = lua_allocate(lua, entry_block_size(capacity));
    table->entry_capacity = capacity;
    table->entry_count = 0;
    table->has_number_entries = false;
    if (capacity > LUA_UNINDEXED_ENTRIES)
        memset(index_of(table), 0, (size_t)capacity * 2 * sizeof(uint32_t));
    for (uint32_t i = 0; i < old_count; i++)
        if (!lua_is_nil(old[i].value))
            append_entry(table, old[i]);
    if (old)
        lua_release(lua, old, old_size);
}

static void release_elements(struct lua *lua, struct lua_table *table)
{
    if (table->element_capacity > table->inline_capacity)
        lua_release(lua, table->elements, table->element_capacity * sizeof(lua_value));
    table->elements = table->inline_elements;
    table->element_capacity = table->inline_capacity;
}

static void reserve_elements(struct lua *lua, struct lua_table *table, size_t needed)
{
    if (needed <= table->element_capacity)
        return;
    if (needed > LUA_MAX_TABLE_PART)
        lua_fail_in_place(lua, "table overflow");
    size_t capacity = MAX(needed, MAX((size_t)table->element_capacity * 2, 4U));
    if (table->element_capacity > table->inline_capacity) {
        table->elements = lua_reallocate(lua, table->elements, table->element_capacity * sizeof(lua_value),
                                         capacity * sizeof(lua_value));
    } else {
        table->elements = lua_allocate(lua, capacity * sizeof(lua_value));
        memcpy(table->elements, table->inline_elements, table->element_count * sizeof(lua_value));
    }
    table->element_capacity = (uint32_t)capacity;
}

struct lua_table *lua_new_table(struct lua *lua, size_t elements, size_t fields)
{
    uint8_t inline_capacity = elements <= MOST_INLINE_ELEMENTS ? (uint8_t)elements : 0;
    struct lua_table *table =
        lua_new_object(lua, LUA_KIND_TABLE, sizeof *table + inline_capacity * sizeof(lua_value));
    *table = (struct lua_table){.object = table->object,
                                .elements = table->inline_elements,
                                .element_capacity = inline_capacity,
                                .inline_capacity = inline_capacity};
    if (elements > inline_capacity)
        reserve_elements(lua, table, elements);
    if (fields)
        rebuild_entries(lua, table, fields);
    return table;
}

void lua_table_free(struct lua *lua, struct lua_table *table)
{
    release_elements(lua, table);
    if (table->entries)
        lua_release(lua, table->entries, entry_block_size(table->entry_capacity));
    lua_release(lua, table, sizeof *table + table->inline_capacity * sizeof(lua_value));
}

/* Takes a number key out of the entries. */
static lua_value take_entry(struct lua_table *table, uint32_t index)
{
    struct lua_entry *entry = table->has_number_entries ? lua_table_find(table, lua_number(index)) : NULL;
    if (!entry)
        return LUA_NIL;
    lua_value value = entry->value;
    entry->value = LUA_NIL;
    return value;
}

/* Lets the array cover 1..count, and any entries that continue it. Room comes first, so that running out of
 * memory changes nothing. */
static void extend_elements(struct lua *lua, struct lua_table *table, uint32_t count)
{
    while (table->has_number_entries && !lua_is_nil(lua_table_lookup(table, lua_number(count + 1))))
        count++;
    reserve_elements(lua, table, count);
    for (uint32_t i = table->element_count; i < count; i++)
        table->elements[i] = take_entry(table, i + 1);
    table->element_count = MAX(table->element_count, count);
}

static uint32_t count_live_entries(const struct lua_table *table)
{
    uint32_t live = 0;
    for (uint32_t i = 0; i < table->entry_count; i++)
        live += !lua_is_nil(table->entries[i].value);
    return live;
}

/* An array filled from the back, or from 2, arrives as entries. Once they are dense they move. */
static void adopt_dense_entries(struct lua *lua, struct lua_table *table)
{
    uint32_t highest = 0;
    uint32_t count = 0;
    for (uint32_t i = 0; i < table->entry_count; i++) {
        uint32_t position = lua_element_position(table->entries[i].key);
        if (position < LUA_MAX_TABLE_PART && !lua_is_nil(table->entries[i].value)) {
            highest = MAX(highest, position + 1);
            count++;
        }
    }
    if (count && count * 2 > highest - table->element_count)
        extend_elements(lua, table, highest);
}

/* A queue leaves ever more nils at the front. Rather than grow such an array, turn it into entries. */
static bool dissolve_sparse_elements(struct lua *lua, struct lua_table *table)
{
    uint32_t live = 0;
    for (uint32_t i = 0; i < table->element_count; i++)
        live += !lua_is_nil(table->elements[i]);
    if (live > table->element_count / 8)
        return false;
    rebuild_entries(lua, table, (size_t)count_live_entries(table) + live + 1);
    for (uint32_t i = 0; i < table->element_count; i++)
        if (!lua_is_nil(table->elements[i]))
            append_entry(table, (struct lua_entry){lua_number(i + 1), table->elements[i]});
    table->element_count = 0;
    release_elements(lua, table);
    return true;
}

static void add_key(struct lua *lua, struct lua_table *table, lua_value key, lua_value value)
{
    if (table->entry_count == table->entry_capacity) {
        if (table->has_number_entries && table->entry_count >= SMALL_ARRAY)
            adopt_dense_entries(lua, table);
        size_t live = count_live_entries(table);
        rebuild_entries(lua, table, MAX(live + live / 2 + 1, 4U));
        if (lua_element_position(key) <= table->element_count) {
            lua_table_set(lua, table, key, value);
            return;
        }
    }
    append_entry(table, (struct lua_entry){key, value});
}

static void append_element(struct lua *lua, struct lua_table *table, lua_value value)
{
    uint32_t position = table->element_count;
    if (position == table->element_capacity && position >= SMALL_ARRAY && lua_is_nil(table->elements[0]) &&
        dissolve_sparse_elements(lua, table)) {
        append_entry(table, (struct lua_entry){lua_number(position + 1), value});
        return;
    }
    extend_elements(lua, table, position + 1);
    table->elements[position] = value;
}

static lua_value canonical_key(struct lua *lua, lua_value key)
{
    if (lua_is_string(key)) {
        struct lua_string *string = lua_as_string(key);
        return lua_from_string(string->canonical ? string->canonical
                                                 : lua_string_make_canonical(lua, string));
    }
    return key.number == 0 ? lua_number(0) : key;
}

lua_value lua_table_get(struct lua *lua, const struct lua_table *table, lua_value key)
{
    uint32_t position = lua_element_position(key);
    if (position < table->element_count)
        return table->elements[position];
    return table->entry_count ? lua_table_lookup(table, canonical_key(lua, key)) : LUA_NIL;
}

void lua_table_set(struct lua *lua, struct lua_table *table, lua_value key, lua_value value)
{
    uint32_t position = lua_element_position(key);
    if (position < table->element_count) {
        table->elements[position] = value;
    } else if (position == table->element_count) {
        if (!lua_is_nil(value))
            append_element(lua, table, value);
    } else {
        key = canonical_key(lua, key);
        struct lua_entry *entry = lua_table_find(table, key);
        if (entry)
            entry->value = value;
        else if (!lua_is_nil(value))
            add_key(lua, table, key, value);
    }
}

lua_value lua_table_at(const struct lua_table *table, int64_t index)
{
    if (index >= 1 && index <= table->element_count)
        return table->elements[index - 1];
    return table->has_number_entries ? lua_table_lookup(table, lua_number((double)index)) : LUA_NIL;
}

void lua_table_set_at(struct lua *lua, struct lua_table *table, int64_t index, lua_value value)
{
    if (index == (int64_t)table->element_count + 1 && index <= table->element_capacity &&
        !table->has_number_entries && !lua_is_nil(value))
        table->elements[table->element_count++] = value;
    else
        lua_table_set(lua, table, lua_number((double)index), value);
}

lua_value lua_table_field(struct lua *lua, const struct lua_table *table, const char *name)
{
    const struct lua_string *key = table->entry_count ? lua_string_find_key(lua, slice_of(name)) : NULL;
    return key ? lua_table_lookup(table, lua_from_string(key)) : LUA_NIL;
}

void lua_table_set_field(struct lua *lua, struct lua_table *table, const char *name, lua_value value)
{
    lua_table_set(lua, table, lua_new_key(lua, slice_of(name)), value);
}

void lua_table_set_elements(struct lua *lua, struct lua_table *table, uint32_t offset,
                            const lua_value *values, uint32_t count)
{
    extend_elements(lua, table, offset + count);
    memcpy(table->elements + offset, values, count * sizeof *values);
}

void lua_table_check_writable(struct lua *lua, const struct lua_table *table)
{
    if (table->read_only)
        lua_fail_in_place(lua, "Attempt to modify a readonly table");
}

void lua_table_store(struct lua *lua, struct lua_table *table, lua_value key, lua_value value)
{
    lua_table_check_writable(lua, table);
    if (lua_is_nil(key))
        lua_fail_in_place(lua, "table index is nil");
    if (lua_is_number(key) && isnan(key.number))
        lua_fail_in_place(lua, "table index is NaN");
    lua_table_set(lua, table, key, value);
}

/* With holes, any border is a valid length. Halving finds the one that scripts know from other interpreters
 * for short lists; long ones shed their trailing nils, so that a stack's length stays cheap. */
uint32_t lua_table_length(struct lua_table *table)
{
    while (table->element_count > SMALL_ARRAY && lua_is_nil(table->elements[table->element_count - 1]))
        table->element_count--;
    uint32_t absent = table->element_count;
    if (absent == 0 || !lua_is_nil(table->elements[absent - 1]))
        return absent;
    uint32_t present = 0;
    while (present + 1 < absent) {
        uint32_t middle = (present + absent) / 2;
        *(lua_is_nil(table->elements[middle - 1]) ? &absent : &present) = middle;
    }
    return present;
}

bool lua_table_is_list(const struct lua_table *table)
{
    return table->entry_count == 0;
}

void lua_table_set_metatable(struct lua_table *table, struct lua_table *metatable)
{
    table->metatable = metatable;
    table->guarded = metatable || table->read_only;
}

bool lua_table_next(const struct lua_table *table, uint32_t *cursor, struct lua_entry *entry)
{
    uint32_t at = *cursor;
    for (; at < table->element_count; at++) {
        if (!lua_is_nil(table->elements[at])) {
            *entry = (struct lua_entry){lua_number(at + 1), table->elements[at]};
            *cursor = at + 1;
            return true;
        }
    }
    for (at = at & CURSOR_IN_ENTRIES ? at & ~CURSOR_IN_ENTRIES : 0; at < table->entry_count; at++) {
        if (!lua_is_nil(table->entries[at].value)) {
            *entry = table->entries[at];
            *cursor = (at + 1) | CURSOR_IN_ENTRIES;
            return true;
        }
    }
    return false;
}

bool lua_table_cursor_after(struct lua *lua, const struct lua_table *table, lua_value key, uint32_t *cursor)
{
    uint32_t position = lua_element_position(key);
    *cursor = position + 1;
    if (lua_is_nil(key) || position < table->element_count)
        return true;
    const struct lua_entry *entry = lua_table_find(table, canonical_key(lua, key));
    /* Taking the length may have shortened the array since it gave out this key. */
    if (position < table->element_capacity && !entry)
        return true;
    if (entry)
        *cursor = (uint32_t)(entry - table->entries + 1) | CURSOR_IN_ENTRIES;
    return entry != NULL;
}
