#include "lua/thread.h"

#include "lua/error.h"
#include "lua/operators.h"

enum { FIRST_SLOTS = 32, FIRST_FRAMES = 6, IDLE_SLOTS = 1024, IDLE_FRAMES = 128 };

static size_t stack_bytes(size_t slots)
{
    return sizeof(struct lua_stack) + slots * sizeof(lua_value);
}

static struct lua_stack *new_stack(struct lua *lua, size_t size)
{
    struct lua_stack *stack = lua_allocate(lua, stack_bytes(size));
    stack->outgrown = NULL;
    stack->size = size;
    for (size_t i = 0; i < size; i++)
        stack->slots[i] = LUA_NIL;
    return stack;
}

static void release_stacks(struct lua *lua, struct lua_stack *stack)
{
    while (stack) {
        struct lua_stack *older = stack->outgrown;
        lua_release(lua, stack, stack_bytes(stack->size));
        stack = older;
    }
}

static size_t frame_capacity(const struct lua_thread *thread)
{
    return thread->frames ? (size_t)(thread->frames_end - thread->frames) : 0;
}

static void release_storage(struct lua *lua, struct lua_thread *thread)
{
    release_stacks(lua, thread->stack);
    lua_release(lua, thread->frames, frame_capacity(thread) * sizeof(struct lua_frame));
    thread->stack = NULL;
    thread->frames = NULL;
}

static void allocate_storage(struct lua *lua, struct lua_thread *thread)
{
    thread->stack = new_stack(lua, FIRST_SLOTS);
    thread->top = thread->stack->slots;
    thread->stack_end = thread->top + FIRST_SLOTS;
    thread->frames = lua_allocate(lua, FIRST_FRAMES * sizeof(struct lua_frame));
    thread->frames_end = thread->frames + FIRST_FRAMES;
    thread->frame = thread->frames;
    *thread->frame = (struct lua_frame){.base = thread->top, .results = thread->top};
}

struct lua_thread *lua_new_thread(struct lua *lua)
{
    struct lua_thread *thread = lua_new_object(lua, LUA_KIND_THREAD, sizeof *thread);
    *thread = (struct lua_thread){.object = thread->object};
    allocate_storage(lua, thread);
    return thread;
}

void lua_thread_free(struct lua *lua, struct lua_thread *thread)
{
    release_storage(lua, thread);
    lua_release(lua, thread, sizeof *thread);
}

void lua_thread_trim(struct lua *lua, struct lua_thread *thread)
{
    if (thread->stack->size > IDLE_SLOTS || frame_capacity(thread) > IDLE_FRAMES) {
        release_storage(lua, thread);
        allocate_storage(lua, thread);
    }
}

void lua_thread_grow_stack(struct lua *lua, struct lua_thread *thread, size_t extra)
{
    struct lua_stack *old = thread->stack;
    size_t needed = (size_t)(thread->top - old->slots) + extra;
    if (needed > INT32_MAX / sizeof(lua_value))
        lua_fail_in_place(lua, "stack overflow");
    struct lua_stack *stack = new_stack(lua, MAX(needed, old->size * 2));
    memcpy(stack->slots, old->slots, old->size * sizeof(lua_value));
    stack->outgrown = old;
    for (struct lua_frame *frame = thread->frames; frame <= thread->frame; frame++) {
        frame->base = stack->slots + (frame->base - old->slots);
        frame->results = stack->slots + (frame->results - old->slots);
    }
    thread->top = stack->slots + (thread->top - old->slots);
    thread->stack = stack;
    thread->stack_end = stack->slots + stack->size;
}

static NOINLINE void grow_frames(struct lua *lua, struct lua_thread *thread)
{
    size_t count = frame_capacity(thread);
    if (count >= LUA_MAX_CALL_DEPTH)
        lua_fail_in_place(lua, "stack overflow");
    size_t capacity = MIN(count * 2, (size_t)LUA_MAX_CALL_DEPTH);
    thread->frames = lua_reallocate(lua, thread->frames, count * sizeof(struct lua_frame),
                                    capacity * sizeof(struct lua_frame));
    thread->frames_end = thread->frames + capacity;
    thread->frame = thread->frames + count - 1;
}

void lua_thread_push(struct lua *lua, struct lua_thread *thread, const lua_value *values, int count)
{
    lua_thread_reserve(lua, thread, (size_t)count);
    for (int i = 0; i < count; i++)
        thread->top[i] = values[i];
    thread->top += count;
}

