/* Replies to a call, in its client's protocol. */
#pragma once

#include "service/call.h"

static inline struct buffer *reply_buffer(const struct call *call)
{
    return &call->client->output;
}

static inline bool reply_is_resp3(const struct call *call)
{
    return call->client->protocol == RESP3;
}

static inline void reply_ok(struct call *call)
{
    buffer_append(reply_buffer(call), SLICE("+OK\r\n"));
}

static inline void reply_integer(struct call *call, int64_t value)
{
    resp_write_integer(reply_buffer(call), value);
}

static inline void reply_count(struct call *call, uint64_t count)
{
    reply_integer(call, (int64_t)count);
}

static inline void reply_bulk(struct call *call, struct slice bytes)
{
    resp_write_bulk(reply_buffer(call), bytes);
}

static inline void reply_array(struct call *call, size_t count)
{
    resp_write_header(reply_buffer(call), '*', (int64_t)count);
}

void reply_status(struct call *call, const char *text);
void reply_text(struct call *call, const char *text); /* a bulk string */
void reply_bulk_integer(struct call *call, int64_t value);
void reply_bulk_format(struct call *call, const char *format, ...) PRINTF_LIKE(2, 3);
void reply_null(struct call *call);
void reply_null_array(struct call *call);
void reply_bool(struct call *call, bool value);
void reply_double(struct call *call, double value);
void reply_verbatim(struct call *call, struct slice text);
void reply_map(struct call *call, size_t pairs);
void reply_set(struct call *call, size_t count);
void reply_push(struct call *call, size_t count);

/* For an aggregate whose size is known only afterwards: take a mark, write the elements, then close it. */
static inline size_t reply_mark(const struct call *call)
{
    return reply_buffer(call)->len;
}
void reply_close(struct call *call, size_t mark, enum resp_aggregate kind, size_t count);
/* Takes back what was written since the mark. */
void reply_rewind(struct call *call, size_t mark);

/* Has the reply sent, or drops it as CLIENT REPLY asked. For a call from client_call. */
void reply_finish(struct call *call);

/* These return false, so that a parsing function can end with `return reply_error(...)`.
 * The text starts with the code, such as "ERR". Line breaks become spaces. */
bool reply_error(struct call *call, const char *format, ...) PRINTF_LIKE(2, 3);
bool reply_syntax_error(struct call *call);
bool reply_arity_error(struct call *call);
bool reply_wrong_type(struct call *call);
/* "unknown subcommand or wrong number of arguments for ..." */
bool reply_subcommand_error(struct call *call);
bool reply_unknown_subcommand(struct call *call);

/* For replies whose size a number in the request decides. If `count` items of at least `item_size` bytes,
 * with what the call has written, pass proto-max-bulk-len, replaces the reply with an error and fails. */
bool reply_has_room(struct call *call, uint64_t count, size_t item_size);
