/* Adding, listing and removing the entries of a stream. */
#include "commands/stream_kit.h"

#include "base/clock.h"
#include "base/mem.h"

/* The options of XADD and XTRIM. */
struct request {
    bool trims;
    bool has_limit;
    bool keeps_key_missing;
    struct stream_trim trim;
    /* XADD only. */
    size_t id_index;
    struct stream_id id;
    bool any_id;
    bool any_seq;
};

static bool arg_not_negative(struct call *call, size_t index, const char *option, uint64_t *value)
{
    int64_t number;
    if (!arg_int64(call, index, &number))
        return false;
    *value = (uint64_t)number;
    return number >= 0 || reply_error(call, "ERR The %s argument must be >= 0.", option);
}

/* MAXLEN|MINID [=|~] threshold. Leaves `*at` on the threshold. */
static bool parse_threshold(struct call *call, size_t *at, struct request *request)
{
    if (request->trims)
        return reply_error(call,
                           "ERR syntax error, MAXLEN and MINID options at the same time are not compatible");
    request->trims = true;
    bool by_length = arg_is(call, (*at)++, "maxlen");
    if (*at + 1 < call->argc && (arg_is(call, *at, "~") || arg_is(call, *at, "=")))
        request->trim.whole_nodes_only = arg_is(call, (*at)++, "~");
    return by_length ? arg_not_negative(call, *at, "MAXLEN", &request->trim.max_length)
                     : arg_stream_id(call, *at, &request->trim.min_id);
}

static bool parse_option(struct call *call, size_t *at, bool adding, struct request *request)
{
    bool has_value = *at + 1 < call->argc;
    if (has_value && (arg_is(call, *at, "maxlen") || arg_is(call, *at, "minid")))
        return parse_threshold(call, at, request);
    if (has_value && arg_is(call, *at, "limit")) {
        request->has_limit = true;
        return arg_not_negative(call, ++*at, "LIMIT", &request->trim.limit);
    }
    if (!adding)
        return reply_syntax_error(call);
    if (arg_is(call, *at, "nomkstream")) {
        request->keeps_key_missing = true;
        return true;
    }
    request->id_index = *at;
    request->any_id = arg_is(call, *at, "*");
    return request->any_id || arg_new_stream_id(call, *at, &request->id, &request->any_seq);
}

static uint64_t default_trim_limit(void)
{
    return stream_node_limits.entries ? 100 * (uint64_t)MIN(stream_node_limits.entries, 10000) : 10000;
}

static bool parse_request(struct call *call, bool adding, struct request *request)
{
    *request = (struct request){.trim.max_length = UINT64_MAX};
    for (size_t at = 2; at < call->argc && !request->id_index; at++)
        if (!parse_option(call, &at, adding, request))
            return false;

    if (request->trim.limit && !request->trims)
        return reply_error(call,
                           "ERR syntax error, LIMIT cannot be used without specifying a trimming strategy");
    if (!adding && !request->trims)
        return reply_error(call, "ERR syntax error, XTRIM must be called with a trimming strategy");
    /* A Redis primary sends an exact threshold, and leaves the LIMIT that no longer applies. */
    if (call->client->flags & CLIENT_REPLAYING)
        request->trim.limit = 0;
    else if (request->has_limit && !request->trim.whole_nodes_only)
        return reply_error(call, "ERR syntax error, LIMIT cannot be used without the special ~ option");
    else if (!request->has_limit && request->trim.whole_nodes_only)
        request->trim.limit = default_trim_limit();
    return true;
}

static bool choose_id(struct call *call, const struct request *request, struct stream_id last,
                      struct stream_id *id)
{
    struct stream_id following = last;
    if (!stream_id_increment(&following))
        return reply_error(call,
                           "ERR The stream has exhausted the last possible ID, unable to add more items");
    if (request->any_id) {
        struct stream_id now = {(uint64_t)clock_unix_ms(), 0};
        *id = stream_id_less(last, now) ? now : following;
        return true;
    }
    *id = request->any_seq && request->id.ms == following.ms ? following : request->id;
    return stream_id_less(last, *id) ||
           reply_error(call,
                       "ERR The ID specified in XADD is equal or smaller than the target stream top item");
}

static bool entry_size_allowed(struct call *call, size_t first_field)
{
    uint64_t bytes = 0;
    for (size_t i = first_field; i < call->argc; i++)
        bytes += call->argv[i].len;
    /* A node has each field name twice at most, and its size must fit 32 bits. */
    uint64_t overhead = (uint64_t)(call->argc - first_field) * LISTPACK_ENTRY_OVERHEAD;
    return (bytes <= STREAM_ENTRY_MAX_BYTES && overhead <= STREAM_ENTRY_MAX_BYTES / 2) ||
           reply_error(call, "ERR Elements are too large to be stored");
}

