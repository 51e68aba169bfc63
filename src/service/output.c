#include "service/output.h"

#include "base/clock.h"
#include "base/log.h"
#include "config/option.h"
#include "service/service.h"
#include "service/stats.h"

#include <inttypes.h>

/* An emptied buffer up to this size is kept for the next turn. */
enum { KEPT_CAPACITY = 64 * 1024 };

static const char *const class_names[CLASS_COUNT] = {"normal", "slave", "pubsub"};
static struct output_limit limits[CLASS_COUNT];
/* Output below this size is within every limit. */
static size_t smallest_limit = SIZE_MAX;
static struct linked_list scheduled;
static bool waits_for_turn_end;

const struct output_limit *output_limit_of(enum client_class kind)
{
    return &limits[kind];
}

static bool is_over_limit(struct client *client)
{
    /* Replication judges its own links. */
    if (client->flags & (CLIENT_PRIMARY | CLIENT_REPLICA | CLIENT_INTERNAL | CLIENT_CLOSING))
        return false;
    const struct output_limit *limit =
        &limits[client->flags & CLIENT_SUBSCRIBER ? CLASS_PUBSUB : CLASS_NORMAL];
    int64_t size = (int64_t)(client_output_size(client) + client->deferred_pushes.len);
    if (limit->hard_bytes && size >= limit->hard_bytes)
        return true;
    if (!limit->soft_bytes || size < limit->soft_bytes) {
        client->over_soft_limit_since_ms = 0;
        return false;
    }
    if (!client->over_soft_limit_since_ms)
        client->over_soft_limit_since_ms = clock_monotonic_ms();
    return clock_monotonic_ms() - client->over_soft_limit_since_ms > limit->soft_seconds * 1000;
}

void client_close_for_output(struct client *client)
{
    if (client->flags & (CLIENT_INTERNAL | CLIENT_CLOSING))
        return;
    log_warning("Client id=%" PRIu64 " addr=%s closed for overcoming of output buffer limits.", client->id,
                client_address(client).text);
    service_stats.output_limit_disconnections++;
    client_close(client);
}

static NOINLINE void enforce_limit(struct client *client)
{
    if (is_over_limit(client))
        client_close_for_output(client);
}

void client_schedule_flush(struct client *client)
{
    if (UNLIKELY(client->output.len >= smallest_limit))
        enforce_limit(client);
    if (!list_is_linked(&scheduled, &client->in_flush) &&
        !(client->flags & (CLIENT_INTERNAL | CLIENT_CLOSING)))
        list_link_tail(&scheduled, &client->in_flush);
}

void client_push(struct client *client, struct slice bytes)
{
    if (client->flags & (CLIENT_CLOSING | CLIENT_CLOSE_AFTER_REPLY))
        return;
    buffer_append(client->flags & CLIENT_RUNNING ? &client->deferred_pushes : &client->output, bytes);
    client_schedule_flush(client);
}

void client_hold_output_from(struct client *client, uint64_t position)
{
    client->output_limit = position;
    client_schedule_flush(client);
}

static void drop_sent_output(struct client *client)
{
    client->output_base += client->output_start;
    buffer_drop_front(&client->output, client->output_start);
    client->output_start = 0;
    if (client->output.len == 0) {
        client->over_soft_limit_since_ms = 0;
        if (client->output.capacity > KEPT_CAPACITY)
            buffer_release(&client->output);
    }
}

/* Returns whether the socket took less than it was offered. */
static bool write_output(struct client *client)
{
    uint64_t sent = client->output_base + client->output_start;
    uint64_t allowed = client->output_limit > sent ? client->output_limit - sent : 0;
    size_t offered = (size_t)MIN((uint64_t)client_output_size(client), allowed);
    if (offered == 0)
        return false;
    ssize_t written = connection_write(&client->connection,
                                       (struct slice){client->output.data + client->output_start, offered});
    if (written < 0) {
        client_close(client);
        return false;
    }
    service_stats.writes++;
    service_stats.bytes_out += (size_t)written;
    client->output_start += (size_t)written;
    if (written && !(client->flags & CLIENT_PRIMARY))
        client->last_active_ms = clock_monotonic_ms();
    /* Moving the rest only once half has gone keeps the copying linear. */
    if (client->output_start * 2 >= client->output.len)
        drop_sent_output(client);
    return (size_t)written < offered;
}