void lua_add_result(struct lua *lua, lua_value value)
{
    lua_thread_reserve(lua, lua->thread, 1);
    *lua->thread->top++ = value;
}

void lua_keep(struct lua *lua, lua_value value)
{
    lua_add_result(lua, value);
}

void lua_drop_kept(struct lua *lua, int count)
{
    lua->thread->top -= count;
}

static struct lua_frame *push_frame(struct lua *lua, struct lua_thread *thread)
{
    if (UNLIKELY(thread->frame + 1 == thread->frames_end))
        grow_frames(lua, thread);
    return ++thread->frame;
}

enum lua_call_outcome lua_call_native(struct lua *lua, lua_value *function, int wanted)
{
    struct lua_thread *thread = lua->thread;
    struct lua_args args = {function + 1, (int)(thread->top - function - 1)};
    *push_frame(lua, thread) =
        (struct lua_frame){.base = function + 1, .results = function, .wanted = wanted};
    lua_value result = lua_as_native(*function)->run(lua, args);
    if (lua_same(result, LUA_RESULTS)) {
        const lua_value *added = thread->frame->base + args.count;
        lua_thread_return(thread, added, (int)(thread->top - added));
    } else if (UNLIKELY(lua_same(result, LUA_SUSPEND))) {
        return LUA_CALL_SUSPENDED;
    } else {
        lua_thread_return(thread, &result, 1);
    }
    if (UNLIKELY(lua_collection_is_due(lua)))
        lua_collect_and_check(lua);
    return LUA_CALL_FINISHED;
}

/* A vararg function's frame starts above all the arguments, with copies of itself and the named ones. */
static void enter_closure(struct lua *lua, lua_value *function, int wanted)
{
    struct lua_thread *thread = lua->thread;
    const struct lua_prototype *prototype = lua_as_closure(*function)->prototype;
    int count = (int)(thread->top - function - 1);
    lua_thread_reserve(lua, thread, prototype->register_count + 1U);
    function = thread->top - count - 1;

    lua_value *base = prototype->is_vararg ? thread->top + 1 : function + 1;
    base[-1] = *function;
    for (int i = 0; i < prototype->parameter_count; i++)
        base[i] = i < count ? function[i + 1] : LUA_NIL;
    *push_frame(lua, thread) = (struct lua_frame){.base = base,
                                                  .results = function,
                                                  .next = prototype->code,
                                                  .wanted = wanted,
                                                  .vararg_count = MAX(count - prototype->parameter_count, 0)};
}

lua_value *lua_insert_call_handler(struct lua *lua, lua_value *function)
{
    struct lua_thread *thread = lua->thread;
    lua_value handler = lua_metamethod(lua, *function, LUA_ON_CALL);
    if (!lua_is_function(handler))
        lua_fail_operand(lua, "call", function);
    size_t count = (size_t)(thread->top - function);
    lua_thread_reserve(lua, thread, 1);
    function = thread->top++ - count;
    memmove(function + 1, function, count * sizeof *function);
    *function = handler;
    return function;
}

enum lua_call_outcome lua_begin_call(struct lua *lua, lua_value *function, int wanted)
{
    if (!lua_is_function(*function))
        function = lua_insert_call_handler(lua, function);
    if (lua_has_tag(*function, LUA_TAG_NATIVE))
        return lua_call_native(lua, function, wanted);
    enter_closure(lua, function, wanted);
    return LUA_CALL_ENTERED;
}

static void call_from_c(struct lua *lua, lua_value function, const lua_value *arguments, int count,
                        int wanted)
{
    struct lua_thread *thread = lua->thread;
    if (lua->nested_runs >= LUA_MAX_NESTED_RUNS)
        lua_fail_in_place(lua, "C stack overflow");
    lua_charge(lua, 1);
    lua_add_result(lua, function);
    lua_thread_push(lua, thread, arguments, count);
    lua->nested_runs++;
    if (lua_begin_call(lua, thread->top - count - 1, wanted) == LUA_CALL_ENTERED) {
        thread->frame->returns_to_c = true;
        lua_execute(lua);
    }
    lua->nested_runs--;
}

lua_value lua_call(struct lua *lua, lua_value function, const lua_value *arguments, int count)
{
    call_from_c(lua, function, arguments, count, 1);
    return *--lua->thread->top;
}

void lua_call_adding_results(struct lua *lua, lua_value function, const lua_value *arguments, int count)
{
    call_from_c(lua, function, arguments, count, LUA_ALL_RESULTS);
}
