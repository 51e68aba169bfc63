/* The messages of message.h in Redis's protocol: bytes in, bytes out. Whatever is read is untrusted. */
#pragma once

#include "base/buffer.h"
#include "sentinel/model.h"

#define HELLO_CHANNEL "__sentinel__:hello"

/* Appends the commands for a request and returns how many. The reply to the first is the response, and the
 * other replies mean nothing. `settings` gives renamed commands, and is NULL towards a peer. */
size_t wire_write_request(struct buffer *out, const struct request *request,
                          const struct watch_settings *settings, const char *local_host);

/* Room for what a parsed message points at. It is large, and only the parts in use are touched. */
struct wire_storage {
    struct node_report report;
    struct sync_report sync;
    struct address replicas[WATCH_MAX_NODES];
    char replica_hosts[WATCH_MAX_NODES][HOST_MAX_LEN + 1];
    char hosts[2][HOST_MAX_LEN + 1];
    char text[WATCH_NAME_MAX_LEN + 1];
    /* The text of a response to REQUEST_INFO, inside the reply. */
    struct slice info;
};

/* `reply` is one whole reply. */
struct response wire_read_response(enum request_kind kind, struct slice reply, struct wire_storage *storage);
bool wire_read_hello(struct slice text, struct hello *hello, struct wire_storage *storage);
/* Fills `storage->report`. Fails without a run id and a role, or with a malformed field that matters. */
bool wire_read_report(struct slice info, struct wire_storage *storage);
