#include "commands/stream_kit.h"

#include "base/clock.h"
#include "commands/reply_element.h"

enum { LONGEST_ID_TEXT = 127 };

struct stream *stream_create_at(struct open_key *key)
{
    struct stream *stream = stream_new();
    db_put(key, record_new(key->key.name, TYPE_STREAM, ENCODING_STREAM, stream, NO_EXPIRY));
    return stream;
}

/* Redis lets spaces and a plus sign come first. */
static bool parse_id_part(struct slice text, uint64_t *value)
{
    while (text.len && text.data[0] == ' ')
        text = slice_skip(text, 1);
    return number_parse_uint64(slice_skip(text, text.len && text.data[0] == '+'), value);
}

bool stream_id_parse(struct slice text, uint64_t missing_seq, struct stream_id *id)
{
    if (text.len > LONGEST_ID_TEXT)
        return false;
    const char *dash = memchr(text.data, '-', text.len);
    size_t ms_len = dash ? (size_t)(dash - text.data) : text.len;
    id->seq = missing_seq;
    return parse_id_part((struct slice){text.data, ms_len}, &id->ms) &&
           (!dash || parse_id_part(slice_skip(text, ms_len + 1), &id->seq));
}

static bool reply_invalid_id(struct call *call)
{
    return reply_error(call, "ERR Invalid stream ID specified as stream command argument");
}

bool arg_stream_id(struct call *call, size_t index, struct stream_id *id)
{
    return stream_id_parse(call->argv[index], 0, id) || reply_invalid_id(call);
}

bool arg_new_stream_id(struct call *call, size_t index, struct stream_id *id, bool *any_seq)
{
    struct slice text = call->argv[index];
    *any_seq = text.len >= 2 && slice_is(slice_skip(text, text.len - 2), "-*");
    if (!*any_seq)
        return arg_stream_id(call, index, id);
    id->seq = 0;
    return parse_id_part((struct slice){text.data, text.len - 2}, &id->ms) || reply_invalid_id(call);
}

bool arg_stream_position(struct call *call, size_t index, uint64_t missing_seq, struct stream_id *id)
{
    *id = arg_is(call, index, "+") ? STREAM_ID_MAX : STREAM_ID_MIN;
    return arg_is(call, index, "+") || arg_is(call, index, "-") ||
           stream_id_parse(call->argv[index], missing_seq, id) || reply_invalid_id(call);
}

static bool arg_range_end(struct call *call, size_t index, bool is_start, struct stream_id *id)
{
    struct slice text = call->argv[index];
    uint64_t missing_seq = is_start ? 0 : UINT64_MAX;
    if (text.len < 2 || text.data[0] != '(')
        return arg_stream_position(call, index, missing_seq, id);
    if (!stream_id_parse(slice_skip(text, 1), missing_seq, id))
        return reply_invalid_id(call);
    return (is_start ? stream_id_increment(id) : stream_id_decrement(id)) ||
           reply_error(call, "ERR invalid %s ID for the interval", is_start ? "start" : "end");
}

bool arg_stream_start(struct call *call, size_t index, struct stream_id *id)
{
    return arg_range_end(call, index, true, id);
}

bool arg_stream_end(struct call *call, size_t index, struct stream_id *id)
{
    return arg_range_end(call, index, false, id);
}

bool args_are_stream_ids(struct call *call, size_t first)
{
    struct stream_id id;
    for (size_t i = first; i < call->argc; i++)
        if (!arg_stream_id(call, i, &id))
            return false;
    return true;
}

struct stream_id stream_id_at(const struct call *call, size_t index)
{
    struct stream_id id;
    ASSERT(stream_id_parse(call->argv[index], 0, &id));
    return id;
}

void reply_stream_id(struct call *call, struct stream_id id)
{
    char text[STREAM_ID_TEXT_SIZE];
    reply_bulk(call, stream_id_format(text, id));
}

void reply_stream_entry(struct call *call, struct stream_entry *entry)
{
    reply_array(call, 2);
    reply_stream_id(call, entry->id);
    reply_array(call, 2 * entry->field_count);
    for (size_t i = 0; i < entry->field_count; i++) {
        struct element field;
        struct element value;
        stream_entry_read(entry, &field, &value);
        reply_element(call, field);
        reply_element(call, value);
    }
}

void reply_stream_entries(struct call *call, struct stream_cursor cursor, uint64_t most)
{
    size_t mark = reply_mark(call);
    size_t count = 0;
    for (struct stream_entry entry; count < most && stream_cursor_next(&cursor, &entry); count++)
        reply_stream_entry(call, &entry);
    reply_close(call, mark, RESP_ARRAY, count);
}

bool reply_no_such_group(struct call *call)
{
    return reply_error(call, "NOGROUP No such consumer group '%.*s' for key name '%.*s'",
                       SLICE_FORMAT(call->argv[3]), SLICE_FORMAT(call->argv[2]));
}

bool reply_no_such_key_or_group(struct call *call, struct slice key, struct slice group)
{
    return reply_error(call, "NOGROUP No such key '%.*s' or consumer group '%.*s'", SLICE_FORMAT(key),
                       SLICE_FORMAT(group));
}

int64_t stream_ms_since(int64_t unix_ms)
{
    return unix_ms < clock_unix_ms() ? clock_unix_ms() - MAX(unix_ms, 0) : 0;
}

void stream_state_changed(const struct open_key *key, const char *event)
{
    feed.changes++;
    if (event)
        db_announce(key, EVENT_STREAM, event);
}
