/* Where a server listens. */
#pragma once

#include "base/slice.h"

enum { HOST_SIZE = 256, PLACE_TEXT_SIZE = HOST_SIZE + 8 };

/* With a port of 0, `host` is the path of a Unix socket. */
struct place {
    char host[HOST_SIZE];
    uint16_t port;
};

/* These fail on a host that is empty, too long or not printable, and on a port outside 1 to 65535. */
bool place_set_host(struct place *place, struct slice host);
bool place_set_port(struct place *place, struct slice port);
/* "host", "host:port", "[::1]:port" or "::1". Without a port, the present one stays. */
bool place_parse(struct place *place, struct slice text);
const char *place_format(const struct place *place, char out[PLACE_TEXT_SIZE]);
#define PLACE_TEXT(place) place_format(place, (char[PLACE_TEXT_SIZE]){0})