/* A replica's nodes may be cut elsewhere, so it gets the length that trimming left, and the chosen ID. */
static void propagate_addition(struct call *call, const struct request *request, const struct stream *stream,
                               struct slice id)
{
    if (!feed_wants_effects() || !(request->any_id || request->any_seq || request->trim.whole_nodes_only))
        return;
    size_t pair_words = call->argc - request->id_index - 1;
    struct slice *argv = mem_alloc((6 + pair_words) * sizeof *argv);
    char digits[NUMBER_TEXT_SIZE];
    size_t argc = 0;
    argv[argc++] = SLICE("XADD");
    argv[argc++] = call->argv[1];
    if (request->trims) {
        argv[argc++] = SLICE("MAXLEN");
        argv[argc++] = SLICE("=");
        argv[argc++] = number_format_uint64(digits, stream->length);
    }
    argv[argc++] = id;
    memcpy(argv + argc, call->argv + request->id_index + 1, pair_words * sizeof *argv);
    propagate(call, argc + pair_words, argv);
    mem_free(argv);
}

static bool parse_addition(struct call *call, struct request *request)
{
    if (!parse_request(call, true, request))
        return false;
    size_t pair_words = call->argc - request->id_index - 1;
    if (!request->id_index || pair_words == 0 || pair_words % 2)
        return reply_arity_error(call);
    if (!request->any_id && !request->any_seq && stream_id_is_zero(request->id))
        return reply_error(call, "ERR The ID specified in XADD must be greater than 0-0");
    return true;
}

/* XADD key [NOMKSTREAM] [MAXLEN|MINID [=|~] threshold [LIMIT count]] *|id field value [field value ...] */
static void xadd(struct call *call)
{
    struct request request;
    struct open_key key;
    if (!parse_addition(call, &request) || !key_write(call, 1, TYPE_STREAM, &key))
        return;
    if (!key.record && request.keeps_key_missing) {
        reply_null(call);
        return;
    }
    struct stream *stream = stream_of(key.record);
    struct stream_id id = STREAM_ID_MIN;
    size_t first_field = request.id_index + 1;
    if (!choose_id(call, &request, stream ? stream->last_id : STREAM_ID_MIN, &id) ||
        !entry_size_allowed(call, first_field))
        return;

    if (!stream)
        stream = stream_create_at(&key);
    stream_append(stream, id, call->argv + first_field, (call->argc - first_field) / 2, stream_node_limits);
    bool trimmed = request.trims && stream_trim(stream, &request.trim);
    db_changed(&key, EVENT_STREAM, "xadd");
    if (trimmed)
        db_announce(&key, EVENT_STREAM, "xtrim");

    char text[STREAM_ID_TEXT_SIZE];
    struct slice id_text = stream_id_format(text, id);
    propagate_addition(call, &request, stream, id_text);
    reply_bulk(call, id_text);
}

/* XTRIM key MAXLEN|MINID [=|~] threshold [LIMIT count] */
static void xtrim(struct call *call)
{
    struct request request;
    struct open_key key;
    if (!parse_request(call, false, &request) || !key_write(call, 1, TYPE_STREAM, &key))
        return;
    struct stream *stream = stream_of(key.record);
    uint64_t removed = stream ? stream_trim(stream, &request.trim) : 0;
    if (removed) {
        db_changed(&key, EVENT_STREAM, "xtrim");
        if (request.trim.whole_nodes_only)
            propagate(call, ARGV(SLICE("XTRIM"), call->argv[1], SLICE("MAXLEN"), SLICE("="),
                                 NUMBER_SLICE((int64_t)stream->length)));
    }
    reply_count(call, removed);
}

/* XDEL key id [id ...] */
static void xdel(struct call *call)
{
    struct open_key key;
    if (!key_write(call, 1, TYPE_STREAM, &key) || (key.record && !args_are_stream_ids(call, 2)))
        return;
    size_t removed = 0;
    for (size_t i = 2; key.record && i < call->argc; i++)
        removed += stream_delete(stream_of(key.record), stream_id_at(call, i));
    if (removed)
        db_changed(&key, EVENT_STREAM, "xdel");
    reply_count(call, removed);
}

/* XLEN key */
static void xlen(struct call *call)
{
    const struct record *record;
    if (key_read(call, 1, TYPE_STREAM, &record))
        reply_count(call, record ? stream_of(record)->length : 0);
}

static void list_range(struct call *call, bool backward)
{
    struct stream_id low;
    struct stream_id high;
    if (!arg_stream_start(call, backward ? 3 : 2, &low) || !arg_stream_end(call, backward ? 2 : 3, &high))
        return;
    int64_t most = INT64_MAX;
    for (size_t at = 4; at < call->argc; at += 2) {
        bool is_count = arg_is(call, at, "count") && at + 1 < call->argc;
        if (!(is_count ? arg_int64(call, at + 1, &most) : reply_syntax_error(call)))
            return;
    }

    const struct record *record;
    if (!key_read(call, 1, TYPE_STREAM, &record))
        return;
    if (!record)
        reply_array(call, 0);
    else if (most <= 0)
        reply_null_array(call);
    else
        reply_stream_entries(call, stream_walk(stream_of(record), low, high, backward), (uint64_t)most);
}

