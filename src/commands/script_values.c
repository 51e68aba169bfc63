#include "commands/script_values.h"

#include "base/real.h"
#include "resp/reply_parser.h"
#include "service/reply.h"
#include "service/stats.h"

#include <math.h>

enum { DEEPEST_REPLY = 1000, VERBATIM_FORMAT_LEN = 3 };

static lua_value wrapped(const struct script_engine *engine, enum script_name name, lua_value value)
{
    struct lua_table *table = lua_new_table(engine->lua, 0, 1);
    lua_table_set(engine->lua, table, engine->names[name], value);
    return lua_from_table(table);
}

/* {err = text}, marked as counted in INFO errorstats. */
static lua_value counted_error(const struct script_engine *engine, struct slice text)
{
    lua_value error = wrapped(engine, NAME_ERR, lua_new_string(engine->lua, text));
    lua_table_set(engine->lua, lua_as_table(error), engine->names[NAME_ALREADY_COUNTED], LUA_TRUE);
    return error;
}

static lua_value array_value(const struct script_engine *engine, struct slice *reply, int64_t count)
{
    struct lua_table *table = lua_new_table(engine->lua, (size_t)count, 0);
    for (int64_t i = 1; i <= count; i++)
        lua_table_set_at(engine->lua, table, i, script_value_of_reply(engine, reply));
    return lua_from_table(table);
}

static lua_value keyed_value(const struct script_engine *engine, struct slice *reply, int64_t count,
                             enum script_name kind)
{
    struct lua_table *table = lua_new_table(engine->lua, 0, (size_t)count);
    for (int64_t i = 0; i < count; i++) {
        lua_value key = script_value_of_reply(engine, reply);
        lua_value value = kind == NAME_MAP ? script_value_of_reply(engine, reply) : LUA_TRUE;
        if (!lua_is_nil(key))
            lua_table_set(engine->lua, table, key, value);
    }
    return wrapped(engine, kind, lua_from_table(table));
}

static lua_value verbatim_value(const struct script_engine *engine, const struct reply_token *token)
{
    lua_value parts = wrapped(engine, NAME_STRING, lua_new_string(engine->lua, token->text));
    lua_table_set(engine->lua, lua_as_table(parts), engine->names[NAME_FORMAT],
                  lua_new_string(engine->lua, (struct slice){token->format, VERBATIM_FORMAT_LEN}));
    return wrapped(engine, NAME_VERBATIM, parts);
}

lua_value script_value_of_reply(const struct script_engine *engine, struct slice *reply)
{
    struct reply_token token;
    double number;
    bool is_whole = reply_next(reply, &token);
    ASSERT(is_whole);
    switch (token.type) {
    case REPLY_TYPE_BULK:
        return lua_new_string(engine->lua, token.text);
    case REPLY_TYPE_INTEGER:
        return lua_number((double)token.integer);
    case REPLY_TYPE_NULL:
        return token.marker == '_' ? LUA_NIL : LUA_FALSE;
    case REPLY_TYPE_BOOLEAN:
        return lua_boolean(token.integer);
    case REPLY_TYPE_STATUS:
        return wrapped(engine, NAME_OK, lua_new_string(engine->lua, token.text));
    case REPLY_TYPE_ERROR:
        return counted_error(engine, token.text);
    case REPLY_TYPE_DOUBLE:
        return wrapped(engine, NAME_DOUBLE,
                       lua_number(real_parse(token.text, &number) ? number : (double)NAN));
    case REPLY_TYPE_BIG_NUMBER:
        return wrapped(engine, NAME_BIG_NUMBER, lua_new_string(engine->lua, token.text));
    case REPLY_TYPE_VERBATIM:
        return verbatim_value(engine, &token);
    case REPLY_TYPE_MAP:
    case REPLY_TYPE_SET:
        return keyed_value(engine, reply, token.integer, token.type == REPLY_TYPE_MAP ? NAME_MAP : NAME_SET);
    case REPLY_TYPE_ATTRIBUTE:
        reply_skip(reply, token.children - 1);
        return script_value_of_reply(engine, reply);
    case REPLY_TYPE_ARRAY:
    case REPLY_TYPE_PUSH:
        break;
    }
    return array_value(engine, reply, token.integer);
}

static lua_value field(const struct script_engine *engine, lua_value table, enum script_name name)
{
    return lua_is_table(table) ? lua_table_get(engine->lua, lua_as_table(table), engine->names[name])
                               : LUA_NIL;
}

/* The text of a status or an error ends at a NUL. */
static struct slice line_of(lua_value string)
{
    return slice_of(lua_bytes(string).data);
}

static void write_error(struct call *call, struct slice text, bool already_counted)
{
    resp_write_error(reply_buffer(call), text);
    if (!already_counted)
        stats_count_error(text);
    call->failed = true;
}

struct writer {
    struct call *call;
    const struct script_engine *engine;
    enum resp_protocol script_protocol;
    size_t end; /* the output may grow this far */
    int depth;
    bool too_deep;
};

static void write_value(struct writer *writer, lua_value value);

static void write_keyed(struct writer *writer, const struct lua_table *table, enum resp_aggregate kind)
{
    struct lua_entry entry;
    size_t count = 0;
    for (uint32_t cursor = 0; lua_table_next(table, &cursor, &entry);)
        count++;
    resp_write_aggregate(reply_buffer(writer->call), writer->call->client->protocol, kind, count);
    for (uint32_t cursor = 0; lua_table_next(table, &cursor, &entry);) {
        write_value(writer, entry.key);
        if (kind == RESP_MAP)
            write_value(writer, entry.value);
    }
}

