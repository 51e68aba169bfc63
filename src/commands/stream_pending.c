/* Pending entries: acknowledging, listing and claiming them. */
#include "commands/stream_visit.h"

#include "base/clock.h"

/* XACK key group id [id ...] */
static void xack(struct call *call)
{
    struct open_key key;
    if (!key_read_to_write(call, 1, TYPE_STREAM, &key))
        return;
    struct stream_group *group = key.record ? stream_group_find(stream_of(key.record), call->argv[2]) : NULL;
    if (group && !args_are_stream_ids(call, 3))
        return;

    size_t acknowledged = 0;
    for (size_t i = 3; group && i < call->argc; i++) {
        struct stream_pending *pending = stream_pending_find(group, stream_id_at(call, i));
        if (pending) {
            stream_pending_destroy(group, pending);
            stream_state_changed(&key, NULL);
            acknowledged++;
        }
    }
    reply_count(call, acknowledged);
}

static void reply_pending_summary(struct call *call, const struct stream_group *group)
{
    reply_array(call, 4);
    reply_count(call, group->pending.count);
    if (group->pending.count == 0) {
        reply_null(call);
        reply_null(call);
        reply_null_array(call);
        return;
    }
    const struct stream_pending *first = radix_first(&group->pending);
    const struct stream_pending *last = radix_last(&group->pending);
    reply_stream_id(call, first->id);
    reply_stream_id(call, last->id);

    size_t mark = reply_mark(call);
    size_t count = 0;
    for (struct stream_consumer *consumer = NULL; (consumer = stream_consumer_next(group, consumer));) {
        if (consumer->pending.count == 0)
            continue;
        reply_array(call, 2);
        reply_bulk(call, sds_slice(consumer->name));
        reply_bulk_integer(call, (int64_t)consumer->pending.count);
        count++;
    }
    reply_close(call, mark, RESP_ARRAY, count);
}

struct listing {
    int64_t min_idle_ms;
    int64_t most;
    struct stream_id low;
    struct stream_id high;
    size_t consumer_index; /* 0 for all consumers */
};

static bool parse_listing(struct call *call, struct listing *listing)
{
    size_t at = 3;
    if (call->argc < 6 || call->argc > 9)
        return reply_syntax_error(call);
    if (arg_is(call, at, "idle")) {
        if (!arg_int64(call, at + 1, &listing->min_idle_ms))
            return false;
        if (call->argc < 8)
            return reply_syntax_error(call);
        at += 2;
    }
    listing->consumer_index = at + 3 < call->argc ? at + 3 : 0;
    return arg_int64(call, at + 2, &listing->most) && arg_stream_start(call, at, &listing->low) &&
           arg_stream_end(call, at + 1, &listing->high);
}

static void reply_pending_list(struct call *call, const struct stream_group *group,
                               const struct listing *listing)
{
    const struct radix *tree = &group->pending;
    if (listing->consumer_index) {
        const struct stream_consumer *consumer =
            stream_consumer_find(group, call->argv[listing->consumer_index]);
        if (!consumer) {
            reply_array(call, 0);
            return;
        }
        tree = &consumer->pending;
    }

    size_t mark = reply_mark(call);
    int64_t count = 0;
    for (const struct stream_pending *pending = stream_pending_from(tree, listing->low);
         pending && count < listing->most && !stream_id_less(listing->high, pending->id);
         pending = stream_pending_next(tree, pending)) {
        if (stream_ms_since(pending->delivered_ms) < listing->min_idle_ms)
            continue;
        reply_array(call, 4);
        reply_stream_id(call, pending->id);
        reply_bulk(call, sds_slice(pending->consumer->name));
        reply_integer(call, stream_ms_since(pending->delivered_ms));
        reply_count(call, pending->deliveries);
        count++;
    }
    reply_close(call, mark, RESP_ARRAY, (size_t)count);
}

/* XPENDING key group [[IDLE min-idle-time] start end count [consumer]] */
static void xpending(struct call *call)
{
    struct listing listing = {0};
    const struct record *record;
    if ((call->argc > 3 && !parse_listing(call, &listing)) || !key_read(call, 1, TYPE_STREAM, &record))
        return;
    const struct stream_group *group = record ? stream_group_find(stream_of(record), call->argv[2]) : NULL;
    if (!group)
        reply_no_such_key_or_group(call, call->argv[1], call->argv[2]);
    else if (call->argc == 3)
        reply_pending_summary(call, group);
    else
        reply_pending_list(call, group, &listing);
}

struct claim {
    int64_t min_idle_ms;
    int64_t delivered_ms;
    int64_t deliveries; /* negative counts on from the present number */
    bool force;
    bool ids_only;
    struct stream_id last_id;
};