static void flush(struct client *client)
{
    /* A running command holds offsets into the output, and schedules a flush when it ends. */
    if (client->flags & (CLIENT_CLOSING | CLIENT_RUNNING))
        return;
    bool more = write_output(client);
    if (UNLIKELY(client->driver) && client->driver->flush && !client_output_size(client) &&
        !(client->flags & CLIENT_CLOSING))
        more = client->driver->flush(client);
    if (!more && !client_output_size(client) && (client->flags & CLIENT_CLOSE_AFTER_REPLY))
        client_close(client);
    if (!(client->flags & CLIENT_CLOSING))
        client_watch_writable(client, more);
}

void output_wait_for_turn_end(bool waits)
{
    waits_for_turn_end = waits;
}

void client_flush_early(struct client *client)
{
    if (!waits_for_turn_end && !client->driver && !(client->flags & CLIENT_INTERNAL) &&
        !(client->connection.watched & LOOP_WRITABLE))
        flush(client);
}

void output_flush_all(void)
{
    while (scheduled.head) {
        struct client *client = CONTAINER_OF(scheduled.head, struct client, in_flush);
        list_unlink(&scheduled, &client->in_flush);
        flush(client);
    }
}

void output_look_after(struct client *client)
{
    if (client->output.len)
        enforce_limit(client);
    else
        buffer_release(&client->output);
}

void output_forget(struct client *client)
{
    if (list_is_linked(&scheduled, &client->in_flush))
        list_unlink(&scheduled, &client->in_flush);
    buffer_release(&client->output);
    buffer_release(&client->deferred_pushes);
}

static bool parse_class(struct slice name, enum client_class *kind)
{
    for (*kind = CLASS_NORMAL; *kind < CLASS_COUNT; ++*kind)
        if (slice_is(name, class_names[*kind]) || (*kind == CLASS_REPLICA && slice_is(name, "replica")))
            return true;
    return false;
}

static bool parse_limits(const struct option_input *input, struct error *error)
{
    if (input->count == 0 || input->count % 4)
        return error_set(error, "Wrong number of arguments in buffer limit configuration.");
    struct output_limit parsed[CLASS_COUNT];
    memcpy(parsed, limits, sizeof parsed);
    for (const struct slice *words = input->words; words < input->words + input->count; words += 4) {
        enum client_class kind;
        if (!parse_class(words[0], &kind))
            return error_set(error, "Invalid client class specified in buffer limit configuration.");
        struct output_limit *limit = &parsed[kind];
        if (!option_parse_memory(words[1], &limit->hard_bytes) ||
            !option_parse_memory(words[2], &limit->soft_bytes) ||
            !number_parse_int64(words[3], &limit->soft_seconds) || limit->soft_seconds < 0 ||
            limit->soft_seconds > INT32_MAX)
            return error_set(error,
                             "Error in hard, soft or soft_seconds setting in buffer limit configuration.");
    }
    memcpy(limits, parsed, sizeof limits);
    smallest_limit = SIZE_MAX;
    for (const struct output_limit *limit = limits; limit < limits + CLASS_COUNT; limit++) {
        if (limit->hard_bytes)
            smallest_limit = MIN(smallest_limit, (size_t)limit->hard_bytes);
        if (limit->soft_bytes)
            smallest_limit = MIN(smallest_limit, (size_t)limit->soft_bytes);
    }
    return true;
}

static void format_limits(struct buffer *out)
{
    for (size_t i = 0; i < CLASS_COUNT; i++)
        buffer_printf(out, "%s%s %" PRId64 " %" PRId64 " %" PRId64, i ? " " : "", class_names[i],
                      limits[i].hard_bytes, limits[i].soft_bytes, limits[i].soft_seconds);
}

static const struct option options[] = {
    {"client-output-buffer-limit", .kind = OPTION_CUSTOM, .flags = OPTION_MANY_WORDS, .parse = parse_limits,
     .format = format_limits, .initial = "normal 0 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60",
     .help = "For each class of client: the unsent bytes that close it at once, and the bytes and seconds "
             "that close it if they last."},
    {0},
};

MODULE(output, .daemons = DAEMON_BOTH, .stage = STAGE_SERVICE, .options = options)
