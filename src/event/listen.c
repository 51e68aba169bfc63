/* Listening sockets; see connection.h. */
#include "event/connection.h"

#include "event/address.h"
#include "event/descriptor.h"
#include "event/resolve.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *without_wildcard(const char *host)
{
    if (strcmp(host, "*") == 0)
        return "0.0.0.0";
    return strcmp(host, "::*") == 0 ? "::" : host;
}

static int open_tcp(const struct socket_address *address, int backlog)
{
    int fd = descriptor_socket(address->any.sa_family);
    if (fd < 0)
        return -1;
    /* IPv4 gets a socket of its own, so the two can share a port. */
    bool listening =
        (address->any.sa_family != AF_INET6 || descriptor_set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1)) &&
        descriptor_set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1) &&
        bind(fd, &address->any, address->size) == 0 && listen(fd, backlog) == 0;
    return listening ? fd : descriptor_abandon(fd);
}

int listen_tcp(const char *host, uint16_t port, int backlog, struct error *error)
{
    struct endpoint found;
    struct socket_address address;
    bool resolved = resolve_now(without_wildcard(host), found.host, error);
    if (!resolved || !address_from_ip(&address, found.host, port)) {
        if (!resolved)
            error_prefix(error, "cannot listen on %s:%u", host, port);
        else
            error_set(error, "cannot listen on %s:%u: not an IP address", host, port);
        errno = EADDRNOTAVAIL;
        return -1;
    }
    int fd = open_tcp(&address, backlog);
    if (fd < 0)
        error_system(error, "cannot listen on %s:%u", host, port);
    return fd;
}

/* Any other file, and a socket that somebody listens on, stay and make the bind fail. */
static void remove_stale_socket(const struct socket_address *address)
{
    const char *path = address->path.sun_path;
    struct stat status;
    if (lstat(path, &status) != 0 || !S_ISSOCK(status.st_mode))
        return;
    int probe = descriptor_socket(AF_UNIX);
    if (probe < 0)
        return;
    if (connect(probe, &address->any, address->size) != 0 && errno == ECONNREFUSED)
        unlink(path);
    close(probe);
}

static int open_unix(const char *path, mode_t permissions, int backlog)
{
    struct socket_address address;
    if (!address_from_path(&address, path))
        return -1;
    remove_stale_socket(&address);
    int fd = descriptor_socket(AF_UNIX);
    if (fd < 0)
        return -1;
    /* Nobody can connect before listen, so the permissions are in place in time. */
    bool listening = bind(fd, &address.any, address.size) == 0 &&
                     (!permissions || chmod(path, permissions) == 0) && listen(fd, backlog) == 0;
    return listening ? fd : descriptor_abandon(fd);
}

int listen_unix(const char *path, mode_t permissions, int backlog, struct error *error)
{
    int fd = open_unix(path, permissions, backlog);
    if (fd < 0)
        error_system(error, "cannot listen on the Unix socket %s", path);
    return fd;
}

int listen_accept(int listener, struct endpoint *peer)
{
    struct socket_address address = {.storage = {0}};
    int fd = descriptor_accept(listener, &address.storage);
    while (fd < 0 && (errno == EINTR || errno == ECONNABORTED))
        fd = descriptor_accept(listener, &address.storage);
    if (fd < 0)
        return -1;
    if (address.any.sa_family != AF_INET && address.any.sa_family != AF_INET6)
        return address_of_local_end(listener, peer) ? fd : descriptor_abandon(fd);
    descriptor_set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    return address_to_endpoint(&address, peer) ? fd : descriptor_abandon(fd);
}
