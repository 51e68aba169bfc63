#include "lua/error.h"

#include "lua/text.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

enum { RUNTIME_CHUNK_NAME_ROOM = 60, LONGEST_MESSAGE = 1024 };

struct lua_catcher {
    sigjmp_buf landing;
};

bool lua_protect(struct lua *lua, void (*body)(struct lua *lua, void *context), void *context)
{
    struct lua_catcher *const outer = lua->catcher;
    struct lua_thread *const thread = lua->thread;
    const ptrdiff_t frame = thread->frame - thread->frames;
    const ptrdiff_t top = thread->top - thread->stack->slots;
    const int nested_runs = lua->nested_runs;
    const size_t text_len = lua->text.len;

    struct lua_catcher catcher;
    lua->catcher = &catcher;
    if (sigsetjmp(catcher.landing, 0) == 0) {
        body(lua, context);
        lua->catcher = outer;
        return true;
    }
    lua->catcher = outer;
    for (; lua->thread != thread; lua->thread = lua->thread->resumer)
        lua->thread->status = LUA_THREAD_DEAD;
    thread->status = LUA_THREAD_RUNNING;
    thread->frame = thread->frames + frame;
    thread->top = thread->stack->slots + top;
    lua->nested_runs = nested_runs;
    lua->text.len = text_len;
    if (lua->aborting && outer)
        siglongjmp(outer->landing, 1);
    lua->aborting = false;
    return false;
}

static const struct lua_prototype *prototype_of(const struct lua_frame *frame)
{
    return lua_as_closure(frame->base[-1])->prototype;
}

/* A frame that has not run an instruction yet counts as being at its first. */
static uint32_t position_of(const struct lua_frame *frame)
{
    ptrdiff_t done = frame->next - prototype_of(frame)->code;
    return done ? (uint32_t)done - 1 : 0;
}

static int line_of(const struct lua_frame *frame)
{
    return prototype_of(frame)->lines[position_of(frame)];
}

void lua_throw(struct lua *lua, lua_value error)
{
    if (!lua->catcher)
        panic("Lua error outside lua_try: %s", lua_is_string(error) ? lua_bytes(error).data : "not a string");
    const struct lua_frame *frame = lua->thread->frame;
    while (!frame->next && frame > lua->thread->frames)
        frame--;
    lua->error_chunk = frame->next ? prototype_of(frame)->chunk : NULL;
    lua->error_line = frame->next ? line_of(frame) : 0;
    lua->error = error;
    siglongjmp(lua->catcher->landing, 1);
}

void lua_abort(struct lua *lua, const char *message)
{
    /* Set first, so that the abort holds even if there is no memory for its message. */
    lua->aborting = true;
    lua_throw(lua, lua_new_string(lua, slice_of(message)));
}

struct lua_position lua_error_position(const struct lua *lua)
{
    if (!lua->error_chunk)
        return (struct lua_position){SLICE(""), 0};
    return (struct lua_position){lua_bytes(lua_from_string(lua->error_chunk)), lua->error_line};
}

void lua_text_add_chunk_name(struct lua *lua, struct slice name, size_t room)
{
    name.len = strnlen(name.data, name.len);
    if (name.len && name.data[0] == '=') {
        lua_text_add(lua, (struct slice){name.data + 1, MIN(name.len, room) - 1});
    } else if (name.len && name.data[0] == '@') {
        size_t shown = MIN(name.len - 1, room - 8);
        lua_text_add(lua, shown < name.len - 1 ? SLICE("...") : SLICE(""));
        lua_text_add(lua, slice_skip(name, name.len - shown));
    } else {
        size_t shown = 0;
        while (shown < MIN(name.len, room - 17) && name.data[shown] != '\n' && name.data[shown] != '\r')
            shown++;
        lua_text_add(lua, SLICE("[string \""));
        lua_text_add(lua, (struct slice){name.data, shown});
        lua_text_add(lua, shown < name.len ? SLICE("...\"]") : SLICE("\"]"));
    }
}

void lua_text_add_position(struct lua *lua, const struct lua_frame *frame)
{
    if (!frame || !frame->next)
        return;
    lua_text_add_chunk_name(lua, lua_bytes(lua_from_string(prototype_of(frame)->chunk)),
                            RUNTIME_CHUNK_NAME_ROOM);
    lua_text_add_byte(lua, ':');
    lua_text_add_value(lua, lua_number(line_of(frame)));
    lua_text_add(lua, SLICE(": "));
}

_Noreturn static void fail_at(struct lua *lua, const struct lua_frame *frame, const char *message)
{
    size_t begin = lua_text_begin(lua);
    lua_text_add_position(lua, frame);
    lua_text_add(lua, slice_of(message));
    lua_throw(lua, lua_text_finish(lua, begin));
}

void lua_fail(struct lua *lua, const char *format, ...)
{
    char message[LONGEST_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fail_at(lua, lua->thread->frame - 1, message);
}

void lua_fail_in_place(struct lua *lua, const char *format, ...)
{
    char message[LONGEST_MESSAGE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fail_at(lua, lua->thread->frame, message);
}

const struct lua_frame *lua_frame_at_level(const struct lua *lua, int64_t level)
{
    for (const struct lua_frame *at = lua->thread->frame; at > lua->thread->frames && level >= 0; at--) {
        if (level == 0)
            return at;
        level -= (int64_t)at->tail_calls + 1;
    }
    return NULL;
}

const struct lua_operand_name *lua_operand_name(const struct lua_frame *frame, const lua_value *slot)
{
    if (!frame->next)
        return NULL;
    const struct lua_prototype *prototype = prototype_of(frame);
    uint32_t position = position_of(frame);
    for (uint32_t i = 0; i < prototype->name_count; i++)
        if (prototype->names[i].position == position && frame->base + prototype->names[i].reg == slot)
            return &prototype->names[i];
    return NULL;
}

void lua_fail_operand(struct lua *lua, const char *action, const lua_value *operand)
{
    static const char *const origins[] = {[LUA_FROM_LOCAL] = "local",
                                          [LUA_FROM_UPVALUE] = "upvalue",
                                          [LUA_FROM_GLOBAL] = "global",
                                          [LUA_FROM_FIELD] = "field",
                                          [LUA_FROM_METHOD] = "method"};
    const struct lua_operand_name *name = lua_operand_name(lua->thread->frame, operand);
    if (!name)
        lua_fail_in_place(lua, "attempt to %s a %s value", action, lua_type_name(*operand));
    lua_fail_in_place(lua, "attempt to %s %s '%s' (a %s value)", action, origins[name->origin],
                      name->name ? name->name->data : "?", lua_type_name(*operand));
}
