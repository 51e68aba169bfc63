/* Raising and catching errors, and the source positions and names in their messages. */
#pragma once

#include "lua/state.h"

/* Runs `body`. If that raises an error, it restores the thread, its stack and the text under construction,
 * and returns false with the value in lua->error. An abort passes through all but the outermost. */
bool lua_protect(struct lua *lua, void (*body)(struct lua *lua, void *context), void *context);

/* For the language's own errors: like lua_fail, but with a position only if Lua code is running. */
_Noreturn void lua_fail_in_place(struct lua *lua, const char *format, ...) PRINTF_LIKE(2, 3);

/* The frame `level` calls up from the running one. NULL if there is none, or a tail call replaced it. */
const struct lua_frame *lua_frame_at_level(const struct lua *lua, int64_t level);
/* Adds "chunk:line: " to the text under construction, if the frame runs Lua code. */
void lua_text_add_position(struct lua *lua, const struct lua_frame *frame);
/* Adds the name of a chunk as messages show it, cut to about `room` bytes. */
void lua_text_add_chunk_name(struct lua *lua, struct slice name, size_t room);

/* What the source calls the value in `slot`, if that is an operand of the frame's current instruction. */
const struct lua_operand_name *lua_operand_name(const struct lua_frame *frame, const lua_value *slot);
/* "attempt to ACTION local 'x' (a nil value)" */
_Noreturn void lua_fail_operand(struct lua *lua, const char *action, const lua_value *operand);
