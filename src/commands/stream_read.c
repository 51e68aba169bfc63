/* XREAD and XREADGROUP: what is new in several streams, waiting for it if asked. */
#include "commands/stream_visit.h"

#include "base/clock.h"
#include "base/mem.h"
#include "commands/blocking.h"

struct request {
    bool for_group;
    bool blocks;
    bool without_pending;
    int64_t timeout_ms;
    uint64_t most;
    size_t group_index; /* the consumer's name follows the group's */
    size_t first_key;
    size_t key_count; /* as many IDs follow the keys */
};

struct source {
    const struct stream *stream;
    /* For a group, STREAM_ID_MAX asks for new entries, and any other ID for the consumer's pending ones. */
    struct stream_id after;
    char after_text[STREAM_ID_TEXT_SIZE];
};

static bool parse_streams(struct call *call, size_t first, struct request *request)
{
    request->first_key = first;
    request->key_count = (call->argc - first) / 2;
    if ((call->argc - first) % 2)
        return reply_error(call,
                           "ERR Unbalanced '%s' list of streams: for each stream key an ID or '%c' must be "
                           "specified.",
                           call->command->spec.name, request->for_group ? '>' : '$');
    return !request->for_group || request->group_index ||
           reply_error(call, "ERR Missing GROUP option for XREADGROUP");
}

static bool is_for_group(struct call *call, const struct request *request, const char *option)
{
    return request->for_group ||
           reply_error(call, "ERR The %s option is only supported by XREADGROUP. You called XREAD instead.",
                       option);
}

/* Leaves `*at` on the option's last word. */
static bool parse_option(struct call *call, size_t *at, struct request *request)
{
    size_t left = call->argc - *at - 1;
    if (left && arg_is(call, *at, "block")) {
        request->blocks = true;
        return arg_timeout(call, ++*at, UNIT_MILLISECONDS, &request->timeout_ms);
    }
    if (left && arg_is(call, *at, "count")) {
        int64_t count;
        if (!arg_int64(call, ++*at, &count))
            return false;
        request->most = count > 0 ? (uint64_t)count : UINT64_MAX;
        return true;
    }
    if (left >= 2 && arg_is(call, *at, "group")) {
        request->group_index = *at + 1;
        *at += 2;
        return is_for_group(call, request, "GROUP");
    }
    request->without_pending = true;
    return arg_is(call, *at, "noack") ? is_for_group(call, request, "NOACK") : reply_syntax_error(call);
}

static bool parse_request(struct call *call, struct request *request)
{
    for (size_t at = 1; at < call->argc; at++) {
        if (at + 1 < call->argc && arg_is(call, at, "streams"))
            return parse_streams(call, at + 1, request);
        if (!parse_option(call, &at, request))
            return false;
    }
    return reply_syntax_error(call);
}

static bool parse_reader_position(struct call *call, size_t index, struct source *source)
{
    struct stream_entry last;
    source->after = STREAM_ID_MIN;
    if (arg_is(call, index, ">"))
        return reply_error(call, "ERR The > ID can be specified only when calling XREADGROUP using the GROUP "
                                 "<group> <consumer> option.");
    if (arg_is(call, index, "$")) {
        if (source->stream)
            source->after = source->stream->last_id;
    } else if (arg_is(call, index, "+")) {
        if (source->stream && stream_last_entry(source->stream, &last) && stream_id_decrement(&last.id))
            source->after = last.id;
    } else {
        return arg_stream_id(call, index, &source->after);
    }
    return true;
}

static bool parse_group_position(struct call *call, size_t index, struct source *source)
{
    if (arg_is(call, index, "$") || arg_is(call, index, "+")) {
        char sign = call->argv[index].data[0];
        return reply_error(call,
                           "ERR The %c ID is meaningless in the context of XREADGROUP: you want to read the "
                           "history of this consumer by specifying a proper ID, or use the > ID to get new "
                           "messages. The %c ID would just return an empty result set.",
                           sign, sign);
    }
    source->after = STREAM_ID_MAX;
    return arg_is(call, index, ">") || arg_stream_id(call, index, &source->after);
}