/* XRANGE key start end [COUNT count] */
static void xrange(struct call *call)
{
    list_range(call, false);
}

/* XREVRANGE key end start [COUNT count] */
static void xrevrange(struct call *call)
{
    list_range(call, true);
}

struct counters {
    struct stream_id last_id;
    struct stream_id max_deleted_id; /* zero keeps the present one */
    int64_t entries_added;           /* and so does -1 */
};

static bool parse_counter(struct call *call, size_t at, struct counters *counters)
{
    if (at + 1 < call->argc && arg_is(call, at, "entriesadded"))
        return arg_int64(call, at + 1, &counters->entries_added) &&
               (counters->entries_added >= 0 || reply_error(call, "ERR entries_added must be positive"));
    if (at + 1 == call->argc || !arg_is(call, at, "maxdeletedid"))
        return reply_syntax_error(call);
    if (!arg_stream_id(call, at + 1, &counters->max_deleted_id))
        return false;
    return !stream_id_less(counters->last_id, counters->max_deleted_id) ||
           reply_error(call,
                       "ERR The ID specified in XSETID is smaller than the provided max_deleted_entry_id");
}

static bool counters_suit(struct call *call, const struct counters *counters, const struct stream *stream)
{
    struct stream_entry last;
    if (stream_id_less(counters->last_id, stream->max_deleted_id))
        return reply_error(call,
                           "ERR The ID specified in XSETID is smaller than current max_deleted_entry_id");
    if (stream_last_entry(stream, &last) && stream_id_less(counters->last_id, last.id))
        return reply_error(call, "ERR The ID specified in XSETID is smaller than the target stream top item");
    if (counters->entries_added >= 0 && (uint64_t)counters->entries_added < stream->length)
        return reply_error(
            call, "ERR The entries_added specified in XSETID is smaller than the target stream length");
    return true;
}

/* XSETID key last-id [ENTRIESADDED count] [MAXDELETEDID id] */
static void xsetid(struct call *call)
{
    struct counters counters = {.entries_added = -1};
    if (!arg_stream_id(call, 2, &counters.last_id))
        return;
    for (size_t at = 3; at < call->argc; at += 2)
        if (!parse_counter(call, at, &counters))
            return;
    struct open_key key;
    if (!key_write(call, 1, TYPE_STREAM, &key))
        return;
    struct stream *stream = stream_of(key.record);
    if (!stream) {
        reply_error(call, "ERR no such key");
        return;
    }
    if (!counters_suit(call, &counters, stream))
        return;

    stream->last_id = counters.last_id;
    if (counters.entries_added >= 0)
        stream->entries_added = (uint64_t)counters.entries_added;
    if (!stream_id_is_zero(counters.max_deleted_id))
        stream->max_deleted_id = counters.max_deleted_id;
    stream_state_changed(&key, "xsetid");
    reply_ok(call);
}

// clang-format off
static const struct command_spec commands[] = {
    {"xadd", xadd, -5, CMD_WRITE | CMD_DENY_OOM | CMD_FAST, ACL_STREAM, {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key [NOMKSTREAM] [MAXLEN|MINID [=|~] threshold [LIMIT count]] *|id field value [field value ...]",
     .summary = "Appends an entry to a stream and returns its ID."},
    {"xtrim", xtrim, -4, CMD_WRITE, ACL_STREAM, {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key MAXLEN|MINID [=|~] threshold [LIMIT count]",
     .summary = "Removes the oldest entries of a stream."},
    {"xdel", xdel, -3, CMD_WRITE | CMD_FAST, ACL_STREAM, {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key id [id ...]", .summary = "Removes stream entries by ID."},
    {"xlen", xlen, 2, CMD_READONLY | CMD_FAST, ACL_STREAM, {KEY_AT(1, KEY_RO)},
     .syntax = "key", .summary = "Counts the entries of a stream."},
    {"xrange", xrange, -4, CMD_READONLY, ACL_STREAM, {KEY_AT(1, KEY_READS)},
     .syntax = "key start end [COUNT count]", .summary = "Returns the entries between two IDs, oldest first."},
    {"xrevrange", xrevrange, -4, CMD_READONLY, ACL_STREAM, {KEY_AT(1, KEY_READS)},
     .syntax = "key end start [COUNT count]", .summary = "Returns the entries between two IDs, newest first."},
    {"xsetid", xsetid, -3, CMD_WRITE | CMD_DENY_OOM | CMD_FAST, ACL_STREAM, {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key last-id [ENTRIESADDED count] [MAXDELETEDID id]",
     .summary = "Sets a stream's last ID and counters."},
    {0},
};
// clang-format on

MODULE(stream, .daemons = DAEMON_SERVER, .commands = commands)
