/* A client whose earlier input is used up reads into an arena that all clients share, and its requests are
 * parsed and run from there. Only what is left over, such as half a request, moves to its own buffer. */
#include "service/intake.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/mem.h"
#include "config/option.h"
#include "service/dispatch.h"
#include "service/output.h"
#include "service/reply.h"
#include "service/service.h"
#include "service/stats.h"

#include <inttypes.h>

enum {
    BATCH_CALLS = 64,
    /* After this long a turn ends and its replies leave. Each wait reports the other clients again, so a
     * turn still serves a fixed share of them, or polling would be quadratic. */
    TURN_US = 1000,
    LEAST_SHARE_SERVED = 8,
    /* What one client may bring into a turn, so that a flood does not starve the others. */
    CLIENT_SHARE = 16 * 1024,
    PRIMARY_SHARE = 128 * 1024,
    ARENA_SIZE = PRIMARY_SHARE + CLIENT_SHARE,
    /* A length in a request earns at most this much memory ahead of its bytes. */
    LARGEST_READ = 1024 * 1024,
    NOT_RUNNABLE = CLIENT_CLOSING | CLIENT_CLOSE_AFTER_REPLY | CLIENT_BLOCKED | CLIENT_POSTPONED,
};

/* One client's input while it is part of a batch. */
struct intake_cursor {
    struct client *client; /* NULL once the cursor is closed: its remaining calls are skipped */
    struct slice input;
    size_t parsed, consumed;
    bool in_arena;
};

struct batch {
    size_t call_count, cursor_count, arena_used;
    struct argument_pool arguments;
    struct call calls[BATCH_CALLS];
    size_t first_arguments[BATCH_CALLS];
    struct intake_cursor *cursor_of[BATCH_CALLS];
    struct intake_cursor cursors[BATCH_CALLS];
    char arena[ARENA_SIZE];
};

static int64_t longest_argument, longest_input;
static struct linked_list scheduled;
/* The second serves other clients while a command of the first is busy. */
static struct batch batches[2];
static unsigned depth;

size_t intake_longest_argument(void)
{
    return (size_t)longest_argument;
}

size_t intake_input_limit(void)
{
    return (size_t)longest_input;
}

void intake_schedule(struct client *client)
{
    if (!list_is_linked(&scheduled, &client->in_intake) &&
        !(client->flags & (CLIENT_INTERNAL | CLIENT_CLOSING)))
        list_link_tail(&scheduled, &client->in_intake);
}

void intake_forget(struct client *client)
{
    if (list_is_linked(&scheduled, &client->in_intake))
        list_unlink(&scheduled, &client->in_intake);
    buffer_release(&client->input);
}

bool intake_has_work(void)
{
    return scheduled.head != NULL;
}

void client_supply_input(struct client *client, struct slice bytes)
{
    buffer_append(&client->input, bytes);
    client->input_waiting = true;
    intake_schedule(client);
}

static size_t share_of(const struct client *client)
{
    return client->flags & CLIENT_PRIMARY ? PRIMARY_SHARE : CLIENT_SHARE;
}

static void end_input(struct client *client)
{
    if (client->blocker && client->blocker->is_brief) {
        /* Reading pauses until client_unblock, and then meets the end again. */
        client->flags |= CLIENT_INPUT_ENDED;
        client_schedule_flush(client);
        return;
    }
    if ((client->flags & (CLIENT_BLOCKED | CLIENT_POSTPONED)) || client->driver) {
        client_close(client);
        return;
    }
    client->flags |= CLIENT_INPUT_ENDED;
    client_close_after_reply(client);
}

static size_t receive(struct client *client, char *into, size_t most)
{
    client->readable = false;
    ssize_t count = connection_read(&client->connection, into, most);
    if (count == CONNECTION_ENDED)
        end_input(client);
    else if (count == CONNECTION_FAILED)
        client_close(client);
    if (count <= 0)
        return 0;
    service_stats.reads++;
    service_stats.bytes_in += (size_t)count;
    client->last_active_ms = clock_monotonic_ms();
    return (size_t)count;
}

static void receive_into_own_buffer(struct client *client)
{
    if (client->input_start * 2 >= client->input.len) {
        buffer_drop_front(&client->input, client->input_start);
        client->input_start = 0;
    }
    size_t held = client_input_size(client);
    size_t missing = client->progress.least_size > held ? client->progress.least_size - held : 0;
    size_t most = MIN(missing, (size_t)LARGEST_READ) + share_of(client);
    client->input.len += receive(client, buffer_reserve(&client->input, most), most);

    if (client->flags & CLIENT_CLOSE_AFTER_REPLY)
        client->input.len = client->input_start;
    size_t limit = client->flags & CLIENT_UNAUTHENTICATED ? LARGEST_READ : (size_t)longest_input;
    if (client_input_size(client) > limit && !(client->flags & CLIENT_PRIMARY)) {
        log_warning("Closing client that reached max query buffer length: id=%" PRIu64 " addr=%s", client->id,
                    client_address(client).text);
        service_stats.input_limit_disconnections++;
        client_close(client);
    }
}