static bool find_source(struct call *call, const struct request *request, size_t number,
                        struct source *source)
{
    size_t key_index = request->first_key + number;
    const struct record *record;
    if (!key_read(call, key_index, TYPE_STREAM, &record))
        return false;
    source->stream = stream_of(record);
    if (!request->for_group)
        return parse_reader_position(call, key_index + request->key_count, source);

    struct slice group = call->argv[request->group_index];
    if (!record || !stream_group_find(source->stream, group))
        return reply_error(
            call, "NOGROUP No such key '%.*s' or consumer group '%.*s' in XREADGROUP with GROUP option",
            SLICE_FORMAT(call->argv[key_index]), SLICE_FORMAT(group));
    return parse_group_position(call, key_index + request->key_count, source);
}

static void deliver(struct group_visit *visit, struct stream_id id, bool without_pending)
{
    stream_group_advance(visit->stream, visit->group, id);
    if (without_pending)
        return;
    /* It is pending already if the group was moved back. */
    struct stream_pending *pending = stream_pending_create(visit->group, id, clock_unix_ms(), 1);
    if (!pending) {
        pending = stream_pending_find(visit->group, id);
        pending->delivered_ms = clock_unix_ms();
        pending->deliveries = 1;
    }
    visit->consumer->active_ms = clock_unix_ms();
    visit_claim(visit, pending);
}

/* Writes the entries after an ID, and returns how many. With a visit, they are delivered to its consumer. */
static size_t reply_new_entries(struct call *call, const struct request *request, const struct stream *stream,
                                struct stream_id after, struct group_visit *visit)
{
    if (!stream || !stream_id_less(after, stream->last_id))
        return 0;
    stream_id_increment(&after);
    struct stream_cursor cursor = stream_walk(stream, after, STREAM_ID_MAX, false);
    size_t count = 0;
    for (struct stream_entry entry; count < request->most && stream_cursor_next(&cursor, &entry); count++) {
        reply_stream_entry(call, &entry);
        if (visit)
            deliver(visit, entry.id, request->without_pending);
    }
    return count;
}

static size_t reply_history(struct group_visit *visit, struct stream_id after, uint64_t most)
{
    const struct radix *owned = &visit->consumer->pending;
    stream_id_increment(&after);
    size_t count = 0;
    for (struct stream_pending *pending = stream_pending_from(owned, after); pending && count < most;
         pending = stream_pending_next(owned, pending), count++) {
        struct stream_entry entry;
        if (stream_find(visit->stream, pending->id, &entry)) {
            reply_stream_entry(visit->call, &entry);
            pending->delivered_ms = clock_unix_ms();
            pending->deliveries += pending->deliveries < INT64_MAX;
            visit_claim(visit, pending);
        } else {
            reply_array(visit->call, 2);
            reply_stream_id(visit->call, pending->id);
            reply_null_array(visit->call);
        }
    }
    return count;
}

static size_t reply_for_group(struct call *call, const struct request *request, size_t key_index,
                              struct stream_id after)
{
    struct group_visit visit;
    ASSERT(visit_open_group(&visit, call, key_index, call->argv[request->group_index]));
    visit_as_consumer(&visit, call->argv[request->group_index + 1]);
    if (!stream_id_equal(after, STREAM_ID_MAX))
        return reply_history(&visit, after, request->most);

    size_t count = reply_new_entries(call, request, visit.stream, visit.group->last_id, &visit);
    if (count)
        visit_moved_group(&visit);
    return count;
}

/* Returns whether the stream has a place in the reply. A history has one even when it is empty. */
static bool reply_for_source(struct call *call, const struct request *request, size_t key_index,
                             const struct source *source)
{
    size_t start = reply_mark(call);
    if (!reply_is_resp3(call))
        reply_array(call, 2);
    reply_bulk(call, call->argv[key_index]);
    size_t entries = reply_mark(call);
    size_t count = request->for_group ? reply_for_group(call, request, key_index, source->after)
                                      : reply_new_entries(call, request, source->stream, source->after, NULL);
    bool shown = count || (request->for_group && !stream_id_equal(source->after, STREAM_ID_MAX));
    if (shown)
        reply_close(call, entries, RESP_ARRAY, count);
    else
        reply_rewind(call, start);
    return shown;
}

