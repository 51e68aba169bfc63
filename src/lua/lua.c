/* The host's ways into an interpreter. */
#include "lua/lua.h"

#include "base/mem.h"
#include "lua/error.h"
#include "lua/table.h"
#include "lua/text.h"
#include "lua/thread.h"

enum { IDLE_TEXT_CAPACITY = 64 * 1024, NANOSECONDS_PER_STEP = 16 };

static void release_text(struct lua *lua)
{
    lua_release(lua, lua->text.data, lua->text.capacity);
    lua->text = (struct lua_text){0};
}

void lua_destroy(struct lua *lua)
{
    lua_sweep(lua);
    release_text(lua);
    lua_release(lua, lua->keys.slots, lua->keys.capacity * sizeof(struct lua_string *));
    ASSERT(lua->heap.used == 0);
    mem_free(lua);
}

struct lua_table *lua_globals(struct lua *lua)
{
    return lua->globals;
}

void lua_set_environment(lua_value function, struct lua_table *globals)
{
    ASSERT(lua_has_tag(function, LUA_TAG_CLOSURE));
    lua_as_closure(function)->globals = globals;
}

void lua_freeze(struct lua *lua, struct lua_table *table)
{
    if (!table || table->read_only)
        return;
    table->read_only = table->guarded = true;
    struct lua_entry entry;
    for (uint32_t cursor = 0; lua_table_next(table, &cursor, &entry);)
        if (lua_is_table(entry.value))
            lua_freeze(lua, lua_as_table(entry.value));
    lua_freeze(lua, table->metatable);
    lua_freeze(lua, lua->string_metatable);
}

void lua_set_hooks(struct lua *lua, struct lua_hooks hooks)
{
    lua->hooks = hooks;
}

void lua_poll(struct lua *lua)
{
    lua->steps_to_poll = LUA_STEPS_PER_POLL;
    if (lua->hooks.poll && lua->catcher)
        lua->hooks.poll(lua);
}

void lua_count_work(struct lua *lua, uint64_t nanoseconds)
{
    lua_charge(lua, (size_t)MIN(nanoseconds / NANOSECONDS_PER_STEP, (uint64_t)LUA_STEPS_PER_POLL + 1));
}

struct attempt {
    lua_value function;
    struct lua_args args;
    lua_value result;
};

static void run_attempt(struct lua *lua, void *context)
{
    struct attempt *attempt = context;
    attempt->result = lua_call(lua, attempt->function, attempt->args.values, attempt->args.count);
}

bool lua_try(struct lua *lua, lua_value function, const lua_value *arguments, int count, lua_value *result)
{
    struct attempt attempt = {.function = function, .args = {arguments, count}};
    bool succeeded = lua_protect(lua, run_attempt, &attempt);
    *result = succeeded ? attempt.result : lua->error;
    if (!lua->catcher) {
        lua_thread_trim(lua, lua->thread);
        lua_string_trim_keys(lua);
        if (lua->text.capacity > IDLE_TEXT_CAPACITY)
            release_text(lua);
    }
    return succeeded;
}

lua_value lua_new_native(struct lua *lua, lua_native_fn *run, lua_value bound)
{
    struct lua_native *native = lua_new_object(lua, LUA_KIND_NATIVE, sizeof *native);
    native->run = run;
    native->bound = bound;
    return lua_box(LUA_TAG_NATIVE, native);
}

lua_value lua_bound(struct lua_args args)
{
    return lua_as_native(args.values[-1])->bound;
}

void lua_export(struct lua *lua, struct lua_table *table, const struct lua_export *exports, size_t count,
                lua_value bound)
{
    for (size_t i = 0; i < count; i++)
        lua_table_set_field(lua, table, exports[i].name, lua_new_native(lua, exports[i].run, bound));
}
