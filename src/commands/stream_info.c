/* XINFO: the state of a stream, its groups and their consumers. */
#include "commands/stream_kit.h"

static void pair_count(struct call *call, const char *name, uint64_t count)
{
    reply_text(call, name);
    reply_count(call, count);
}

static void pair_integer(struct call *call, const char *name, int64_t value)
{
    reply_text(call, name);
    reply_integer(call, value);
}

static void pair_integer_or_null(struct call *call, const char *name, bool known, int64_t value)
{
    reply_text(call, name);
    if (known)
        reply_integer(call, value);
    else
        reply_null(call);
}

static void pair_id(struct call *call, const char *name, struct stream_id id)
{
    reply_text(call, name);
    reply_stream_id(call, id);
}

static void pair_name(struct call *call, const char *name)
{
    reply_text(call, "name");
    reply_bulk(call, sds_slice(name));
}

/* NULL after an error. */
static const struct stream *find_stream(struct call *call)
{
    const struct record *record;
    if (!key_read(call, 2, TYPE_STREAM, &record))
        return NULL;
    if (!record)
        reply_error(call, "ERR no such key");
    return stream_of(record);
}

/* XINFO CONSUMERS key group */
static void list_consumers(struct call *call)
{
    const struct stream *stream = find_stream(call);
    if (!stream)
        return;
    const struct stream_group *group = stream_group_find(stream, call->argv[3]);
    if (!group) {
        reply_no_such_group(call);
        return;
    }
    reply_array(call, group->consumers.count);
    for (struct stream_consumer *consumer = NULL; (consumer = stream_consumer_next(group, consumer));) {
        reply_map(call, 4);
        pair_name(call, consumer->name);
        pair_count(call, "pending", consumer->pending.count);
        pair_integer(call, "idle", stream_ms_since(consumer->seen_ms));
        pair_integer(call, "inactive",
                     consumer->active_ms == STREAM_NEVER_ACTIVE ? -1 : stream_ms_since(consumer->active_ms));
    }
}

/* Three pairs. */
static void reply_progress(struct call *call, const struct stream *stream, const struct stream_group *group)
{
    int64_t lag = 0;
    bool lag_known = stream_group_lag(stream, group, &lag);
    pair_id(call, "last-delivered-id", group->last_id);
    pair_integer_or_null(call, "entries-read", group->entries_read != STREAM_READ_UNKNOWN,
                         group->entries_read);
    pair_integer_or_null(call, "lag", lag_known, lag);
}

/* XINFO GROUPS key */
static void list_groups(struct call *call)
{
    const struct stream *stream = find_stream(call);
    if (!stream)
        return;
    reply_array(call, stream->groups.count);
    for (struct stream_group *group = NULL; (group = stream_group_next(stream, group));) {
        reply_map(call, 6);
        pair_name(call, group->name);
        pair_count(call, "consumers", group->consumers.count);
        pair_count(call, "pending", group->pending.count);
        reply_progress(call, stream, group);
    }
}

/* Two pairs. */
static void reply_pending(struct call *call, const struct radix *tree, uint64_t most, bool with_consumer)
{
    size_t count = (size_t)MIN(most, tree->count);
    pair_count(call, "pel-count", tree->count);
    reply_text(call, "pending");
    reply_array(call, count);
    for (const struct stream_pending *pending = NULL; count; count--) {
        pending = stream_pending_next(tree, pending);
        reply_array(call, with_consumer ? 4 : 3);
        reply_stream_id(call, pending->id);
        if (with_consumer)
            reply_bulk(call, sds_slice(pending->consumer->name));
        reply_integer(call, pending->delivered_ms);
        reply_count(call, pending->deliveries);
    }
}

