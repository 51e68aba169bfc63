/* A Lua 5.1 interpreter to embed. It has no access to files or processes, and loads only source text.
 *
 * Values are plain C values. Garbage is collected only while Lua code runs or in lua_collect, so a value
 * needs protection only across lua_call, lua_try and lua_collect*: it is safe if it is pinned, kept, an
 * argument of the running native function, or reachable from one of those or from the globals.
 *
 * Errors unwind with longjmp to the nearest lua_try. Anything that allocates may raise one, so a native
 * function holds no C resources while it does. Outside lua_try the memory limit does not apply. */
#pragma once

#include "lua/bounds.h"
#include "lua/value.h"

struct lua;

/* An interpreter with the base, string, table, math, coroutine, bit, struct, cjson and cmsgpack libraries. */
struct lua *lua_create(void);
void lua_destroy(struct lua *lua);

struct lua_table *lua_globals(struct lua *lua);
/* Makes read-only a table, the tables it leads to, their metatables, and the metatable of strings. */
void lua_freeze(struct lua *lua, struct lua_table *table);

struct lua_hooks {
    /* Called every few microseconds while a script runs. It may call lua_abort, but not run Lua code. */
    void (*poll)(struct lua *lua);
    /* Turns an error that pcall caught into the value that pcall returns. */
    lua_value (*caught)(struct lua *lua, lua_value error);
};

void lua_set_hooks(struct lua *lua, struct lua_hooks hooks);

/* For a native function whose work may have been long: brings the next poll nearer by about that time. */
void lua_count_work(struct lua *lua, uint64_t nanoseconds);

/* Running code */

/* Gives a function, or false and a message. `name` is what loadstring takes: "@file", "=name" or source. */
bool lua_compile(struct lua *lua, struct slice source, struct slice name, lua_value *result);
/* Sets the table in which a compiled function finds its globals. */
void lua_set_environment(lua_value function, struct lua_table *globals);

/* Returns the first result. */
lua_value lua_call(struct lua *lua, lua_value function, const lua_value *arguments, int count);
/* Gives the first result, or false and the error. */
bool lua_try(struct lua *lua, lua_value function, const lua_value *arguments, int count, lua_value *result);

/* Where the last error was raised: the name of the chunk, and the line, which is 0 outside Lua code. */
struct lua_position {
    struct slice chunk;
    int line;
};

struct lua_position lua_error_position(const struct lua *lua);

_Noreturn void lua_throw(struct lua *lua, lua_value error);
/* For native functions: throws a message that starts with the position of the call. */
_Noreturn void lua_fail(struct lua *lua, const char *format, ...) PRINTF_LIKE(2, 3);
/* Throws a message that only the outermost lua_try catches. */
_Noreturn void lua_abort(struct lua *lua, const char *message);

/* Native functions */

struct lua_args {
    const lua_value *values;
    int count;
};

/* Returns its one result, or LUA_RESULTS for those it has added, which may be none. */
typedef lua_value lua_native_fn(struct lua *lua, struct lua_args args);

#define LUA_RESULTS LUA_CONSTANT(4)

void lua_add_result(struct lua *lua, lua_value value);
/* Protects a value until the native function returns. Kept values must be dropped before results are added.
 */
void lua_keep(struct lua *lua, lua_value value);
void lua_drop_kept(struct lua *lua, int count);

/* `bound` is for the function to read with lua_bound. */
lua_value lua_new_native(struct lua *lua, lua_native_fn *run, lua_value bound);
lua_value lua_bound(struct lua_args args);

struct lua_export {
    const char *name;
    lua_native_fn *run;
};

void lua_export(struct lua *lua, struct lua_table *table, const struct lua_export *exports, size_t count,
                lua_value bound);

/* Arguments count from 1, as in Lua's messages. A missing one is nil. */
static inline lua_value lua_arg(struct lua_args args, int position)
{
    return position <= args.count ? args.values[position - 1] : LUA_NIL;
}

/* Strings and tables */

lua_value lua_new_string(struct lua *lua, struct slice bytes);
lua_value lua_new_joined(struct lua *lua, struct slice first, struct slice second);
/* A string that is ready to be a key. It allocates only when no such key exists. */
lua_value lua_new_key(struct lua *lua, struct slice bytes);

/* The sizes are what to make room for. Tables iterate over 1..n, then over the rest in order of insertion. */
struct lua_table *lua_new_table(struct lua *lua, size_t elements, size_t fields);

/* These ignore metatables and the read-only mark. A key is neither nil nor NaN when setting. */
lua_value lua_table_get(struct lua *lua, const struct lua_table *table, lua_value key);
void lua_table_set(struct lua *lua, struct lua_table *table, lua_value key, lua_value value);
lua_value lua_table_at(const struct lua_table *table, int64_t index);
void lua_table_set_at(struct lua *lua, struct lua_table *table, int64_t index, lua_value value);
lua_value lua_table_field(struct lua *lua, const struct lua_table *table, const char *name);
void lua_table_set_field(struct lua *lua, struct lua_table *table, const char *name, lua_value value);
uint32_t lua_table_length(struct lua_table *table);
/* Whether every key is one of 1..n. False may also mean that other keys were removed. */
bool lua_table_is_list(const struct lua_table *table);
void lua_table_set_metatable(struct lua_table *table, struct lua_table *metatable);

struct lua_entry {
    lua_value key;
    lua_value value;
};

/* Start with a cursor of 0. */
bool lua_table_next(const struct lua_table *table, uint32_t *cursor, struct lua_entry *entry);

/* Memory */

/* Protects a table, a function or a string from lua_new_key, until it has been unpinned as often. */
void lua_pin(struct lua *lua, lua_value value);
void lua_unpin(struct lua *lua, lua_value value);

size_t lua_memory_used(const struct lua *lua);
/* Lets live data grow by `bytes` from now, or without limit for 0. With garbage it may reach twice that. */
void lua_limit_memory(struct lua *lua, size_t bytes);
void lua_collect(struct lua *lua);
void lua_collect_if_due(struct lua *lua);
/* For tests: collects after every instruction and native call that allocated. */
void lua_collect_always(struct lua *lua, bool always);
