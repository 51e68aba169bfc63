/* Socket addresses to and from text. Nothing here looks a name up. */
#pragma once

#include "event/connection.h"

#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/un.h>

struct socket_address {
    union {
        struct sockaddr any;
        struct sockaddr_in ipv4;
        struct sockaddr_in6 ipv6;
        struct sockaddr_un path;
        struct sockaddr_storage storage;
    };
    socklen_t size;
};

/* Fails unless `host` is an IPv4 or IPv6 address. */
bool address_from_ip(struct socket_address *address, const char *host, uint16_t port);
/* Fails, with errno, when the path is too long. */
bool address_from_path(struct socket_address *address, const char *path);
bool address_to_endpoint(const struct socket_address *address, struct endpoint *endpoint);

/* The two ends of a socket. The peer of a Unix socket is named by the socket's path. */
bool address_of_local_end(int fd, struct endpoint *local);
bool address_of_peer(int fd, struct endpoint *peer);
