/* A connection that the sentinel opens: it connects, writes once a turn, and hands over whole replies. */
#pragma once

#include "base/buffer.h"

struct outbound;

/* None is called before outbound_open returns, or after outbound_close. Each may close the connection. */
struct outbound_handlers {
    void (*opened)(void *owner);
    void (*replied)(void *owner, struct slice reply);
    /* The connection is closed already, and the owner must forget it. */
    void (*failed)(void *owner, const char *problem);
};

struct outbound *outbound_open(const char *ip, uint16_t port, const struct outbound_handlers *handlers,
                               void *owner);
/* What has been written to its output is still sent, if the socket takes it at once. Accepts NULL. */
void outbound_close(struct outbound *outbound);

/* Once it is open: append commands here. */
struct buffer *outbound_output(struct outbound *outbound);
const char *outbound_local_host(const struct outbound *outbound);

/* Writes what was appended in this turn, and frees what was closed. */
void outbound_end_turn(void);