enum outcome { OUTCOME_CLAIMED, OUTCOME_PASSED_OVER, OUTCOME_DELETED };

/* `pending` is the group's record of the ID, if it has one. Writes a claimed entry to the reply. */
static enum outcome claim_entry(struct group_visit *visit, const struct claim *claim, struct stream_id id,
                                struct stream_pending *pending)
{
    struct stream_entry entry;
    if (!pending && !claim->force)
        return OUTCOME_PASSED_OVER;
    if (!stream_find(visit->stream, id, &entry)) {
        if (pending)
            visit_drop(visit, pending);
        return OUTCOME_DELETED;
    }
    if (!pending)
        pending = stream_pending_create(visit->group, id, claim->delivered_ms, 1);
    else if (stream_ms_since(pending->delivered_ms) < claim->min_idle_ms)
        return OUTCOME_PASSED_OVER;

    pending->delivered_ms = claim->delivered_ms;
    if (claim->deliveries >= 0)
        pending->deliveries = (uint64_t)claim->deliveries;
    else if (!claim->ids_only)
        pending->deliveries += pending->deliveries < INT64_MAX;
    visit->consumer->active_ms = clock_unix_ms();
    visit_claim(visit, pending);

    if (claim->ids_only)
        reply_stream_id(visit->call, id);
    else
        reply_stream_entry(visit->call, &entry);
    return OUTCOME_CLAIMED;
}

static bool arg_claim_number(struct call *call, size_t index, const char *problem, int64_t *value)
{
    return arg_int64_in(call, index, INT64_MIN, INT64_MAX, problem, value);
}

/* Leaves `*at` on the option's last word. */
static bool parse_claim_option(struct call *call, size_t *at, struct claim *claim)
{
    bool has_value = *at + 1 < call->argc;
    if (arg_is(call, *at, "force")) {
        claim->force = true;
        return true;
    }
    if (arg_is(call, *at, "justid")) {
        claim->ids_only = true;
        return true;
    }
    if (has_value && arg_is(call, *at, "idle")) {
        int64_t idle;
        if (!arg_claim_number(call, ++*at, "Invalid IDLE option argument for XCLAIM", &idle))
            return false;
        claim->delivered_ms = clock_unix_ms() - MAX(idle, 0);
        return true;
    }
    if (has_value && arg_is(call, *at, "time"))
        return arg_claim_number(call, ++*at, "Invalid TIME option argument for XCLAIM", &claim->delivered_ms);
    if (has_value && arg_is(call, *at, "retrycount"))
        return arg_claim_number(call, ++*at, "Invalid RETRYCOUNT option argument for XCLAIM",
                                &claim->deliveries);
    if (has_value && arg_is(call, *at, "lastid"))
        return arg_stream_id(call, ++*at, &claim->last_id);
    return reply_error(call, "ERR Unrecognized XCLAIM option '%.*s'", SLICE_FORMAT(call->argv[*at]));
}

enum { FIRST_CLAIMED_ID = 5 };

static bool parse_claim(struct call *call, struct claim *claim, size_t *ids_end)
{
    *claim = (struct claim){.delivered_ms = clock_unix_ms(), .deliveries = -1};
    if (!arg_claim_number(call, 4, "Invalid min-idle-time argument for XCLAIM", &claim->min_idle_ms))
        return false;
    struct stream_id id;
    for (*ids_end = FIRST_CLAIMED_ID; *ids_end < call->argc && stream_id_parse(call->argv[*ids_end], 0, &id);)
        ++*ids_end;
    for (size_t at = *ids_end; at < call->argc; at++)
        if (!parse_claim_option(call, &at, claim))
            return false;
    /* A client's clock may be off, but a primary's time is kept as it is. */
    bool replaying = call->client->flags & CLIENT_REPLAYING;
    if (claim->delivered_ms < 0 || (claim->delivered_ms > clock_unix_ms() && !replaying))
        claim->delivered_ms = clock_unix_ms();
    return true;
}

/* XCLAIM key group consumer min-idle-time id [id ...] [option ...] */
static void xclaim(struct call *call)
{
    struct group_visit visit;
    struct claim claim;
    size_t ids_end;
    if (!visit_open_group(&visit, call, 1, call->argv[2]) || !parse_claim(call, &claim, &ids_end))
        return;
    if (stream_id_less(visit.group->last_id, claim.last_id)) {
        visit.group->last_id = claim.last_id;
        visit_moved_group(&visit);
    }
    visit_as_consumer(&visit, call->argv[3]);

    size_t mark = reply_mark(call);
    size_t count = 0;
    for (size_t i = FIRST_CLAIMED_ID; i < ids_end; i++) {
        struct stream_id id = stream_id_at(call, i);
        count += claim_entry(&visit, &claim, id, stream_pending_find(visit.group, id)) == OUTCOME_CLAIMED;
    }
    reply_close(call, mark, RESP_ARRAY, count);
}