static bool write_verbatim(struct writer *writer, lua_value parts)
{
    lua_value format = field(writer->engine, parts, NAME_FORMAT);
    lua_value text = field(writer->engine, parts, NAME_STRING);
    if (!lua_is_string(format) || !lua_is_string(text))
        return false;
    char letters[VERBATIM_FORMAT_LEN + 1] = "   ";
    memcpy(letters, line_of(format).data, MIN(line_of(format).len, (size_t)VERBATIM_FORMAT_LEN));
    resp_write_verbatim(reply_buffer(writer->call), writer->call->client->protocol, letters, lua_bytes(text));
    return true;
}

/* Line breaks become spaces in either protocol, so that both show the same. */
static void write_big_number(struct call *call, struct slice digits)
{
    struct buffer *out = reply_buffer(call);
    resp_write_big_number(out, call->client->protocol, digits);
    for (size_t i = out->len - 2 - digits.len; i < out->len - 2; i++)
        if (out->data[i] == '\r' || out->data[i] == '\n')
            out->data[i] = ' ';
}

/* Writes a table that stands for another type of reply, if its field `name` makes it one. */
static bool write_as(struct writer *writer, lua_value table, enum script_name name)
{
    struct call *call = writer->call;
    lua_value value = field(writer->engine, table, name);
    if (name == NAME_ERR && lua_is_string(value))
        write_error(call, line_of(value), lua_is_truthy(field(writer->engine, table, NAME_ALREADY_COUNTED)));
    else if (name == NAME_OK && lua_is_string(value))
        resp_write_status(reply_buffer(call), line_of(value));
    else if (name == NAME_DOUBLE && lua_is_number(value))
        reply_double(call, value.number);
    else if (name == NAME_BIG_NUMBER && lua_is_string(value))
        write_big_number(call, lua_bytes(value));
    else if ((name == NAME_MAP || name == NAME_SET) && lua_is_table(value))
        write_keyed(writer, lua_as_table(value), name == NAME_MAP ? RESP_MAP : RESP_SET);
    else
        return name == NAME_VERBATIM && write_verbatim(writer, value);
    return true;
}

static void write_table(struct writer *writer, lua_value value)
{
    static const enum script_name types[] = {NAME_ERR,      NAME_OK,  NAME_DOUBLE, NAME_BIG_NUMBER,
                                             NAME_VERBATIM, NAME_MAP, NAME_SET};
    const struct lua_table *table = lua_as_table(value);
    for (size_t i = 0; i < COUNT_OF(types) && !lua_table_is_list(table); i++)
        if (write_as(writer, value, types[i]))
            return;
    int64_t count = 0;
    while (!lua_is_nil(lua_table_at(table, count + 1)))
        count++;
    reply_array(writer->call, (size_t)count);
    for (int64_t i = 1; i <= count; i++)
        write_value(writer, lua_table_at(table, i));
}

static void write_value(struct writer *writer, lua_value value)
{
    struct call *call = writer->call;
    if (reply_mark(call) > writer->end)
        return;
    if (lua_is_string(value)) {
        reply_bulk(call, lua_bytes(value));
    } else if (lua_is_number(value)) {
        reply_integer(call, lua_truncate(value.number));
    } else if (lua_is_boolean(value) && writer->script_protocol == RESP3) {
        reply_bool(call, lua_is_truthy(value));
    } else if (lua_same(value, LUA_TRUE)) {
        reply_integer(call, 1);
    } else if (!lua_is_table(value)) {
        reply_null(call);
    } else if (writer->too_deep || writer->depth == DEEPEST_REPLY) {
        /* No table is opened after this, or a cycle with two branches would never end. */
        write_error(call, SLICE("ERR reached lua stack limit"), writer->too_deep);
        writer->too_deep = true;
    } else {
        writer->depth++;
        write_table(writer, value);
        writer->depth--;
    }
}

void script_reply_value(struct call *call, const struct script_engine *engine, lua_value value,
                        enum resp_protocol script_protocol, size_t most_bytes)
{
    size_t start = reply_mark(call);
    struct writer writer = {call, engine, script_protocol, .end = most_bytes ? start + most_bytes : SIZE_MAX};
    write_value(&writer, value);
    if (reply_mark(call) > writer.end) {
        reply_rewind(call, start);
        reply_error(call, "ERR the script's reply is larger than lua-memory-limit");
    }
}

void script_describe_error(const struct script_engine *engine, lua_value error, struct buffer *out)
{
    char room[LUA_NUMBER_TEXT_SIZE];
    lua_value text = field(engine, error, NAME_ERR);
    if (!lua_is_text(text)) {
        buffer_append(out, SLICE("ERR "));
        text = error;
    }
    if (lua_is_text(text))
        buffer_append(out, lua_is_string(text) ? line_of(text) : lua_text_of(text, room));
    else if (lua_is_boolean(text))
        buffer_append(out, lua_is_truthy(text) ? SLICE("true") : SLICE("false"));
    else
        buffer_append(out, lua_is_nil(text) ? SLICE("nil") : SLICE("unknown error"));
}

void script_reply_thrown(struct call *call, const struct script_engine *engine, lua_value error,
                         struct slice name)
{
    struct buffer text = {0};
    struct lua_position position = lua_error_position(engine->lua);
    script_describe_error(engine, error, &text);
    if (position.line)
        buffer_printf(&text, " script: %.*s, on %.*s:%d.", SLICE_FORMAT(name),
                      SLICE_FORMAT_MAX(position.chunk, 256), position.line);
    write_error(call, buffer_slice(&text), lua_is_truthy(field(engine, error, NAME_ALREADY_COUNTED)));
    buffer_release(&text);
}
