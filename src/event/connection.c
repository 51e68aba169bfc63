#include "event/connection.h"

#include "event/address.h"
#include "event/descriptor.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <sys/uio.h>
#include <unistd.h>

/* Where this flag is missing, sockets are made with SO_NOSIGPIPE. */
#ifndef MSG_NOSIGNAL
#define MSG_NOSIGNAL 0
#endif

/* Longer lists of parts give a short write. */
enum { MOST_PARTS = 256 };

void connection_adopt(struct connection *connection, struct loop *loop, int fd)
{
    *connection = (struct connection){.loop = loop, .fd = fd};
}

static bool bind_source(int fd, const char *source, struct error *error)
{
    struct socket_address address;
    if (!address_from_ip(&address, source, 0))
        return error_set(error, "the source address '%s' is not an IP address", source);
    if (bind(fd, &address.any, address.size) != 0)
        return error_system(error, "cannot bind to the source address %s", source);
    return true;
}

static bool start_connecting(int fd, const struct socket_address *address, const char *source,
                             struct error *error)
{
    if (address->any.sa_family != AF_UNIX) {
        descriptor_set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
        if (source && source[0] && !bind_source(fd, source, error))
            return false;
    }
    if (connect(fd, &address->any, address->size) != 0 && errno != EINPROGRESS && errno != EINTR)
        return error_system(error, "connect");
    return true;
}

bool connection_connect(struct connection *connection, struct loop *loop, const struct endpoint *to,
                        const char *source, struct error *error)
{
    connection_adopt(connection, loop, -1);
    struct socket_address address;
    if (!address_from_ip(&address, to->host, to->port)) {
        if (to->port != 0)
            return error_set(error, "'%s' is not an IP address", to->host);
        if (!address_from_path(&address, to->host))
            return error_system(error, "connect");
    }
    int fd = descriptor_socket(address.any.sa_family);
    if (fd < 0)
        return error_system(error, "cannot create a socket");
    if (!start_connecting(fd, &address, source, error)) {
        descriptor_abandon(fd);
        return false;
    }
    connection->fd = fd;
    return true;
}

/* Retrying a dead local port can draw that same port as the source, and TCP then joins the two. */
static bool is_connected_to_itself(const struct connection *connection)
{
    struct endpoint local;
    struct endpoint peer;
    return connection_local(connection, &local) && connection_peer(connection, &peer) && local.port != 0 &&
           local.port == peer.port && strcmp(local.host, peer.host) == 0;
}

bool connection_established(const struct connection *connection, struct error *error)
{
    int problem = 0;
    socklen_t size = sizeof problem;
    if (getsockopt(connection->fd, SOL_SOCKET, SO_ERROR, &problem, &size) != 0)
        problem = errno;
    if (!problem && is_connected_to_itself(connection))
        problem = ECONNREFUSED;
    errno = problem;
    return !problem || error_system(error, "connect");
}

void connection_close(struct connection *connection)
{
    if (connection->fd < 0)
        return;
    if (connection->loop)
        loop_unwatch(connection->loop, connection->fd);
    close(connection->fd);
    connection_adopt(connection, connection->loop, -1);
}

bool connection_watch(struct connection *connection, unsigned events, loop_file_handler *handler,
                      void *context)
{
    if (connection->watched == events && connection->handler == handler && connection->context == context)
        return true;
    if (!loop_watch(connection->loop, connection->fd, events, handler, context))
        return false;
    connection->watched = events;
    connection->handler = handler;
    connection->context = context;
    return true;
}

static ssize_t outcome_of(ssize_t count)
{
    if (count >= 0)
        return count;
    return errno == EAGAIN || errno == EINTR ? CONNECTION_AGAIN : CONNECTION_FAILED;
}

/* The socket calls are quicker than read and write, and spare us SIGPIPE. Pipes fall back. */
ssize_t connection_read(struct connection *connection, void *into, size_t most)
{
    ssize_t count = recv(connection->fd, into, most, 0);
    if (UNLIKELY(count < 0 && errno == ENOTSOCK))
        count = read(connection->fd, into, most);
    return count == 0 && most ? CONNECTION_ENDED : outcome_of(count);
}

ssize_t connection_write(struct connection *connection, struct slice bytes)
{
    ssize_t count = send(connection->fd, bytes.data, bytes.len, MSG_NOSIGNAL);
    if (UNLIKELY(count < 0 && errno == ENOTSOCK))
        count = write(connection->fd, bytes.data, bytes.len);
    return outcome_of(count);
}

ssize_t connection_write_parts(struct connection *connection, const struct slice *parts, size_t count)
{
    if (count <= 1)
        return count ? connection_write(connection, parts[0]) : CONNECTION_AGAIN;
    struct iovec vectors[MOST_PARTS];
    unsigned short used = (unsigned short)MIN(count, MOST_PARTS);
    for (size_t i = 0; i < used; i++)
        vectors[i] = (struct iovec){.iov_base = (void *)parts[i].data, .iov_len = parts[i].len};
    const struct msghdr message = {.msg_iov = vectors, .msg_iovlen = used};
    ssize_t written = sendmsg(connection->fd, &message, MSG_NOSIGNAL);
    if (UNLIKELY(written < 0 && errno == ENOTSOCK))
        written = writev(connection->fd, vectors, used);
    return outcome_of(written);
}

bool connection_peer(const struct connection *connection, struct endpoint *peer)
{
    return address_of_peer(connection->fd, peer);
}

bool connection_local(const struct connection *connection, struct endpoint *local)
{
    return address_of_local_end(connection->fd, local);
}

void connection_keep_alive(struct connection *connection, int seconds)
{
    enum { PROBES = 3, LONGEST_IDLE_SECONDS = 32767 };
    int fd = connection->fd;
    if (!descriptor_set_option(fd, SOL_SOCKET, SO_KEEPALIVE, seconds > 0) || seconds <= 0)
        return;
    seconds = MIN(seconds, LONGEST_IDLE_SECONDS);
#if defined(TCP_KEEPIDLE)
    descriptor_set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, seconds);
#elif defined(TCP_KEEPALIVE)
    descriptor_set_option(fd, IPPROTO_TCP, TCP_KEEPALIVE, seconds);
#endif
#if defined(TCP_KEEPINTVL) && defined(TCP_KEEPCNT)
    /* A dead peer is dropped after twice the idle time. */
    descriptor_set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, MAX(seconds / PROBES, 1));
    descriptor_set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, PROBES);
#endif
}
