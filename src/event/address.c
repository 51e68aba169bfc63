#include "event/address.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>

/* Only getaddrinfo knows zones, as in fe80::1%eth0. */
static bool parse_ipv6(struct sockaddr_in6 *address, const char *host)
{
    const struct addrinfo hints = {.ai_family = AF_INET6, .ai_flags = AI_NUMERICHOST};
    struct addrinfo *found = NULL;
    if (!strchr(host, ':') || getaddrinfo(host, NULL, &hints, &found) != 0)
        return false;
    memcpy(address, found->ai_addr, sizeof *address);
    freeaddrinfo(found);
    return true;
}

bool address_from_ip(struct socket_address *address, const char *host, uint16_t port)
{
    memset(address, 0, sizeof *address);
    if (inet_pton(AF_INET, host, &address->ipv4.sin_addr) == 1) {
        address->ipv4.sin_family = AF_INET;
        address->ipv4.sin_port = htons(port);
        address->size = sizeof address->ipv4;
        return true;
    }
    if (!parse_ipv6(&address->ipv6, host))
        return false;
    address->ipv6.sin6_port = htons(port);
    address->size = sizeof address->ipv6;
    return true;
}

bool address_from_path(struct socket_address *address, const char *path)
{
    memset(address, 0, sizeof *address);
    size_t len = strlen(path);
    if (len >= sizeof address->path.sun_path) {
        errno = ENAMETOOLONG;
        return false;
    }
    address->path.sun_family = AF_UNIX;
    memcpy(address->path.sun_path, path, len + 1);
    address->size = sizeof address->path;
    return true;
}

bool address_to_endpoint(const struct socket_address *address, struct endpoint *endpoint)
{
    *endpoint = (struct endpoint){0};
    switch (address->any.sa_family) {
    case AF_INET:
        endpoint->port = ntohs(address->ipv4.sin_port);
        return inet_ntop(AF_INET, &address->ipv4.sin_addr, endpoint->host, sizeof endpoint->host) != NULL;
    case AF_INET6:
        endpoint->port = ntohs(address->ipv6.sin6_port);
        return inet_ntop(AF_INET6, &address->ipv6.sin6_addr, endpoint->host, sizeof endpoint->host) != NULL;
    case AF_UNIX:
        snprintf(endpoint->host, sizeof endpoint->host, "%.*s", (int)sizeof address->path.sun_path,
                 address->path.sun_path);
        return true;
    default:
        errno = EAFNOSUPPORT;
        return false;
    }
}

bool address_of_local_end(int fd, struct endpoint *local)
{
    struct socket_address address = {.storage = {0}, .size = sizeof address.storage};
    return getsockname(fd, &address.any, &address.size) == 0 && address_to_endpoint(&address, local);
}

bool address_of_peer(int fd, struct endpoint *peer)
{
    struct socket_address address = {.storage = {0}, .size = sizeof address.storage};
    if (getpeername(fd, &address.any, &address.size) != 0 || !address_to_endpoint(&address, peer))
        return false;
    return peer->host[0] || address_of_local_end(fd, peer);
}

bool endpoint_is_local(const struct endpoint *endpoint)
{
    enum { LOOPBACK_NETWORK = 127, MAPPED_IPV4_AT = 12 };
    struct socket_address address;
    if (!address_from_ip(&address, endpoint->host, 0))
        return endpoint->port == 0;
    if (address.any.sa_family == AF_INET)
        return ntohl(address.ipv4.sin_addr.s_addr) >> 24 == LOOPBACK_NETWORK;
    const struct in6_addr *ip = &address.ipv6.sin6_addr;
    return IN6_IS_ADDR_LOOPBACK(ip) ||
           (IN6_IS_ADDR_V4MAPPED(ip) && ip->s6_addr[MAPPED_IPV4_AT] == LOOPBACK_NETWORK);
}
