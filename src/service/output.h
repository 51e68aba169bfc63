/* A client's output. It leaves in one write for each client, at the end of the turn. */
#pragma once

#include "service/client.h"

enum client_class { CLASS_NORMAL, CLASS_REPLICA, CLASS_PUBSUB, CLASS_COUNT };

/* One class of client-output-buffer-limit. 0 means no limit. */
struct output_limit {
    int64_t hard_bytes, soft_bytes, soft_seconds;
};
const struct output_limit *output_limit_of(enum client_class kind);

/* Also closes a client whose output is over its limit. */
void client_schedule_flush(struct client *client);
/* Closes, logs and counts a client whose output is too large. */
void client_close_for_output(struct client *client);
/* Sends encoded bytes that answer no command, such as a message. If a command of this client is running,
 * they follow its reply. */
void client_push(struct client *client, struct slice bytes);

static inline size_t client_output_size(const struct client *client)
{
    return client->output.len - client->output_start;
}

/* How many bytes were ever queued for the client. */
static inline uint64_t client_output_position(const struct client *client)
{
    return client->output_base + client->output.len;
}

#define OUTPUT_UNLIMITED UINT64_MAX
/* Holds back the output from `position` on. Held bytes count against the limits. */
void client_hold_output_from(struct client *client, uint64_t position);

/* While a before_replies hook must come first, as the append-only file's does, nothing leaves early. */
void output_wait_for_turn_end(bool waits);

/* For the service. A large reply is cheaper to write while it is still in the processor's cache. */
enum { OUTPUT_WORTH_AN_EARLY_FLUSH = 64 * 1024 };
void client_flush_early(struct client *client);
/* Writes what is scheduled. */
void output_flush_all(void);
void output_forget(struct client *client);
/* About once a second: applies the soft limit and frees an idle buffer. */
void output_look_after(struct client *client);
