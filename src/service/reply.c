#include "service/reply.h"

#include "service/intake.h"
#include "service/output.h"
#include "service/stats.h"

#include <ctype.h>

enum { QUOTED_BYTES = 128 };

void reply_status(struct call *call, const char *text)
{
    resp_write_status(reply_buffer(call), slice_of(text));
}

void reply_text(struct call *call, const char *text)
{
    reply_bulk(call, slice_of(text));
}

void reply_bulk_integer(struct call *call, int64_t value)
{
    char text[NUMBER_TEXT_SIZE];
    reply_bulk(call, number_format_int64(text, value));
}

void reply_bulk_format(struct call *call, const char *format, ...)
{
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    reply_bulk(call, buffer_slice(&text));
    buffer_release(&text);
}

void reply_null(struct call *call)
{
    resp_write_null(reply_buffer(call), call->client->protocol);
}

void reply_null_array(struct call *call)
{
    resp_write_null_array(reply_buffer(call), call->client->protocol);
}

void reply_bool(struct call *call, bool value)
{
    resp_write_bool(reply_buffer(call), call->client->protocol, value);
}

void reply_double(struct call *call, double value)
{
    resp_write_double(reply_buffer(call), call->client->protocol, value);
}

void reply_verbatim(struct call *call, struct slice text)
{
    resp_write_verbatim(reply_buffer(call), call->client->protocol, "txt", text);
}

void reply_map(struct call *call, size_t pairs)
{
    resp_write_aggregate(reply_buffer(call), call->client->protocol, RESP_MAP, pairs);
}

void reply_set(struct call *call, size_t count)
{
    resp_write_aggregate(reply_buffer(call), call->client->protocol, RESP_SET, count);
}

void reply_push(struct call *call, size_t count)
{
    resp_write_aggregate(reply_buffer(call), call->client->protocol, RESP_PUSH, count);
}

void reply_close(struct call *call, size_t mark, enum resp_aggregate kind, size_t count)
{
    char space[2 * RESP_HEADER_SIZE];
    struct buffer header = {.data = space, .capacity = sizeof space};
    resp_write_aggregate(&header, call->client->protocol, kind, count);
    buffer_insert(reply_buffer(call), mark, buffer_slice(&header));
}

void reply_rewind(struct call *call, size_t mark)
{
    reply_buffer(call)->len = mark;
}

void reply_finish(struct call *call)
{
    if (call->client->flags & CLIENT_DROPS_REPLY)
        reply_rewind(call, call->reply_start);
    client_schedule_flush(call->client);
}

bool reply_error(struct call *call, const char *format, ...)
{
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    resp_write_error(reply_buffer(call), buffer_slice(&text));
    stats_count_error(buffer_slice(&text));
    buffer_release(&text);
    call->failed = true;
    return false;
}

bool reply_syntax_error(struct call *call)
{
    return reply_error(call, "ERR syntax error");
}

bool reply_arity_error(struct call *call)
{
    return reply_error(call, "ERR wrong number of arguments for '%s' command", call->command->spec.name);
}

bool reply_wrong_type(struct call *call)
{
    return reply_error(call, "WRONGTYPE Operation against a key holding the wrong kind of value");
}

static bool suggest_help(struct call *call, const char *problem)
{
    char container[QUOTED_BYTES] = "";
    for (size_t i = 0; i < MIN(call->argv[0].len, sizeof container - 1); i++)
        container[i] = (char)toupper((unsigned char)call->argv[0].data[i]);
    return reply_error(call, "ERR %s '%.*s'. Try %s HELP.", problem,
                       SLICE_FORMAT_MAX(call->argv[1], QUOTED_BYTES), container);
}

bool reply_subcommand_error(struct call *call)
{
    return suggest_help(call, "unknown subcommand or wrong number of arguments for");
}

bool reply_unknown_subcommand(struct call *call)
{
    return suggest_help(call, "unknown subcommand");
}

bool reply_has_room(struct call *call, uint64_t count, size_t item_size)
{
    uint64_t size;
    if (!__builtin_mul_overflow(count, item_size, &size) &&
        !__builtin_add_overflow(size, reply_mark(call) - call->reply_start, &size) &&
        size <= intake_longest_argument())
        return true;
    reply_rewind(call, call->reply_start);
    /* Writing the reply would have passed the client's own limit first. */
    int64_t own_limit = output_limit_of(CLASS_NORMAL)->hard_bytes;
    if (own_limit && (uint64_t)own_limit <= intake_longest_argument())
        client_close_for_output(call->client);
    return reply_error(call, "ERR value is out of range: the reply would be larger than proto-max-bulk-len");
}
