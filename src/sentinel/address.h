/* Where a node or a sentinel listens. */
#pragma once

#include "base/slice.h"

enum { HOST_MAX_LEN = 255, IP_TEXT_SIZE = 64 };

/* The host is a name or an IP address, and is borrowed. */
struct address {
    const char *host;
    uint16_t port;
};

/* The two arguments of "%s %u" or "%s:%u". */
#define ADDRESS_FORMAT(address) (address).host, (unsigned)(address).port

/* Only letters, digits and `._-:%`, so that a host is one word in every message and file. */
bool address_host_is_valid(struct slice host);
bool address_host_is_numeric(const char *host);
/* In any letter case, and in any spelling of an IPv6 address. */
bool address_hosts_equal(const char *a, const char *b);
/* Writes an IPv6 address as sockets report it. Any other host leaves `ip` alone. */
void address_shorten_ipv6(const char *host, char ip[IP_TEXT_SIZE]);
/* From 1 to 65535. */
bool address_parse_port(struct slice text, uint16_t *port);
/* Fails unless both parts are valid. The host is copied to `storage`. */
bool address_parse(struct slice host, struct slice port, char storage[HOST_MAX_LEN + 1],
                   struct address *address);
