/* The interpreter's insides: objects, stacks and shared state. Not for embedders. */
#pragma once

#include "lua/bytecode.h"
#include "lua/lua.h"

enum lua_kind {
    LUA_KIND_STRING,
    LUA_KIND_TABLE,
    LUA_KIND_CLOSURE,
    LUA_KIND_NATIVE,
    LUA_KIND_THREAD,
    LUA_KIND_CELL,
    LUA_KIND_PROTOTYPE,
};

struct lua_cell {
    struct lua_object object;
    lua_value value;
};

struct lua_closure {
    struct lua_object object;
    struct lua_prototype *prototype;
    struct lua_table *globals;
    size_t capture_count; /* the prototype may be swept first */
    lua_value captures[];
};

struct lua_native {
    struct lua_object object;
    lua_native_fn *run;
    lua_value bound;
};

/* A call in progress. The function is at base[-1], and a vararg function's extra arguments precede that. */
struct lua_frame {
    lua_value *base;
    lua_value *results;
    struct lua_instruction *next; /* NULL in a native function */
    int32_t wanted;
    int32_t vararg_count;
    uint32_t tail_calls; /* how many frames this one replaced, which error levels count */
    bool returns_to_c;
};

/* A stack that is outgrown stays allocated while the thread runs, so native functions can go on reading their
 * arguments from it. Every slot of the newest one holds a valid value, since the collector clears the unused.
 */
struct lua_stack {
    struct lua_stack *outgrown;
    size_t size;
    lua_value slots[];
};

enum lua_thread_status { LUA_THREAD_SUSPENDED, LUA_THREAD_RUNNING, LUA_THREAD_WAITING, LUA_THREAD_DEAD };

struct lua_thread {
    struct lua_object object;
    /* The end of the slots in use. While Lua code runs it is set only for open lists and before C takes over.
     */
    lua_value *top;
    lua_value *stack_end;
    struct lua_frame *frame; /* frames[0] stands for the host */
    struct lua_frame *frames_end;
    struct lua_stack *stack;
    struct lua_frame *frames;
    struct lua_thread *resumer;
    int resumed_at_run; /* it can yield only from this level of nested runs */
    enum lua_thread_status status;
};

/* The first six are in the order of the arithmetic operations. */
enum lua_event {
    LUA_ON_ADD,
    LUA_ON_SUBTRACT,
    LUA_ON_MULTIPLY,
    LUA_ON_DIVIDE,
    LUA_ON_MODULO,
    LUA_ON_POWER,
    LUA_ON_NEGATE,
    LUA_ON_CONCAT,
    LUA_ON_EQUAL,
    LUA_ON_LESS,
    LUA_ON_AT_MOST,
    LUA_ON_INDEX,
    LUA_ON_NEW_INDEX,
    LUA_ON_CALL,
    LUA_ON_TOSTRING,
    LUA_ON_METATABLE,
    LUA_ON_MODE,
    LUA_EVENT_COUNT,
};

struct lua_heap {
    size_t used;
    size_t collect_at;
    size_t live_limit;  /* checked after a collection */
    size_t total_limit; /* checked at each allocation */
    size_t block_limit;
    struct lua_object *objects;
    bool collect_always;
};

/* The canonical strings, in an open-addressed table that does not keep them alive. */
struct lua_string_set {
    struct lua_string **slots;
    size_t capacity;
    size_t count;
};

/* Text under construction. Nested users share it like a stack, and catching an error cuts it back. */
struct lua_text {
    char *data;
    size_t len;
    size_t capacity;
};

enum { LUA_PATTERN_CACHE_SIZE = 16, LUA_STEPS_PER_POLL = 2000 };

struct lua {
    struct lua_thread *thread;
    int64_t steps_to_poll;
    struct lua_heap heap;
    int nested_runs;
    struct lua_catcher *catcher;
    struct lua_hooks hooks;
    struct lua_text text;
    struct lua_string_set keys;
    uint64_t random_state;

    lua_value error;
    struct lua_string *error_chunk;
    int error_line;
    bool aborting;

    struct lua_thread *main_thread;
    struct lua_table *globals;
    struct lua_table *pins;
    struct lua_table *string_metatable;
    lua_value next_function;
    lua_value ipairs_function;
    lua_value out_of_memory;
    lua_value events[LUA_EVENT_COUNT];

    /* Caches, which a collection empties. */
    struct lua_string *single_bytes[256];
    struct {
        const struct lua_string *source;
        struct lua_string *compiled;
    } patterns[LUA_PATTERN_CACHE_SIZE];
};

static inline struct lua_closure *lua_as_closure(lua_value value)
{
    return lua_unbox(value);
}

static inline struct lua_native *lua_as_native(lua_value value)
{
    return lua_unbox(value);
}

static inline struct lua_cell *lua_as_cell(lua_value value)
{
    return lua_unbox(value);
}

void lua_poll(struct lua *lua);

/* Accounts for work, so that the host can interrupt anything that takes long. A step is about one loop turn.
 */
static inline void lua_charge(struct lua *lua, size_t steps)
{
    lua->steps_to_poll -= (int64_t)steps;
    if (UNLIKELY(lua->steps_to_poll < 0))
        lua_poll(lua);
}

static inline void lua_charge_bytes(struct lua *lua, size_t bytes)
{
    lua_charge(lua, bytes / 32);
}