static void reply_group_in_full(struct call *call, const struct stream *stream,
                                const struct stream_group *group, uint64_t most)
{
    reply_map(call, 7);
    pair_name(call, group->name);
    reply_progress(call, stream, group);
    reply_pending(call, &group->pending, most, true);
    reply_text(call, "consumers");
    reply_array(call, group->consumers.count);
    for (struct stream_consumer *consumer = NULL; (consumer = stream_consumer_next(group, consumer));) {
        reply_map(call, 5);
        pair_name(call, consumer->name);
        pair_integer(call, "seen-time", consumer->seen_ms);
        pair_integer(call, "active-time", consumer->active_ms);
        reply_pending(call, &consumer->pending, most, false);
    }
}

/* Seven pairs. */
static void reply_counters(struct call *call, const struct stream *stream)
{
    pair_count(call, "length", stream->length);
    pair_count(call, "radix-tree-keys", stream->nodes.count);
    /* Redis counts a root that even an empty tree has. */
    pair_count(call, "radix-tree-nodes", stream->nodes.node_count + 1);
    pair_id(call, "last-generated-id", stream->last_id);
    pair_id(call, "max-deleted-entry-id", stream->max_deleted_id);
    pair_count(call, "entries-added", stream->entries_added);
    pair_id(call, "recorded-first-entry-id", stream->first_id);
}

static void pair_edge(struct call *call, const char *name, const struct stream *stream, bool last)
{
    struct stream_cursor cursor = stream_walk(stream, STREAM_ID_MIN, STREAM_ID_MAX, last);
    struct stream_entry entry;
    reply_text(call, name);
    if (stream_cursor_next(&cursor, &entry))
        reply_stream_entry(call, &entry);
    else
        reply_null(call);
}

static void reply_in_full(struct call *call, const struct stream *stream)
{
    enum { DEFAULT_COUNT = 10 };
    int64_t count = DEFAULT_COUNT;
    if (!arg_is(call, 3, "full") || (call->argc != 4 && (call->argc != 6 || !arg_is(call, 4, "count")))) {
        reply_subcommand_error(call);
        return;
    }
    if (call->argc == 6 && !arg_int64(call, 5, &count))
        return;
    uint64_t most = count == 0 ? UINT64_MAX : (uint64_t)(count < 0 ? DEFAULT_COUNT : count);

    reply_map(call, 9);
    reply_counters(call, stream);
    reply_text(call, "entries");
    reply_stream_entries(call, stream_walk(stream, STREAM_ID_MIN, STREAM_ID_MAX, false), most);
    reply_text(call, "groups");
    reply_array(call, stream->groups.count);
    for (struct stream_group *group = NULL; (group = stream_group_next(stream, group));)
        reply_group_in_full(call, stream, group, most);
}

/* XINFO STREAM key [FULL [COUNT count]] */
static void describe_stream(struct call *call)
{
    const struct stream *stream = find_stream(call);
    if (!stream)
        return;
    if (call->argc > 3) {
        reply_in_full(call, stream);
        return;
    }
    reply_map(call, 10);
    reply_counters(call, stream);
    pair_count(call, "groups", stream->groups.count);
    pair_edge(call, "first-entry", stream, false);
    pair_edge(call, "last-entry", stream, true);
}

// clang-format off
static const struct command_spec commands[] = {
    {"xinfo|consumers", list_consumers, 4, CMD_READONLY, ACL_STREAM, {KEY_AT(2, KEY_READS)},
     .syntax = "key group", .summary = "Lists the consumers of a group."},
    {"xinfo|groups", list_groups, 3, CMD_READONLY, ACL_STREAM, {KEY_AT(2, KEY_READS)},
     .syntax = "key", .summary = "Lists the consumer groups of a stream."},
    {"xinfo|stream", describe_stream, -3, CMD_READONLY, ACL_STREAM, {KEY_AT(2, KEY_READS)},
     .syntax = "key [FULL [COUNT count]]", .summary = "Describes a stream, in brief or in full."},
    {0},
};
// clang-format on

MODULE(stream_info, .daemons = DAEMON_SERVER, .commands = commands)