/* Keeps what was not run. Requests that were parsed in vain will be parsed again. */
static void cursor_close(struct intake_cursor *cursor)
{
    struct client *client = cursor->client;
    if (!client)
        return;
    cursor->client = NULL;
    client->cursor = NULL;
    if (cursor->consumed != cursor->parsed) {
        client->progress = (struct request_progress){0};
        client->input_waiting = true;
    }
    if (cursor->in_arena)
        buffer_append(&client->input, slice_skip(cursor->input, cursor->consumed));
    else
        client->input_start += cursor->consumed;
    if (client->input.data && client_input_size(client) == 0) {
        buffer_release(&client->input);
        client->input_start = 0;
        client->input_waiting = false;
    }
    if (client->input_waiting && !(client->flags & NOT_RUNNABLE))
        intake_schedule(client);
}

/* Returns how many are ready. An earlier call may have closed a cursor, whose arguments may then be gone. */
static size_t prepare_calls(struct batch *batch, size_t first)
{
    for (size_t i = first; first && i < batch->call_count; i++)
        if (!batch->cursor_of[i]->client)
            batch->calls[i].command = NULL;
    return dispatch_prepare(&batch->calls[first], batch->call_count - first);
}

static void run_calls(struct batch *batch)
{
    for (size_t i = 0; i < batch->call_count; i++)
        batch->calls[i].argv = batch->arguments.at + batch->first_arguments[i];
    for (size_t i = 0, prepared = 0; i < batch->call_count; i++) {
        struct call *call = &batch->calls[i];
        if (i == prepared)
            prepared += prepare_calls(batch, i);
        struct intake_cursor *cursor = batch->cursor_of[i];
        struct client *client = cursor->client;
        if (UNLIKELY(!client))
            continue;
        if (UNLIKELY(client->flags & NOT_RUNNABLE) ||
            (LIKELY(call->argc) && UNLIKELY(dispatch_batched(call) == VERDICT_WAIT))) {
            cursor_close(cursor);
            continue;
        }
        cursor->consumed += call->raw.len;
        if (UNLIKELY(client->driver) && client->driver->consumed)
            client->driver->consumed(client, call->raw);
    }
    batch->call_count = 0;
    argument_pool_reset(&batch->arguments);
}

static void finish_batch(struct batch *batch)
{
    if (batch->call_count)
        run_calls(batch);
    for (size_t i = 0; i < batch->cursor_count; i++)
        cursor_close(&batch->cursors[i]);
    batch->cursor_count = 0;
    batch->arena_used = 0;
}

/* One more client may need two cursors and the largest share. */
static bool is_nearly_full(const struct batch *batch)
{
    return batch->cursor_count + 2 > BATCH_CALLS || batch->arena_used + PRIMARY_SHARE > ARENA_SIZE ||
           batch->call_count > BATCH_CALLS / 2;
}

static struct intake_cursor *cursor_open(struct batch *batch, struct client *client)
{
    struct intake_cursor opened = {.client = client, .in_arena = client_input_size(client) == 0};
    if (opened.in_arena) {
        char *start = batch->arena + batch->arena_used;
        size_t most = client->sends_large ? PRIMARY_SHARE : share_of(client);
        opened.input = (struct slice){start, client->readable ? receive(client, start, most) : 0};
        batch->arena_used += opened.input.len;
    } else {
        if (client->readable && !client->input_waiting)
            receive_into_own_buffer(client);
        opened.input = slice_skip(buffer_slice(&client->input), client->input_start);
    }
    client->input_waiting = false;
    client->cursor = &batch->cursors[batch->cursor_count++];
    *client->cursor = opened;
    return client->cursor;
}

static void add_call(struct batch *batch, struct intake_cursor *cursor, const struct parsed_request *request)
{
    size_t index = batch->call_count++;
    const struct slice *argv = batch->arguments.at + request->first_argument;
    batch->calls[index] = (struct call){
        .client = cursor->client,
        .command = request->argc ? command_for_request(request->argc, argv) : NULL,
        .argc = request->argc,
        .raw = {cursor->input.data + cursor->parsed, request->size},
    };
    batch->first_arguments[index] = request->first_argument;
    batch->cursor_of[index] = cursor;
    cursor->parsed += request->size;
    cursor->client->sends_large = request->size > CLIENT_SHARE;
}

static void refuse_request(struct batch *batch, struct intake_cursor *cursor, const char *problem)
{
    struct client *client = cursor->client;
    /* First, since a busy script among the calls has this client served, and the request parsed again. */
    client->progress = (struct request_progress){0};
    run_calls(batch);
    if (!cursor->client)
        return;
    if (client->flags & NOT_RUNNABLE) {
        client->input_waiting = true;
        return;
    }
    log_at(client->flags & CLIENT_PRIMARY ? LEVEL_WARNING : LEVEL_VERBOSE,
           "Protocol error (%s) from client id=%" PRIu64 " addr=%s", problem, client->id,
           client_address(client).text);
    struct call call = client_call(client);
    reply_error(&call, "ERR Protocol error: %s", problem);
    client_close_after_reply(client);
}

