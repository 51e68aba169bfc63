/* A stored stream. Each list begins with its count; [] is absent from type 15, and {} is in type 21 only.
 *
 *     stream    (node key, listpack)... length last-id [first-id max-deleted-id entries-added] group...
 *     group     name last-id [entries-read] (raw-id time deliveries)... consumer...
 *     consumer  name seen-time {active-time} raw-id...
 *
 * An id is two lengths, a raw id is the 16 bytes of STREAM_KEY, and a time is 8 bytes. */
#include "persist/rdb_encode.h"

#include "store/stream_group.h"

static void put_id(const struct rdb_encoder *encoder, struct stream_id id)
{
    rdb_put_length(encoder, id.ms);
    rdb_put_length(encoder, id.seq);
}

static void put_pending(const struct rdb_encoder *encoder, const struct radix *entries, bool with_deliveries)
{
    rdb_put_length(encoder, entries->count);
    for (const struct stream_pending *each = NULL; (each = stream_pending_next(entries, each));) {
        spool_append(encoder->spool, STREAM_KEY(each->id));
        if (with_deliveries) {
            rdb_put_int64(encoder, each->delivered_ms);
            rdb_put_length(encoder, each->deliveries);
        }
    }
}

static void put_group(const struct rdb_encoder *encoder, enum rdb_type type, const struct stream_group *group)
{
    rdb_put_string(encoder, sds_slice(group->name));
    put_id(encoder, group->last_id);
    if (type != RDB_STREAM_PLAIN)
        rdb_put_length(encoder, (uint64_t)group->entries_read);
    put_pending(encoder, &group->pending, true);
    rdb_put_length(encoder, group->consumers.count);
    for (const struct stream_consumer *each = NULL; (each = stream_consumer_next(group, each));) {
        rdb_put_string(encoder, sds_slice(each->name));
        rdb_put_int64(encoder, each->seen_ms);
        if (type == RDB_STREAM_ACTIVE_TIME)
            rdb_put_int64(encoder, each->active_ms);
        put_pending(encoder, &each->pending, false);
    }
}

void rdb_put_stream(const struct rdb_encoder *encoder, enum rdb_type type, const struct stream *stream)
{
    rdb_put_length(encoder, stream->nodes.count);
    for (const struct stream_node *node = NULL; (node = stream_node_next(stream, node));) {
        rdb_put_string(encoder, STREAM_KEY(node->base));
        rdb_put_string(encoder, listpack_slice(node->pack));
    }
    rdb_put_length(encoder, stream->length);
    put_id(encoder, stream->last_id);
    if (type != RDB_STREAM_PLAIN) {
        put_id(encoder, stream->first_id);
        put_id(encoder, stream->max_deleted_id);
        rdb_put_length(encoder, stream->entries_added);
    }
    rdb_put_length(encoder, stream->groups.count);
    for (const struct stream_group *group = NULL; (group = stream_group_next(stream, group));)
        put_group(encoder, type, group);
}
