/* String objects, and building text piece by piece. */
#pragma once

#include "lua/state.h"

/* The caller fills in the bytes. They are aligned to 8, so a string can also hold a native function's state.
 */
struct lua_string *lua_string_allocate(struct lua *lua, size_t len);
void lua_string_free(struct lua *lua, struct lua_string *string);

/* The canonical string with these bytes, or NULL, in which case no table has such a key. */
struct lua_string *lua_string_find_key(const struct lua *lua, struct slice bytes);
struct lua_string *lua_string_make_canonical(struct lua *lua, struct lua_string *string);

/* Gives back the room of keys that are gone. */
void lua_string_trim_keys(struct lua *lua);

/* Text: note where it begins, add to it, then finish or drop it. Adding may move it. */

void lua_text_grow(struct lua *lua, size_t extra);

static inline size_t lua_text_begin(const struct lua *lua)
{
    return lua->text.len;
}

/* Adds `len` bytes for the caller to fill in. */
static inline char *lua_text_extend(struct lua *lua, size_t len)
{
    if (UNLIKELY(lua->text.capacity - lua->text.len <= len))
        lua_text_grow(lua, len);
    lua->text.len += len;
    return lua->text.data + lua->text.len - len;
}

static inline void lua_text_add(struct lua *lua, struct slice bytes)
{
    memcpy(lua_text_extend(lua, bytes.len), bytes.data, bytes.len);
}

static inline void lua_text_add_byte(struct lua *lua, char byte)
{
    *lua_text_extend(lua, 1) = byte;
}

static inline void lua_text_drop(struct lua *lua, size_t begin)
{
    lua->text.len = begin;
}

/* Adds a string or a number. */
void lua_text_add_value(struct lua *lua, lua_value text);
/* The text so far, with a NUL behind it. */
struct slice lua_text_peek(struct lua *lua, size_t begin);
lua_value lua_text_finish(struct lua *lua, size_t begin);
lua_value lua_text_finish_key(struct lua *lua, size_t begin);