struct sweep {
    struct stream_id from; /* afterwards, where to go on; zero at the end */
    int64_t most;
    size_t claimed;
    size_t deleted;
    struct buffer deleted_ids; /* as elements of the reply */
};

static bool parse_sweep(struct call *call, struct claim *claim, struct sweep *sweep)
{
    if (!arg_claim_number(call, 4, "Invalid min-idle-time argument for XAUTOCLAIM", &claim->min_idle_ms) ||
        !arg_stream_start(call, 5, &sweep->from))
        return false;
    for (size_t at = 6; at < call->argc; at++) {
        if (arg_is(call, at, "justid"))
            claim->ids_only = true;
        else if (!arg_is(call, at, "count") || ++at == call->argc)
            return reply_syntax_error(call);
        else if (!arg_int64_in(call, at, 1, INT64_MAX / 16, "COUNT must be > 0", &sweep->most))
            return false;
    }
    return true;
}

static void run_sweep(struct group_visit *visit, const struct claim *claim, struct sweep *sweep)
{
    enum { LOOKS_PER_RESULT = 10 };
    const struct radix *tree = &visit->group->pending;
    struct stream_pending *pending = stream_pending_from(tree, sweep->from);
    for (int64_t looks = sweep->most * LOOKS_PER_RESULT;
         pending && looks > 0 && (int64_t)(sweep->claimed + sweep->deleted) < sweep->most; looks--) {
        struct stream_pending *next = stream_pending_next(tree, pending);
        struct stream_id id = pending->id;
        enum outcome outcome = claim_entry(visit, claim, id, pending);
        sweep->claimed += outcome == OUTCOME_CLAIMED;
        if (outcome == OUTCOME_DELETED) {
            resp_write_bulk(&sweep->deleted_ids, STREAM_ID_TEXT(id));
            sweep->deleted++;
        }
        pending = next;
    }
    sweep->from = pending ? pending->id : STREAM_ID_MIN;
}

/* XAUTOCLAIM key group consumer min-idle-time start [COUNT count] [JUSTID] */
static void xautoclaim(struct call *call)
{
    struct claim claim = {.delivered_ms = clock_unix_ms(), .deliveries = -1};
    struct sweep sweep = {.most = 100};
    struct group_visit visit;
    if (!parse_sweep(call, &claim, &sweep) || !visit_open_group(&visit, call, 1, call->argv[2]))
        return;
    visit_as_consumer(&visit, call->argv[3]);

    reply_array(call, 3);
    size_t mark = reply_mark(call);
    run_sweep(&visit, &claim, &sweep);
    reply_close(call, mark, RESP_ARRAY, sweep.claimed);

    /* The cursor comes first in the reply, and is known last. */
    struct buffer cursor = {0};
    resp_write_bulk(&cursor, STREAM_ID_TEXT(sweep.from));
    buffer_insert(reply_buffer(call), mark, buffer_slice(&cursor));
    buffer_release(&cursor);

    reply_array(call, sweep.deleted);
    buffer_append(reply_buffer(call), buffer_slice(&sweep.deleted_ids));
    buffer_release(&sweep.deleted_ids);
}

// clang-format off
static const struct command_spec commands[] = {
    {"xack", xack, -4, CMD_WRITE | CMD_FAST, ACL_STREAM, {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key group id [id ...]", .summary = "Takes entries off a group's pending list."},
    {"xpending", xpending, -3, CMD_READONLY, ACL_STREAM, {KEY_AT(1, KEY_READS)},
     .syntax = "key group [[IDLE min-idle-time] start end count [consumer]]",
     .summary = "Sums up or lists the entries that a group has not acknowledged."},
    {"xclaim", xclaim, -6, CMD_WRITE | CMD_FAST, ACL_STREAM, {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key group consumer min-idle-time id [id ...] [IDLE ms] [TIME unix-ms] [RETRYCOUNT count] "
               "[FORCE] [JUSTID] [LASTID id]",
     .summary = "Hands the named pending entries to a consumer."},
    {"xautoclaim", xautoclaim, -6, CMD_WRITE | CMD_FAST, ACL_STREAM, {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key group consumer min-idle-time start [COUNT count] [JUSTID]",
     .summary = "Hands pending entries that have been idle long enough to a consumer."},
    {0},
};
// clang-format on

MODULE(stream_pending, .daemons = DAEMON_SERVER, .commands = commands)
