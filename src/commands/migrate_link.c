#include "commands/migrate_link.h"

#include "base/clock.h"
#include "event/resolve.h"
#include "service/info.h"
#include "service/listeners.h"
#include "service/service.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>

enum { KEPT_IDLE_MS = 10 * 1000, READ_STEP = 16 * 1024, MOST_UNREAD_BYTES = 64 << 20, HOST_SIZE = 256 };

static struct {
    struct connection connection;
    char host[HOST_SIZE];
    uint16_t port;
    int timeout_ms;
    int64_t used_ms;
    struct buffer input;
    size_t input_start;
} target = {.connection.fd = -1};

static bool is_open(void)
{
    return target.connection.fd >= 0;
}

static void close_link(void)
{
    if (is_open())
        connection_close(&target.connection);
    buffer_release(&target.input);
    target.input_start = 0;
}

static bool wait_for(short events, int timeout_ms)
{
    struct pollfd watched = {.fd = target.connection.fd, .events = events};
    int ready;
    while ((ready = poll(&watched, 1, timeout_ms)) < 0 && errno == EINTR) {
    }
    return ready > 0;
}

static bool give_up(void)
{
    close_link();
    return false;
}

bool migrate_link_open(const char *host, uint16_t port, int64_t timeout_ms, struct error *error)
{
    target.timeout_ms = (int)MIN(timeout_ms, INT32_MAX);
    target.used_ms = clock_monotonic_ms();
    /* A kept connection that is readable was closed by the peer, or is out of step. */
    if (is_open() && target.port == port && strcmp(target.host, host) == 0 &&
        target.input_start == target.input.len && !wait_for(POLLIN, 0)) {
        target.input.len = target.input_start = 0;
        return true;
    }
    close_link();
    snprintf(target.host, sizeof target.host, "%s", host);
    target.port = port;
    struct endpoint endpoint = {.port = port};
    return (resolve_now(host, endpoint.host, error) &&
            connection_connect(&target.connection, service_loop(), &endpoint, listeners_source_address(),
                               error) &&
            (wait_for(POLLOUT, target.timeout_ms) || error_set(error, "connecting timed out")) &&
            connection_established(&target.connection, error)) ||
           give_up();
}

static bool read_some(void)
{
    ssize_t count = connection_read(&target.connection, buffer_reserve(&target.input, READ_STEP), READ_STEP);
    target.input.len += (size_t)MAX(count, 0);
    return count >= 0 && target.input.len - target.input_start <= MOST_UNREAD_BYTES;
}

/* Replies are taken in meanwhile, or a target that waits to write them would never read the rest. */
bool migrate_link_send(struct slice bytes)
{
    while (bytes.len) {
        if (!wait_for(POLLIN | POLLOUT, target.timeout_ms) || !read_some())
            return give_up();
        ssize_t count = connection_write(&target.connection, bytes);
        if (count < 0)
            return give_up();
        bytes = slice_skip(bytes, (size_t)count);
    }
    return true;
}

bool migrate_link_receive(struct slice *line)
{
    for (;;) {
        struct slice unread = slice_skip(buffer_slice(&target.input), target.input_start);
        if (unread.len && unread.data[0] != '+' && unread.data[0] != '-')
            return give_up();
        const char *end = memchr(unread.data, '\n', unread.len);
        if (end) {
            *line = (struct slice){unread.data, (size_t)(end - unread.data) - (end[-1] == '\r')};
            target.input_start += (size_t)(end - unread.data) + 1;
            return true;
        }
        if (unread.len > READ_STEP || !wait_for(POLLIN, target.timeout_ms) || !read_some())
            return give_up();
    }
}

static void close_when_idle(void)
{
    if (is_open() && clock_monotonic_ms() - target.used_ms > KEPT_IDLE_MS)
        close_link();
}

static void write_info(struct buffer *out)
{
    info_count(out, "migrate_cached_sockets", is_open());
}

static const struct info_part info[] = {{"stats", write_info}, {0}};

MODULE(migrate_link, .daemons = DAEMON_SERVER, .info = info, .tick = close_when_idle)
