/* What a sentinel says and hears, as plain values. wire.h maps them to Redis's protocol, and the simulator
 * passes them as they are. Pointers in a message are borrowed for the call that carries it. */
#pragma once

#include "sentinel/address.h"
#include "service/sync_report.h"

enum { HEX_ID_LEN = 40 };

/* A run id, a sentinel's id or a replication id. Empty when unknown. */
struct hex_id {
    char text[HEX_ID_LEN + 1];
};

static inline bool hex_id_is_set(const struct hex_id *id)
{
    return id->text[0] != '\0';
}

/* An unknown id equals nothing. */
static inline bool hex_id_equal(const struct hex_id *a, const struct hex_id *b)
{
    return hex_id_is_set(a) && memcmp(a->text, b->text, HEX_ID_LEN) == 0;
}

/* Takes any 40 letters and digits, since operators choose `sentinel myid` by hand. */
bool hex_id_parse(struct slice text, struct hex_id *id);

/* A sentinel's announcement of itself and of its configuration for one group. */
struct hello {
    /* In a request the host may be NULL, for the local address of the connection. */
    struct address from;
    struct hex_id id;
    int64_t current_epoch;
    const char *group;
    struct address primary;
    int64_t config_epoch;
};

enum request_kind {
    /* To nodes and peers. */
    REQUEST_PING,
    REQUEST_HELLO, /* .hello */

    /* To peers. */
    REQUEST_IDENTIFY,
    REQUEST_BRAND,
    REQUEST_OPINION, /* on the primary at .target; with .candidate, also a vote in .epoch */
    REQUEST_VIEW,    /* of .group */

    /* To any node. */
    REQUEST_INFO,
    REQUEST_KILL_SCRIPT,
    REQUEST_BECOME_PRIMARY,
    REQUEST_BECOME_REPLICA, /* of .target */
    REQUEST_SWAP, /* roles with the replica at .target, within .duration; with .force, after it in any case */
    REQUEST_ABORT_SWAP,
    REQUEST_PAUSE, /* writes, for .duration */
    REQUEST_UNPAUSE,

    /* To Redoubt nodes: docs/node-protocol.md. */
    REQUEST_WATCH,
    REQUEST_CONFIRM,
    REQUEST_FENCE,     /* .epoch, .leader */
    REQUEST_PROMOTE,   /* .epoch, .leader, .force */
    REQUEST_FOLLOW,    /* .epoch, .target */
    REQUEST_HAND_OVER, /* .epoch, .target */
};

struct request {
    enum request_kind kind;
    const char *group;
    struct address target;
    int64_t epoch;
    const struct hex_id *candidate;
    const struct hello *hello;
    uint64_t leader;
    int64_t duration;
    bool force;
    /* With a change of role: disconnect the node's clients, so that they ask a sentinel again. */
    bool close_clients;
};

enum node_role { ROLE_UNKNOWN, ROLE_PRIMARY, ROLE_REPLICA };

/* A data node's INFO. */
struct node_report {
    struct hex_id run_id;
    enum node_role role;
    int64_t uptime_s;
    bool loading;
    /* Its replication id, the one before it, and how much of that history it has. */
    struct hex_id history;
    struct hex_id earlier_history;
    int64_t offset;
    /* It is in the middle of a FAILOVER command. */
    bool swapping;
    const struct address *replicas;
    size_t replica_count;

    /* Of a replica. */
    struct address upstream;
    bool link_up;
    int64_t link_down_ms; /* negative if the link was never up */
    bool syncing;
    bool never_synced;
    int64_t priority; /* negative if not given, as by a primary */
    bool unannounced;

    /* Of a Redoubt node, and `sync` is NULL for any other. */
    const struct sync_report *sync;
    bool unconfirmed;
    bool refuses_sync;
};

/* The answer to REQUEST_OPINION. */
struct opinion {
    bool primary_is_down;
    /* The last vote; `leader` is empty if there is none, or if it is not known or not saved. */
    struct hex_id leader;
    int64_t leader_epoch;
};

enum peer_activity { PEER_IDLE, PEER_STANDING, PEER_PROMOTING, PEER_REPOINTING };

/* The answer to REQUEST_VIEW. */
struct view {
    struct address primary;
    int64_t config_epoch;
    enum peer_activity activity;
};

enum reply_status {
    STATUS_OK,
    /* -LOADING and -MASTERDOWN: errors, but from a healthy server. */
    STATUS_LOADING,
    STATUS_MASTER_DOWN,
    STATUS_BUSY,
    /* Any other error, or a reply of the wrong form. */
    STATUS_FAILED,
};

struct response {
    enum reply_status status;
    /* The text of an error, or NULL. */
    const char *problem;
    /* With STATUS_OK, by the kind of request. */
    union {
        const struct node_report *report;
        struct opinion opinion;
        struct view view;
        struct hex_id id;
        bool is_redoubt;
    };
};
