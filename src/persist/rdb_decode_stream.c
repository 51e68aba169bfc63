/* The three stored forms of a stream; rdb_encode_stream.c has the layout. */
#include "persist/rdb_decode.h"

#include "store/stream_group.h"

static bool get_id(struct rdb_decoder *decoder, struct stream_id *id)
{
    return rdb_get_length(decoder, &id->ms) && rdb_get_length(decoder, &id->seq);
}

static bool get_raw_id(struct rdb_decoder *decoder, struct stream_id *id)
{
    struct slice key;
    if (!input_take(decoder->input, STREAM_KEY_SIZE, &key))
        return false;
    *id = stream_id_from_key(key.data);
    return true;
}

/* Times get subtracted from the clock, so they stay where that cannot overflow. */
static bool get_time(struct rdb_decoder *decoder, int64_t *unix_ms)
{
    if (!rdb_get_int64(decoder, unix_ms))
        return false;
    *unix_ms = MAX(*unix_ms, STREAM_NEVER_ACTIVE);
    return true;
}

static bool get_nodes(struct rdb_decoder *decoder, struct stream *stream)
{
    uint64_t count;
    if (!rdb_get_count(decoder, 2, &count))
        return false;
    for (struct slice key, pack; count; count--)
        if (!rdb_keep_string(decoder, &decoder->name, &key) || !rdb_get_string(decoder, &pack) ||
            !stream_load_node(stream, key, pack, decoder->input->error))
            return false;
    return true;
}

static bool get_pending_entry(struct rdb_decoder *decoder, struct stream_group *group)
{
    struct stream_id id;
    int64_t delivered_ms;
    uint64_t deliveries;
    return get_raw_id(decoder, &id) && get_time(decoder, &delivered_ms) &&
           rdb_get_length(decoder, &deliveries) &&
           (stream_pending_create(group, id, delivered_ms, deliveries) ||
            error_set(decoder->input->error, "a consumer group repeats a pending entry"));
}

static bool get_consumer(struct rdb_decoder *decoder, enum stream_form form, struct stream_group *group)
{
    struct slice name;
    int64_t seen_ms;
    if (!rdb_keep_string(decoder, &decoder->name, &name) || !get_time(decoder, &seen_ms))
        return false;
    struct stream_consumer *consumer = stream_consumer_create(group, name, seen_ms);
    if (!consumer)
        return error_set(decoder->input->error, "a consumer group repeats a consumer");
    uint64_t count;
    if ((form == STREAM_FORM_ACTIVE_TIME && !get_time(decoder, &consumer->active_ms)) ||
        !rdb_get_count(decoder, STREAM_KEY_SIZE, &count))
        return false;
    for (struct stream_id id; count; count--)
        if (!get_raw_id(decoder, &id) ||
            !stream_pending_load_owner(group, id, consumer, decoder->input->error))
            return false;
    return true;
}

static bool get_group(struct rdb_decoder *decoder, enum stream_form form, struct stream *stream)
{
    struct slice name;
    struct stream_id last_id;
    uint64_t entries_read = 0, count;
    if (!rdb_keep_string(decoder, &decoder->name, &name) || !get_id(decoder, &last_id) ||
        (form != STREAM_FORM_PLAIN && !rdb_get_length(decoder, &entries_read)))
        return false;
    struct stream_group *group = stream_group_create(stream, name, last_id, (int64_t)entries_read);
    if (!group)
        return error_set(decoder->input->error, "a stream repeats a consumer group");
    if (!rdb_get_count(decoder, STREAM_KEY_SIZE, &count))
        return false;
    while (count && get_pending_entry(decoder, group))
        count--;
    if (count || !rdb_get_count(decoder, 1, &count))
        return false;
    while (count && get_consumer(decoder, form, group))
        count--;
    return count == 0;
}

static bool get_counters(struct rdb_decoder *decoder, struct stream *stream)
{
    struct stream_id first_id;
    return get_id(decoder, &first_id) && get_id(decoder, &stream->max_deleted_id) &&
           rdb_get_length(decoder, &stream->entries_added);
}

bool rdb_get_stream(struct rdb_decoder *decoder, uint8_t type, struct slice key, int64_t expiry,
                    struct record **record)
{
    enum stream_form form = type == RDB_STREAM_PLAIN      ? STREAM_FORM_PLAIN
                            : type == RDB_STREAM_COUNTERS ? STREAM_FORM_COUNTERS
                                                          : STREAM_FORM_ACTIVE_TIME;
    struct stream *stream = stream_new();
    *record = record_new(key, TYPE_STREAM, ENCODING_STREAM, stream, expiry);
    uint64_t length, groups;
    if (!get_nodes(decoder, stream) || !rdb_get_length(decoder, &length) ||
        !get_id(decoder, &stream->last_id) || (form != STREAM_FORM_PLAIN && !get_counters(decoder, stream)) ||
        !rdb_get_count(decoder, 1, &groups))
        return false;
    while (groups && get_group(decoder, form, stream))
        groups--;
    return groups == 0 && stream_finish_load(stream, form, length, decoder->input->error);
}
