#include "cli/remote.h"

#include "base/mem.h"
#include "event/address.h"
#include "event/descriptor.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

enum { READ_SIZE = 64 * 1024 };

volatile sig_atomic_t remote_interrupted;

/* Sets errno on failure. */
static bool await(int fd, short events, int timeout_ms)
{
    struct pollfd wanted = {fd, events, 0};
    while (!remote_interrupted) {
        int ready = poll(&wanted, 1, timeout_ms ? timeout_ms : -1);
        if (ready > 0)
            return true;
        if (ready == 0)
            errno = ETIMEDOUT;
        if (errno != EINTR)
            return false;
    }
    errno = EINTR;
    return false;
}

static int connect_to(const struct sockaddr *address, socklen_t size, int timeout_ms)
{
    int fd = descriptor_socket(address->sa_family);
    if (fd < 0 || connect(fd, address, size) == 0)
        return fd;
    int cause = 0;
    socklen_t cause_size = sizeof cause;
    if (errno != EINPROGRESS || !await(fd, POLLOUT, timeout_ms) ||
        getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &cause_size) < 0)
        return descriptor_abandon(fd);
    errno = cause;
    return cause ? descriptor_abandon(fd) : fd;
}

static int connect_to_path(const char *path, int timeout_ms, const char **problem)
{
    struct socket_address address;
    int fd = address_from_path(&address, path) ? connect_to(&address.any, address.size, timeout_ms) : -1;
    *problem = strerror(errno);
    return fd;
}

static int connect_to_host(const struct place *place, int timeout_ms, const char **problem)
{
    char port[NUMBER_TEXT_SIZE];
    snprintf(port, sizeof port, "%u", place->port);
    struct addrinfo *found, hints = {.ai_socktype = SOCK_STREAM};
    int status = getaddrinfo(place->host, port, &hints, &found);
    if (status != 0) {
        *problem = gai_strerror(status);
        return -1;
    }
    int fd = -1;
    for (const struct addrinfo *each = found; each && fd < 0; each = each->ai_next)
        fd = connect_to(each->ai_addr, each->ai_addrlen, timeout_ms);
    *problem = strerror(errno);
    freeaddrinfo(found);
    if (fd >= 0) {
        descriptor_set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
        descriptor_set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    }
    return fd;
}

bool remote_open(struct remote *remote, const struct place *place, int timeout_ms, struct error *error)
{
    remote_close(remote);
    const char *problem;
    int fd = place->port ? connect_to_host(place, timeout_ms, &problem)
                         : connect_to_path(place->host, timeout_ms, &problem);
    if (fd < 0)
        return error_set(error, "Could not connect to %s: %s", PLACE_TEXT(place), problem);
    *remote = (struct remote){.is_open = true, .fd = fd, .timeout_ms = timeout_ms};
    remote->scanner.max_size = UINT32_MAX;
    return true;
}

void remote_close(struct remote *remote)
{
    if (remote->is_open)
        close(remote->fd);
    buffer_release(&remote->input);
    *remote = (struct remote){0};
}

static bool fail(struct remote *remote, const char *problem, struct error *error)
{
    remote_close(remote);
    return error_set(error, "%s", problem);
}

bool remote_is_alive(struct remote *remote)
{
    struct error ignored;
    return remote->is_open && remote_receive(remote, &ignored);
}

bool remote_send(struct remote *remote, size_t argc, const struct slice *argv, struct error *error)
{
    if (!remote->is_open)
        return error_set(error, "Not connected");
    struct buffer request = {0};
    resp_write_command(&request, argc, argv);
    for (size_t sent = 0; remote->is_open && sent < request.len;) {
        ssize_t count = write(remote->fd, request.data + sent, request.len - sent);
        if (count >= 0)
            sent += (size_t)count;
        else if (errno == EPIPE || errno == ECONNRESET)
            break; /* the server may have said why, and the next read finds out */
        else if (errno != EAGAIN || !await(remote->fd, POLLOUT, remote->timeout_ms))
            fail(remote, strerror(errno), error);
    }
    buffer_release(&request);
    return remote->is_open;
}

bool remote_receive(struct remote *remote, struct error *error)
{
    if (remote->taken)
        buffer_drop_front(&remote->input, remote->taken);
    remote->taken = 0;
    ssize_t count = read(remote->fd, buffer_reserve(&remote->input, READ_SIZE), READ_SIZE);
    if (count == 0)
        return fail(remote, "Server closed the connection", error);
    if (count < 0)
        return errno == EAGAIN || errno == EINTR || fail(remote, strerror(errno), error);
    remote->input.len += (size_t)count;
    return true;
}

bool remote_take(struct remote *remote, struct answer **answer, struct error *error)
{
    struct slice rest = slice_skip(buffer_slice(&remote->input), remote->taken);
    size_t size;
    *answer = NULL;
    enum reply_scan_result result = reply_scan(&remote->scanner, rest, &size);
    if (result == REPLY_SCAN_BAD)
        return fail(remote, remote->scanner.problem, error) || error_prefix(error, "Protocol error");
    if (result == REPLY_SCAN_WHOLE) {
        *answer = answer_parse((struct slice){rest.data, size});
        remote->taken += size;
    }
    return true;
}

struct answer *remote_read(struct remote *remote, struct error *error)
{
    struct answer *answer = NULL;
    while (remote->is_open && remote_take(remote, &answer, error) && !answer) {
        if (await(remote->fd, POLLIN, remote->timeout_ms))
            remote_receive(remote, error);
        else
            fail(remote, strerror(errno), error);
    }
    return answer;
}

struct answer *remote_call(struct remote *remote, size_t argc, const struct slice *argv, struct error *error)
{
    if (!remote_send(remote, argc, argv, error))
        return NULL;
    struct answer *answer;
    while ((answer = remote_read(remote, error)) && answer->type == REPLY_TYPE_PUSH)
        mem_free(answer);
    return answer;
}

struct answer *remote_ask(struct remote *remote, size_t argc, const struct slice *argv, struct error *error)
{
    struct answer *answer = remote_call(remote, argc, argv, error);
    if (!answer || !answer_is_error(answer))
        return answer;
    error_set(error, "%.*s", SLICE_FORMAT(answer->text));
    mem_free(answer);
    return NULL;
}

bool remote_order(struct remote *remote, size_t argc, const struct slice *argv, struct error *error)
{
    struct answer *answer = remote_ask(remote, argc, argv, error);
    bool succeeded = answer != NULL;
    mem_free(answer);
    return succeeded;
}

bool remote_log_in(struct remote *remote, const struct credentials *credentials, struct error *error)
{
    if (!credentials->password.data)
        return true;
    bool accepted =
        credentials->user.data
            ? remote_order(remote, ARGV(SLICE("AUTH"), credentials->user, credentials->password), error)
            : remote_order(remote, ARGV(SLICE("AUTH"), credentials->password), error);
    return accepted || error_prefix(error, "AUTH failed");
}