static void parse_requests(struct batch *batch, struct intake_cursor *cursor)
{
    struct client *client = cursor->client;
    const size_t share = share_of(client);
    struct request_limits limits = {
        .most_arguments = INT32_MAX,
        .longest_argument = client->flags & CLIENT_PRIMARY ? SIZE_MAX / 4 : (size_t)longest_argument};
    while (cursor->client && cursor->parsed < cursor->input.len) {
        if (cursor->parsed >= share) {
            client->input_waiting = true;
            return;
        }
        limits.unauthenticated = client->flags & CLIENT_UNAUTHENTICATED;
        struct parsed_request request;
        enum request_status status = request_parse(slice_skip(cursor->input, cursor->parsed), &limits,
                                                   &client->progress, &batch->arguments, &request);
        if (status == REQUEST_MALFORMED)
            refuse_request(batch, cursor, request.problem);
        if (status != REQUEST_COMPLETE)
            return;
        add_call(batch, cursor, &request);
        /* The request may be the AUTH that lifts the limits for the next one. */
        if (batch->call_count == BATCH_CALLS || limits.unauthenticated)
            run_calls(batch);
    }
}

/* For a request that is larger than the client's share. Its rest has usually arrived already, so this spares
 * it a turn, and if it fits in the arena a copy too. */
static struct intake_cursor *receive_rest_of_request(struct batch *batch, struct intake_cursor *cursor)
{
    struct client *client = cursor->client;
    size_t room = ARENA_SIZE - batch->arena_used, wanted = client->progress.least_size;
    if (wanted > cursor->input.len + room || (client->flags & CLIENT_UNAUTHENTICATED)) {
        cursor_close(cursor);
        client->readable = true;
        return cursor_open(batch, client);
    }
    size_t most = MIN(room, MAX(wanted, cursor->input.len) - cursor->input.len + share_of(client));
    size_t count = most ? receive(client, batch->arena + batch->arena_used, most) : 0;
    batch->arena_used += count;
    cursor->input.len += count;
    return cursor;
}

static void serve(struct batch *batch, struct client *client)
{
    if (client->flags & NOT_RUNNABLE) {
        if (client->readable && !(client->flags & CLIENT_CLOSING))
            receive_into_own_buffer(client);
        client->input_waiting = client_input_size(client) > 0;
        return;
    }
    struct intake_cursor *cursor = cursor_open(batch, client);
    parse_requests(batch, cursor);
    if (cursor->client && cursor->in_arena && cursor->parsed == 0 && cursor->input.len >= share_of(client) &&
        !(client->flags & NOT_RUNNABLE))
        parse_requests(batch, receive_rest_of_request(batch, cursor));
}

/* The other clients of a batch whose command is busy must not wait for it unanswered. */
static void release_waiting_clients(struct batch *batch)
{
    for (size_t i = 0; i < batch->cursor_count; i++) {
        struct intake_cursor *cursor = &batch->cursors[i];
        if (!cursor->client || (cursor->client->flags & CLIENT_RUNNING))
            continue;
        cursor->client->input_waiting = true;
        cursor_close(cursor);
    }
}

void intake_run(void)
{
    ASSERT(depth < COUNT_OF(batches));
    if (depth)
        release_waiting_clients(&batches[depth - 1]);
    struct batch *batch = &batches[depth++];
    const size_t waiting = scheduled.length;
    const int64_t deadline_us = clock_monotonic_us() + TURN_US;
    for (size_t served = 0; served < waiting; served++) {
        if (is_nearly_full(batch))
            finish_batch(batch);
        if (!scheduled.head || (clock_monotonic_us() > deadline_us && served > waiting / LEAST_SHARE_SERVED))
            break;
        struct client *client = CONTAINER_OF(scheduled.head, struct client, in_intake);
        list_unlink(&scheduled, &client->in_intake);
        if (client->cursor || ((client->flags & (CLIENT_PRIMARY | CLIENT_RUNNING)) && service_is_busy()))
            intake_schedule(client);
        else
            serve(batch, client);
    }
    finish_batch(batch);
    depth--;
}

static const struct option options[] = {
    {"proto-max-bulk-len", .kind = OPTION_MEMORY, .number = &longest_argument, .min = 1 << 20,
     .max = UINT32_MAX, .initial = "512mb",
     .help = "The longest argument or string value, and the largest reply that a count may ask for."},
    {"client-query-buffer-limit", .kind = OPTION_MEMORY, .number = &longest_input, .min = 1 << 20,
     .max = INT64_MAX, .initial = "1gb",
     .help = "Closes a client with more than this of input that has not run."},
    {0},
};

MODULE(intake, .daemons = DAEMON_BOTH, .stage = STAGE_SERVICE, .options = options)
