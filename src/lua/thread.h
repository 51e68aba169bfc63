/* Threads: their stacks, and calls between C and Lua. */
#pragma once

#include "lua/heap.h"

/* What a native function returns to suspend the thread, handing its arguments to the resumer. */
#define LUA_SUSPEND LUA_CONSTANT(5)

struct lua_thread *lua_new_thread(struct lua *lua);
void lua_thread_free(struct lua *lua, struct lua_thread *thread);
/* Gives back what deep calls took. No call may be in progress. */
void lua_thread_trim(struct lua *lua, struct lua_thread *thread);

void lua_thread_grow_stack(struct lua *lua, struct lua_thread *thread, size_t extra);

/* Makes room above the top. This may move the stack. */
static inline void lua_thread_reserve(struct lua *lua, struct lua_thread *thread, size_t extra)
{
    if (UNLIKELY((size_t)(thread->stack_end - thread->top) < extra))
        lua_thread_grow_stack(lua, thread, extra);
}

void lua_thread_push(struct lua *lua, struct lua_thread *thread, const lua_value *values, int count);

/* Ends the newest frame: its caller gets as many of the values as it wanted, and the top follows them. */
static inline void lua_thread_return(struct lua_thread *thread, const lua_value *values, int count)
{
    const struct lua_frame *frame = thread->frame--;
    int wanted = frame->wanted == LUA_ALL_RESULTS ? count : frame->wanted;
    for (int i = 0; i < wanted; i++)
        frame->results[i] = i < count ? values[i] : LUA_NIL;
    thread->top = frame->results + wanted;
}

enum lua_call_outcome { LUA_CALL_ENTERED, LUA_CALL_FINISHED, LUA_CALL_SUSPENDED };

/* Calls the value at `function` with what lies between it and the top. A Lua function only gets its frame. */
enum lua_call_outcome lua_begin_call(struct lua *lua, lua_value *function, int wanted);
enum lua_call_outcome lua_call_native(struct lua *lua, lua_value *function, int wanted);
/* Puts the __call handler of the value at `function` in front of it, and returns where that now is. */
lua_value *lua_insert_call_handler(struct lua *lua, lua_value *function);

/* Runs the newest frame until one that returns to C does so (true), or until the thread suspends (false). */
bool lua_execute(struct lua *lua);

/* Like lua_call, but every result is added to those of the running native function. */
void lua_call_adding_results(struct lua *lua, lua_value function, const lua_value *arguments, int count);
