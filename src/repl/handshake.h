/* The replica's side of the conversation that opens a replication link, up to the first byte of the
 * snapshot or the stream. Bytes in, bytes out: no I/O. */
#pragma once

#include "repl/lineage.h"
#include "service/sync_report.h"

enum { PAYLOAD_MARK_LEN = 40, HANDSHAKE_LONGEST_REPLY = 64 * 1024 };

struct handshake_settings {
    const char *user, *password; /* empty for none */
    const char *announced_host;  /* empty for none */
    uint16_t port;
    uint64_t node;
    int rdb_version;
};

/* What a Redoubt node says about itself in answer to REPLCONF REDOUBT LINK. */
struct link_greeting {
    struct replication_id run_id;
    bool is_primary;
    struct lineage lineage;
    struct sync_report report;
};

void link_greeting_format(const struct link_greeting *greeting, struct buffer *out);

enum handshake_step {
    AWAIT_PONG,
    AWAIT_AUTH,
    AWAIT_PORT,
    AWAIT_HOST,
    AWAIT_CAPABILITIES,
    AWAIT_GREETING,
    AWAIT_OWNER,
    AWAIT_PSYNC,
    AWAIT_PAYLOAD,
};

struct handshake {
    enum handshake_step step;
    bool sends_auth, sends_host;
    /* The requests that follow the PING. */
    struct buffer introduction;

    bool is_redoubt;
    struct link_greeting greeting;
    /* From +FULLRESYNC, or the id from +CONTINUE, which may be empty. */
    struct replication_id id;
    int64_t offset;
    /* The snapshot has this size or, when that is -1, ends with the mark. */
    int64_t payload_size;
    char payload_mark[PAYLOAD_MARK_LEN];
};

enum handshake_event {
    HANDSHAKE_NEEDS_INPUT,
    HANDSHAKE_FAILED,
    /* `is_redoubt` and `greeting` are known. The owner hangs up or calls handshake_request_data. */
    HANDSHAKE_INTRODUCED,
    /* The rest of the input is the stream. */
    HANDSHAKE_CONTINUES,
    /* A snapshot will come. The owner hangs up or goes on feeding input. */
    HANDSHAKE_FULL_SYNC,
    /* The rest of the input is the snapshot. */
    HANDSHAKE_PAYLOAD,
};

/* Bytes to send are appended to `out`. */
void handshake_start(struct handshake *handshake, const struct handshake_settings *settings,
                     struct buffer *out);
/* Takes replies from the front of `input`, up to the next event. */
enum handshake_event handshake_feed(struct handshake *handshake, struct slice *input, struct buffer *out,
                                    struct error *error);
/* Asks for the stream after `offset` bytes of `id`, or for everything if `id` is NULL. With `failover` the
 * peer is also told to become the primary. */
void handshake_request_data(struct handshake *handshake, const struct replication_id *id, int64_t offset,
                            bool failover, struct buffer *out);
/* Accepts a zeroed handshake. */
void handshake_release(struct handshake *handshake);
