/* The listening sockets, and the options `port`, `bind` and `unixsocket`. */
#pragma once

#include "base/core.h"

uint16_t listeners_port(void);
/* `bind-source-addr`, for connection_connect: NULL when not set. */
const char *listeners_source_address(void);
/* Closes the descriptors and leaves the loop and the socket file alone, as a forked child must. */
void listeners_close_in_child(void);
