/* Resuming runs the machine on the coroutine's own stack, and yielding makes that run return. So, as in any
 * Lua 5.1, a coroutine cannot yield from inside pcall, a metamethod or a callback. */
#include "lua/error.h"
#include "lua/library.h"
#include "lua/text.h"
#include "lua/thread.h"

static const char *const status_names[] = {[LUA_THREAD_SUSPENDED] = "suspended",
                                           [LUA_THREAD_RUNNING] = "running",
                                           [LUA_THREAD_WAITING] = "normal",
                                           [LUA_THREAD_DEAD] = "dead"};

static struct lua_thread *thread_argument(struct lua *lua, struct lua_args args)
{
    if (!lua_has_tag(lua_arg(args, 1), LUA_TAG_THREAD))
        lua_bad_argument(lua, 1, "coroutine expected");
    return lua_unbox(args.values[0]);
}

static lua_value coroutine_create(struct lua *lua, struct lua_args args)
{
    if (!lua_has_tag(lua_arg(args, 1), LUA_TAG_CLOSURE))
        lua_bad_argument(lua, 1, "Lua function expected");
    struct lua_thread *thread = lua_new_thread(lua);
    lua_thread_push(lua, thread, args.values, 1);
    return lua_box(LUA_TAG_THREAD, thread);
}

/* Runs the current thread until it yields or ends, and returns where the values that it hands over begin. */
static const lua_value *run_thread(struct lua *lua, struct lua_args args)
{
    struct lua_thread *thread = lua->thread;
    lua_thread_push(lua, thread, args.values, args.count);
    if (thread->frame == thread->frames) {
        lua_begin_call(lua, thread->stack->slots, LUA_ALL_RESULTS);
        thread->frame->returns_to_c = true;
    } else {
        lua_thread_return(thread, thread->top - args.count, args.count);
    }
    thread->status = lua_execute(lua) ? LUA_THREAD_DEAD : LUA_THREAD_SUSPENDED;
    return thread->frame->base;
}

struct resumption {
    struct lua_thread *thread;
    struct lua_args args;
    bool adds_true;
};

static void resume(struct lua *lua, void *context)
{
    const struct resumption *resumption = context;
    struct lua_thread *thread = resumption->thread;
    struct lua_thread *resumer = lua->thread;
    if (thread->status != LUA_THREAD_SUSPENDED)
        lua_fail_in_place(lua, "cannot resume %s coroutine", status_names[thread->status]);
    if (lua->nested_runs >= LUA_MAX_NESTED_RUNS)
        lua_fail_in_place(lua, "C stack overflow");

    resumer->status = LUA_THREAD_WAITING;
    thread->status = LUA_THREAD_RUNNING;
    thread->resumer = resumer;
    thread->resumed_at_run = ++lua->nested_runs;
    lua->thread = thread;
    const lua_value *handed = run_thread(lua, resumption->args);
    lua->thread = resumer;
    lua->nested_runs--;
    thread->resumer = NULL;
    resumer->status = LUA_THREAD_RUNNING;

    int count = (int)(thread->top - handed);
    thread->top -= count;
    if (resumption->adds_true)
        lua_add_result(lua, LUA_TRUE);
    lua_thread_push(lua, resumer, handed, count);
}

static lua_value coroutine_resume(struct lua *lua, struct lua_args args)
{
    struct resumption resumption = {thread_argument(lua, args), {args.values + 1, args.count - 1}, true};
    return lua_protect(lua, resume, &resumption) ? LUA_RESULTS : lua_two_results(lua, LUA_FALSE, lua->error);
}

static lua_value resume_wrapped(struct lua *lua, struct lua_args args)
{
    struct resumption resumption = {lua_unbox(lua_bound(args)), args, false};
    if (lua_protect(lua, resume, &resumption))
        return LUA_RESULTS;
    if (!lua_is_text(lua->error))
        lua_throw(lua, lua->error);
    size_t begin = lua_text_begin(lua);
    lua_text_add_position(lua, lua->thread->frame - 1);
    lua_text_add_value(lua, lua->error);
    lua_throw(lua, lua_text_finish(lua, begin));
}

static lua_value coroutine_wrap(struct lua *lua, struct lua_args args)
{
    return lua_new_native(lua, resume_wrapped, coroutine_create(lua, args));
}

static lua_value coroutine_yield(struct lua *lua, struct lua_args args)
{
    (void)args;
    if (lua->thread == lua->main_thread || lua->thread->resumed_at_run != lua->nested_runs)
        lua_fail_in_place(lua, "attempt to yield across metamethod/C-call boundary");
    return LUA_SUSPEND;
}

static lua_value coroutine_status(struct lua *lua, struct lua_args args)
{
    return lua_new_text(lua, status_names[thread_argument(lua, args)->status]);
}

static lua_value coroutine_running(struct lua *lua, struct lua_args args)
{
    (void)args;
    return lua->thread == lua->main_thread ? LUA_NIL : lua_box(LUA_TAG_THREAD, lua->thread);
}

void lua_open_coroutine(struct lua *lua)
{
    static const struct lua_export exports[] = {
        {"create", coroutine_create}, {"resume", coroutine_resume}, {"running", coroutine_running},
        {"status", coroutine_status}, {"wrap", coroutine_wrap},     {"yield", coroutine_yield},
    };
    lua_open_library(lua, "coroutine", exports, COUNT_OF(exports));
}