/* XREAD waits with plain IDs, since "$" and "+" would mean something else by the time it runs again. */
static void wait_for_entries(struct call *call, const struct request *request, struct source *sources)
{
    struct slice *argv = mem_alloc(call->argc * sizeof *argv);
    memcpy(argv, call->argv, call->argc * sizeof *argv);
    for (size_t i = 0; !request->for_group && i < request->key_count; i++)
        argv[request->first_key + request->key_count + i] =
            stream_id_format(sources[i].after_text, sources[i].after);
    block_on_keys(call, &(struct key_wait){.type = TYPE_STREAM,
                                           .first_key = request->first_key,
                                           .key_count = request->key_count,
                                           .timeout_ms = request->timeout_ms,
                                           .wake_when_gone = request->for_group,
                                           .argv = argv});
    mem_free(argv);
}

static void read_sources(struct call *call, const struct request *request, struct source *sources)
{
    for (size_t i = 0; i < request->key_count; i++)
        if (!find_source(call, request, i, &sources[i]))
            return;

    size_t mark = reply_mark(call);
    size_t shown = 0;
    for (size_t i = 0; i < request->key_count; i++)
        shown += reply_for_source(call, request, request->first_key + i, &sources[i]);
    if (shown)
        reply_close(call, mark, reply_is_resp3(call) ? RESP_MAP : RESP_ARRAY, shown);
    else if (request->blocks)
        wait_for_entries(call, request, sources);
    else
        reply_null_array(call);
}

static void read_streams(struct call *call)
{
    struct request request = {.for_group = call->command->spec.flags & CMD_WRITE, .most = UINT64_MAX};
    if (!parse_request(call, &request))
        return;
    struct source *sources = mem_alloc((request.key_count + 1) * sizeof *sources);
    read_sources(call, &request, sources);
    mem_free(sources);
}

/* A group or a consumer may be called "streams", so the options are skipped as the parser skips them. */
static void find_stream_keys(size_t argc, const struct slice *argv, key_visitor *visit, void *context)
{
    size_t at = 1;
    while (at < argc && !slice_is(argv[at], "streams"))
        at += slice_is(argv[at], "group") ? 3 : slice_is(argv[at], "noack") ? 1 : 2;
    size_t words = at < argc ? argc - at - 1 : 0;
    for (size_t i = 1; words % 2 == 0 && i <= words / 2; i++)
        visit(context, at + i, KEY_READS);
}

// clang-format off
#define KEYS_AFTER_STREAMS(from) \
    {.flags = KEY_READS, .start = (from), .keyword = "STREAMS", .last = -1, .step = 1, .share = 2}

static const struct command_spec commands[] = {
    {"xread", read_streams, -4, CMD_READONLY | CMD_BLOCKING, ACL_STREAM, {KEYS_AFTER_STREAMS(1)},
     .syntax = "[COUNT count] [BLOCK milliseconds] STREAMS key [key ...] id [id ...]",
     .summary = "Returns the entries after an ID in each stream, or waits for some.",
     .find_keys = find_stream_keys},
    {"xreadgroup", read_streams, -7, CMD_WRITE | CMD_BLOCKING, ACL_STREAM, {KEYS_AFTER_STREAMS(4)},
     .syntax = "GROUP group consumer [COUNT count] [BLOCK milliseconds] [NOACK] STREAMS key [key ...] id [id ...]",
     .summary = "Delivers new or pending entries to a consumer of a group, or waits for some.",
     .find_keys = find_stream_keys},
    {0},
};
// clang-format on

MODULE(stream_read, .daemons = DAEMON_SERVER, .commands = commands)
