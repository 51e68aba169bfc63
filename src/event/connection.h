/* Non-blocking byte streams. All socket I/O goes through here. Descriptors close on exec. */
#pragma once

#include "base/slice.h"
#include "event/loop.h"

#include <sys/types.h>

struct connection {
    struct loop *loop;
    int fd; /* -1 when closed */
    unsigned watched;
    loop_file_handler *handler;
    void *context;
};

/* Results of a read or write, besides a positive count. CONNECTION_FAILED leaves errno set. */
enum { CONNECTION_AGAIN = 0, CONNECTION_ENDED = -1, CONNECTION_FAILED = -2 };

/* Room for an address as text: an IP address or the path of a Unix socket. */
enum { ADDRESS_TEXT_SIZE = 112 };

struct endpoint {
    char host[ADDRESS_TEXT_SIZE];
    uint16_t port; /* 0 for a Unix socket */
};

/* Takes over a non-blocking descriptor. Nothing is watched yet. */
void connection_adopt(struct connection *connection, struct loop *loop, int fd);
/* Starts connecting to a numeric address or a Unix socket, from `source` unless that is NULL or empty.
 * The connection turns writable when the attempt ends; connection_established then tells how.
 * On failure it is left closed. */
bool connection_connect(struct connection *connection, struct loop *loop, const struct endpoint *to,
                        const char *source, struct error *error);
bool connection_established(const struct connection *connection, struct error *error);
void connection_close(struct connection *connection);

/* `events` as for loop_watch; 0 watches nothing. Costs nothing when the setting is unchanged. */
bool connection_watch(struct connection *connection, unsigned events, loop_file_handler *handler,
                      void *context);

ssize_t connection_read(struct connection *connection, void *into, size_t most);
ssize_t connection_write(struct connection *connection, struct slice bytes);
ssize_t connection_write_parts(struct connection *connection, const struct slice *parts, size_t count);

bool connection_peer(const struct connection *connection, struct endpoint *peer);
bool connection_local(const struct connection *connection, struct endpoint *local);
/* Probes a silent TCP peer after `seconds`. */
void connection_keep_alive(struct connection *connection, int seconds);

/* Whether this is a loopback address or a Unix socket. */
bool endpoint_is_local(const struct endpoint *endpoint);

/* Listening sockets. These return a non-blocking descriptor, or -1 with errno kept.
 * `host` is a name or an address; "*" and "::*" mean every IPv4 and IPv6 address. */
int listen_tcp(const char *host, uint16_t port, int backlog, struct error *error);
/* Replaces a stale socket file. Permissions of 0 leave them to the umask. */
int listen_unix(const char *path, mode_t permissions, int backlog, struct error *error);
/* The next waiting connection, with TCP_NODELAY set; or -1 with errno. */
int listen_accept(int listener, struct endpoint *peer);
