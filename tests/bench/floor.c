/* bench-floor PORT
 * The least that a server can do: it answers +OK to each '*', which opens a request, and parses nothing.
 * What it costs is the kernel's share of a benchmark. */
#include "base/buffer.h"
#include "base/list.h"
#include "base/mem.h"
#include "base/number.h"
#include "event/connection.h"

#include <signal.h>
#include <stdio.h>

struct peer {
    struct connection connection;
    struct buffer output;
    struct list_link in_due;
};

static struct loop *loop;
static struct linked_list due;

static void drop(struct peer *peer)
{
    if (list_is_linked(&due, &peer->in_due))
        list_unlink(&due, &peer->in_due);
    connection_close(&peer->connection);
    buffer_release(&peer->output);
    mem_free(peer);
}

static void on_ready(void *context, unsigned ready)
{
    static char input[1 << 16];
    struct peer *peer = context;
    ssize_t count = ready & LOOP_READABLE ? connection_read(&peer->connection, input, sizeof input) : 0;
    if (count < 0) {
        drop(peer);
        return;
    }
    const char *end = input + count;
    for (const char *at = input; (at = memchr(at, '*', (size_t)(end - at))); at++)
        buffer_append(&peer->output, SLICE("+OK\r\n"));
    if (peer->output.len && !list_is_linked(&due, &peer->in_due))
        list_link_tail(&due, &peer->in_due);
}

/* All the reads of a turn, then all its writes, as in a real server. */
static void send_replies(void *context)
{
    (void)context;
    LIST_FOR_EACH (link, &due) {
        struct peer *peer = CONTAINER_OF(link, struct peer, in_due);
        list_unlink(&due, link);
        ssize_t written = connection_write(&peer->connection, buffer_slice(&peer->output));
        if (written > 0)
            buffer_drop_front(&peer->output, (size_t)written);
        unsigned events = LOOP_READABLE | (peer->output.len ? LOOP_WRITABLE : 0);
        if (written < 0 || !connection_watch(&peer->connection, events, on_ready, peer))
            drop(peer);
    }
}

static void on_listener_ready(void *context, unsigned ready)
{
    (void)ready;
    struct endpoint address;
    for (int fd; (fd = listen_accept(*(const int *)context, &address)) >= 0;) {
        struct peer *peer = mem_zalloc(sizeof *peer);
        connection_adopt(&peer->connection, loop, fd);
        if (!connection_watch(&peer->connection, LOOP_READABLE, on_ready, peer))
            drop(peer);
    }
}

int main(int argc, char **argv)
{
    uint64_t port;
    if (argc != 2 || !number_parse_uint64(slice_of(argv[1]), &port) || port > UINT16_MAX) {
        fputs("usage: bench-floor PORT\n", stderr);
        return 1;
    }
    signal(SIGPIPE, SIG_IGN);
    struct error error = {"cannot watch the listener"};
    loop = loop_new(&error);
    int listener = loop ? listen_tcp("127.0.0.1", (uint16_t)port, 511, &error) : -1;
    if (listener < 0 || !loop_watch(loop, listener, LOOP_READABLE, on_listener_ready, &listener)) {
        fprintf(stderr, "%s\n", error.text);
        return 1;
    }
    loop_set_before_sleep(loop, send_replies, NULL);
    loop_run(loop);
    return 0;
}
