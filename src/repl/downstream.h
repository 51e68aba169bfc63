/* The replicas that copy from this node. Each reads the shared backlog at its own pace. */
#pragma once

#include "repl/backlog.h"
#include "service/client.h"
#include "service/roster.h"

enum replica_state {
    /* It has sent REPLCONF, but not yet asked for data. */
    REPLICA_INTRODUCING,
    REPLICA_AWAITS_SNAPSHOT,
    /* A child writes its snapshot to a file. */
    REPLICA_AWAITS_FILE,
    REPLICA_RECEIVING,
    /* It finds the end of a diskless snapshot by the mark, so nothing may follow that until it answers. */
    REPLICA_LOADING,
    REPLICA_ONLINE,
};

struct replica;

/* Whoever makes a replica's snapshot. */
struct snapshot_sender {
    /* Sends some of it in REPLICA_RECEIVING, and may free the replica. Returns whether to call again when the
     * connection is writable. */
    bool (*send)(struct replica *replica);
    /* The replica has left the list and is about to be freed. */
    void (*forget)(struct replica *replica);
};

struct replica {
    struct client *client;
    struct list_link link;
    enum replica_state state;
    /* The id is 0 unless it is Redoubt. */
    struct roster_member member;
    struct endpoint local;
    int rdb_version;
    bool takes_eof_mark, takes_new_id, uses_psync, snapshot_only, functions_only;

    /* Protocol lines that go before the snapshot or the stream. */
    struct buffer preamble;
    /* NULL until a snapshot is begun for it. */
    const struct snapshot_sender *sender;
    /* The snapshot's file, or -1 when it comes through the pipe; and how much of either has been sent. */
    int file;
    int64_t file_size, sent;
    struct backlog_reader reader;

    /* What it has applied, and what it has fsynced. */
    int64_t acked, synced;
    int64_t heard_ms, progress_ms, over_soft_limit_ms;
};

/* Those that have asked for data, linked by `link`. */
const struct linked_list *downstream_replicas(void);

static inline struct replica *replica_at(struct list_link *link)
{
    return CONTAINER_OF(link, struct replica, link);
}

/* False for a client that is a replication link already, or has no connection. */
static inline bool downstream_may_introduce(const struct client *client)
{
    return !(client->flags & (CLIENT_REPLICA | CLIENT_REPLAYING | CLIENT_INTERNAL));
}

/* The client's record, made on first use. */
struct replica *downstream_introduce(struct client *client);
/* The client is a replica from now on, and its commands get no replies. */
void downstream_attach(struct replica *replica, enum replica_state state);
/* Sends the stream from where the replica's reader stands. */
void downstream_put_online(struct replica *replica);
/* `held` is what counts in synchronous mode, or -1. */
void downstream_take_ack(struct replica *replica, int64_t applied, int64_t synced, int64_t held);
/* Asks all replicas to acknowledge now. */
void downstream_request_acks(void);

/* How much of the stream is kept for it. */
int64_t downstream_unread_bytes(const struct replica *replica);
/* Writes to the replica's connection and returns how many bytes went, or -1 after dropping it. */
ssize_t downstream_send(struct replica *replica, const struct slice *parts, size_t count);
/* Closes the connection and frees the record. `why` is logged unless it is NULL. */
void downstream_drop(struct replica *replica, const char *why);
/* For a change of role or history. The client whose command is running is spared. */
void downstream_drop_all(void);

void downstream_write_info(struct buffer *out);
