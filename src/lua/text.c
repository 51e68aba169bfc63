#include "lua/text.h"

#include "base/hash.h"
#include "lua/heap.h"

enum { FEWEST_KEY_SLOTS = 512, LEAST_TEXT_CAPACITY = 256 };

struct lua_string *lua_string_allocate(struct lua *lua, size_t len)
{
    if (len > LUA_MAX_STRING)
        lua_fail_memory(lua);
    struct lua_string *string = lua_new_object(lua, LUA_KIND_STRING, sizeof *string + len + 1);
    string->canonical = NULL;
    string->len = (uint32_t)len;
    string->data[len] = '\0';
    return string;
}

static struct lua_string *copy_string(struct lua *lua, struct slice bytes)
{
    struct lua_string *string = lua_string_allocate(lua, bytes.len);
    if (bytes.len)
        memcpy(string->data, bytes.data, bytes.len);
    return string;
}

lua_value lua_new_string(struct lua *lua, struct slice bytes)
{
    if (bytes.len != 1)
        return lua_from_string(copy_string(lua, bytes));
    struct lua_string **cached = &lua->single_bytes[(uint8_t)bytes.data[0]];
    if (!*cached)
        *cached = copy_string(lua, bytes);
    return lua_from_string(*cached);
}

static struct lua_string *find_key(const struct lua_string_set *keys, struct slice bytes, uint32_t hash)
{
    if (!keys->count)
        return NULL;
    size_t mask = keys->capacity - 1;
    for (size_t at = hash & mask; keys->slots[at]; at = (at + 1) & mask) {
        struct lua_string *key = keys->slots[at];
        if (key->hash == hash && slice_equal(bytes, (struct slice){key->data, key->len}))
            return key;
    }
    return NULL;
}

static void place_key(struct lua_string_set *keys, struct lua_string *key)
{
    size_t mask = keys->capacity - 1;
    size_t at = key->hash & mask;
    while (keys->slots[at])
        at = (at + 1) & mask;
    keys->slots[at] = key;
    keys->count++;
}

static void resize_keys(struct lua *lua, size_t capacity)
{
    struct lua_string_set old = lua->keys;
    struct lua_string **slots = lua_allocate(lua, capacity * sizeof(struct lua_string *));
    memset(slots, 0, capacity * sizeof(struct lua_string *));
    lua->keys = (struct lua_string_set){.slots = slots, .capacity = capacity};
    for (size_t i = 0; i < old.capacity; i++)
        if (old.slots[i])
            place_key(&lua->keys, old.slots[i]);
    lua_release(lua, old.slots, old.capacity * sizeof(struct lua_string *));
}

void lua_string_trim_keys(struct lua *lua)
{
    size_t capacity = lua->keys.capacity;
    while (capacity > FEWEST_KEY_SLOTS && capacity / 16 > lua->keys.count)
        capacity /= 2;
    if (capacity != lua->keys.capacity)
        resize_keys(lua, capacity);
}

static struct lua_string *add_key(struct lua *lua, struct lua_string *string, uint32_t hash)
{
    if (lua->keys.count >= lua->keys.capacity / 2)
        resize_keys(lua, MAX(lua->keys.capacity * 2, (size_t)FEWEST_KEY_SLOTS));
    string->hash = hash;
    string->canonical = string;
    place_key(&lua->keys, string);
    return string;
}

/* Later keys of the same run move back into the gap, so that probing needs no tombstones. */
static void remove_key(struct lua_string_set *keys, const struct lua_string *key)
{
    size_t mask = keys->capacity - 1;
    size_t gap = key->hash & mask;
    while (keys->slots[gap] != key)
        gap = (gap + 1) & mask;
    for (size_t at = (gap + 1) & mask; keys->slots[at]; at = (at + 1) & mask) {
        if (((at - keys->slots[at]->hash) & mask) >= ((at - gap) & mask)) {
            keys->slots[gap] = keys->slots[at];
            gap = at;
        }
    }
    keys->slots[gap] = NULL;
    keys->count--;
}

void lua_string_free(struct lua *lua, struct lua_string *string)
{
    if (string->canonical == string)
        remove_key(&lua->keys, string);
    lua_release(lua, string, sizeof *string + string->len + 1);
}

struct lua_string *lua_string_find_key(const struct lua *lua, struct slice bytes)
{
    return find_key(&lua->keys, bytes, (uint32_t)hash_bytes(bytes));
}

struct lua_string *lua_string_make_canonical(struct lua *lua, struct lua_string *string)
{
    struct slice bytes = {string->data, string->len};
    uint32_t hash = (uint32_t)hash_bytes(bytes);
    string->canonical = find_key(&lua->keys, bytes, hash);
    return string->canonical ? string->canonical : add_key(lua, string, hash);
}

lua_value lua_new_key(struct lua *lua, struct slice bytes)
{
    uint32_t hash = (uint32_t)hash_bytes(bytes);
    struct lua_string *key = find_key(&lua->keys, bytes, hash);
    return lua_from_string(key ? key : add_key(lua, copy_string(lua, bytes), hash));
}

void lua_text_grow(struct lua *lua, size_t extra)
{
    struct lua_text *text = &lua->text;
    if (extra >= LUA_MAX_STRING - text->len)
        lua_fail_memory(lua);
    size_t capacity = MAX(text->len + extra + 1, MAX(text->capacity / 2 * 3, (size_t)LEAST_TEXT_CAPACITY));
    text->data = lua_reallocate(lua, text->data, text->capacity, capacity);
    text->capacity = capacity;
}

void lua_text_add_value(struct lua *lua, lua_value text)
{
    char room[LUA_NUMBER_TEXT_SIZE];
    lua_text_add(lua, lua_text_of(text, room));
}

struct slice lua_text_peek(struct lua *lua, size_t begin)
{
    *lua_text_extend(lua, 0) = '\0';
    return (struct slice){lua->text.data + begin, lua->text.len - begin};
}

lua_value lua_text_finish(struct lua *lua, size_t begin)
{
    lua_value string = lua_new_string(lua, lua_text_peek(lua, begin));
    lua_text_drop(lua, begin);
    return string;
}

lua_value lua_new_joined(struct lua *lua, struct slice first, struct slice second)
{
    struct lua_string *string = lua_string_allocate(lua, first.len + second.len);
    memcpy(string->data, first.data, first.len);
    memcpy(string->data + first.len, second.data, second.len);
    return lua_from_string(string);
}

lua_value lua_text_finish_key(struct lua *lua, size_t begin)
{
    lua_value key = lua_new_key(lua, lua_text_peek(lua, begin));
    lua_text_drop(lua, begin);
    return key;
}
