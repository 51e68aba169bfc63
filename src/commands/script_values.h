/* Replies as Lua values, and Lua values as replies. */
#pragma once

#include "commands/script_engine.h"
#include "service/call.h"

/* Takes one whole reply of this server off the front of `reply`. */
lua_value script_value_of_reply(const struct script_engine *engine, struct slice *reply);

/* `script_protocol` decides what booleans mean. A reply that passes `most_bytes` becomes an error. */
void script_reply_value(struct call *call, const struct script_engine *engine, lua_value value,
                        enum resp_protocol script_protocol, size_t most_bytes);

/* Appends the text, with its code, of something that a script threw. */
void script_describe_error(const struct script_engine *engine, lua_value error, struct buffer *out);
/* Replies with what the script called `name` threw, and where. */
void script_reply_thrown(struct call *call, const struct script_engine *engine, lua_value error,
                         struct slice name);
