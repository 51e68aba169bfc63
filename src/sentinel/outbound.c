#include "sentinel/outbound.h"

#include "base/list.h"
#include "base/mem.h"
#include "event/connection.h"
#include "resp/reply_parser.h"
#include "service/listeners.h"
#include "service/service.h"

#include <errno.h>
#include <stdio.h>

enum {
    /* The system repeats a lost SYN after a second or more, which is too late to meet a returning primary.
     * So beside one patient attempt, for slow networks, an eager one starts afresh this often. */
    EAGER_ATTEMPT_MS = 150,
    ATTEMPTS_MOST = 30,
    REPLY_MAX_SIZE = 4 << 20,
    READ_SIZE = 16 << 10,
};

struct attempt {
    struct outbound *outbound;
    struct connection connection;
};

struct outbound {
    struct endpoint to, local;
    const struct outbound_handlers *handlers;
    void *owner; /* NULL once closed */

    struct attempt patient, eager;
    int attempts;
    struct timer timer;

    struct connection connection;
    struct buffer input, output;
    struct reply_scanner scanner;
    struct list_link in_turn;
};

/* Those with output to write, and those to free. */
static struct linked_list busy_this_turn;

static void note_busy(struct outbound *outbound)
{
    if (!list_is_linked(&busy_this_turn, &outbound->in_turn))
        list_link_tail(&busy_this_turn, &outbound->in_turn);
}

static void close_if_open(struct connection *connection)
{
    if (connection->fd >= 0)
        connection_close(connection);
}

static void stop_dialling(struct outbound *outbound)
{
    timer_stop(service_loop(), &outbound->timer);
    close_if_open(&outbound->patient.connection);
    close_if_open(&outbound->eager.connection);
}

void outbound_close(struct outbound *outbound)
{
    if (!outbound)
        return;
    stop_dialling(outbound);
    if (outbound->connection.fd >= 0 && outbound->output.len)
        connection_write(&outbound->connection, buffer_slice(&outbound->output));
    close_if_open(&outbound->connection);
    outbound->owner = NULL;
    note_busy(outbound);
}

static void fail(struct outbound *outbound, const char *problem)
{
    void *owner = outbound->owner;
    outbound->output.len = 0;
    outbound_close(outbound);
    outbound->handlers->failed(owner, problem);
}

/* Returns how many bytes made whole replies. */
static size_t deliver(struct outbound *outbound, struct slice input)
{
    size_t used = 0;
    while (outbound->owner && used < input.len) {
        size_t size;
        enum reply_scan_result result = reply_scan(&outbound->scanner, slice_skip(input, used), &size);
        if (result == REPLY_SCAN_BAD)
            fail(outbound, outbound->scanner.problem);
        if (result != REPLY_SCAN_WHOLE)
            break;
        outbound->handlers->replied(outbound->owner, (struct slice){input.data + used, size});
        used += size;
    }
    return used;
}

/* Most reads end with a reply, so thousands of idle connections need no input buffers. */
static void read_replies(struct outbound *outbound)
{
    char bytes[READ_SIZE];
    ssize_t count = connection_read(&outbound->connection, bytes, sizeof bytes);
    if (count < 0)
        fail(outbound, count == CONNECTION_ENDED ? "the connection was closed" : strerror(errno));
    if (count <= 0)
        return;
    struct slice fresh = {bytes, (size_t)count};
    if (outbound->input.len == 0) {
        buffer_append(&outbound->input, slice_skip(fresh, deliver(outbound, fresh)));
        return;
    }
    buffer_append(&outbound->input, fresh);
    buffer_drop_front(&outbound->input, deliver(outbound, buffer_slice(&outbound->input)));
    if (outbound->input.len == 0)
        buffer_release(&outbound->input);
}

static void on_ready(void *context, unsigned ready);

/* After an error the connection turns readable, and the read reports it. */
static void write_output(struct outbound *outbound)
{
    ssize_t count =
        outbound->output.len ? connection_write(&outbound->connection, buffer_slice(&outbound->output)) : 0;
    buffer_drop_front(&outbound->output, count < 0 ? outbound->output.len : (size_t)count);
    connection_watch(&outbound->connection, LOOP_READABLE | (outbound->output.len ? LOOP_WRITABLE : 0U),
                     on_ready, outbound);
}

static void on_ready(void *context, unsigned ready)
{
    struct outbound *outbound = context;
    if (ready & LOOP_WRITABLE)
        write_output(outbound);
    if (ready & LOOP_READABLE)
        read_replies(outbound);
}

static void on_attempt_ended(void *context, unsigned ready)
{
    (void)ready;
    struct attempt *attempt = context;
    struct outbound *outbound = attempt->outbound;
    struct error error;
    if (!connection_established(&attempt->connection, &error)) {
        fail(outbound, error.text);
        return;
    }
    connection_watch(&attempt->connection, 0, NULL, NULL);
    connection_adopt(&outbound->connection, service_loop(), attempt->connection.fd);
    attempt->connection.fd = -1;
    stop_dialling(outbound);
    if (connection_local(&outbound->connection, &outbound->local) &&
        connection_watch(&outbound->connection, LOOP_READABLE, on_ready, outbound))
        outbound->handlers->opened(outbound->owner);
    else
        fail(outbound, strerror(errno));
}

static void dial(void *context)
{
    struct outbound *outbound = context;
    struct attempt *attempt = outbound->attempts ? &outbound->eager : &outbound->patient;
    struct error error;
    close_if_open(&attempt->connection);
    if (outbound->attempts++ == ATTEMPTS_MOST)
        fail(outbound, "no answer to the attempts to connect");
    else if (!connection_connect(&attempt->connection, service_loop(), &outbound->to,
                                 listeners_source_address(), &error))
        fail(outbound, error.text);
    else if (!connection_watch(&attempt->connection, LOOP_WRITABLE, on_attempt_ended, attempt))
        fail(outbound, strerror(errno));
    else
        timer_start(service_loop(), &outbound->timer, EAGER_ATTEMPT_MS);
}

struct outbound *outbound_open(const char *ip, uint16_t port, const struct outbound_handlers *handlers,
                               void *owner)
{
    struct outbound *outbound = mem_alloc(sizeof *outbound);
    *outbound = (struct outbound){
        .to = {.port = port},
        .handlers = handlers,
        .owner = owner,
        .patient = {outbound, {.fd = -1}},
        .eager = {outbound, {.fd = -1}},
        .timer = {.fire = dial, .context = outbound},
        .connection = {.fd = -1},
        .scanner = {.max_size = REPLY_MAX_SIZE},
    };
    (void)snprintf(outbound->to.host, sizeof outbound->to.host, "%s", ip);
    timer_start(service_loop(), &outbound->timer, 0);
    return outbound;
}

struct buffer *outbound_output(struct outbound *outbound)
{
    note_busy(outbound);
    return &outbound->output;
}

const char *outbound_local_host(const struct outbound *outbound)
{
    return outbound->local.host;
}

void outbound_end_turn(void)
{
    while (busy_this_turn.head) {
        struct outbound *outbound = CONTAINER_OF(busy_this_turn.head, struct outbound, in_turn);
        list_unlink(&busy_this_turn, &outbound->in_turn);
        if (outbound->owner) {
            write_output(outbound);
        } else {
            buffer_release(&outbound->input);
            buffer_release(&outbound->output);
            mem_free(outbound);
        }
    }
}
