/* Redoubt's data nodes and their clients. The decisions are the server's own code: standing, commit and
 * lineage. What surrounds them here mirrors src/repl, with entries in place of bytes. */
#pragma once

#include "repl/commit.h"
#include "repl/lineage.h"
#include "sim/history.h"

/* Faults in the rules, to show that the checker can fail. SIM_PLANT names one. */
enum planted_bug { PLANT_NONE, PLANT_NO_FENCE, PLANT_OFFSETS_ONLY, PLANT_RESTARTED_WITNESS };

struct redoubt_group {
    struct history history;
    enum planted_bug bug;
    /* The `sync-replicas` that the operator wants. */
    size_t wanted;
    /* More nodes may fail at once than the promise covers. The group must then refuse, not guess. */
    bool is_reckless;
    int ambush_percent;
    /* So much was lost that the group may wait for FORCE; and it was given, which ends the promise. */
    bool may_be_stuck, is_forced;
    int64_t calm_since, acknowledged_at;
};

enum { MOST_DOWNSTREAM = 12, MOST_HELD = 256 };

struct downstream {
    struct wire *wire;
    struct roster_member member;
    bool is_attached;
};

struct held_reply {
    struct wire *wire;
    const struct entry *tip;
    int64_t since;
};

struct saved_data {
    const struct entry *tip;
    struct lineage lineage;
};

enum follow_state { LINK_DOWN, LINK_CONNECTING, LINK_TRANSFER, LINK_UP };

/* What a restart forgets. */
struct redoubt_process {
    struct standing standing;
    struct commit commit;
    struct saved_data data;
    bool has_synced;

    struct downstream replicas[MOST_DOWNSTREAM];
    struct held_reply held[MOST_HELD];
    size_t held_count;
    int64_t paused_until, unconfirmed_until, swap_deadline;
    struct host *swap_target;

    struct wire *link;
    enum follow_state link_state;
    enum link_reason reason;
    bool is_commanded, is_refusing, was_linked;
    struct hex_id source_run_id, linked_run_id;
    int64_t link_down_at, connecting_since;
};

struct redoubt_node {
    /* The config file. `upstream` is NULL for a primary. */
    struct host *upstream;
    int64_t priority;
    size_t wanted;
    /* The disk. An older snapshot is what a restart without the latest data may find. */
    struct pledge pledge;
    struct saved_data older;
    bool was_witness, loses_disk;
    /* The sentinels may leave it to the operator: it joined at a primary that was then deposed, or it came
     * back empty and looks like another group's primary because such a node follows it. */
    bool may_be_stranger;

    struct redoubt_process process;
};

enum message_kind {
    MESSAGE_WRITE,
    MESSAGE_READ,
    MESSAGE_DONE,
    MESSAGE_REFUSED,

    MESSAGE_LINK,
    MESSAGE_GREETING,
    MESSAGE_PSYNC,
    MESSAGE_CONTINUE,
    MESSAGE_FULL_SYNC,
    MESSAGE_SNAPSHOT,
    MESSAGE_ENTRY,
    MESSAGE_ACK,
};

struct message {
    enum message_kind kind;
    uint64_t node;
    /* An entry, a snapshot, or how far a replica has come. */
    struct saved_data data;
    /* PSYNC FAILOVER; or the source is a primary. */
    bool flag;
};

enum { TIMER_TICK, TIMER_CONNECT };

static inline struct redoubt_group *group_of(const struct host *host)
{
    return host->sim->world_state;
}

static inline struct redoubt_node *node_of(const struct host *host)
{
    return host->state;
}

static inline struct redoubt_process *process_of(const struct host *host)
{
    return &node_of(host)->process;
}

static inline void send_message(struct host *host, struct wire *wire, struct message message)
{
    sim_send(host, wire, &message, sizeof message);
}

extern const struct model redoubt_node_model, redoubt_client_model;

/* redoubt_node.c */
void redoubt_follow(struct host *host, struct host *upstream, enum link_reason reason);
void redoubt_lead_alone(struct host *host);
struct roster_member redoubt_member(const struct host *host, uint64_t node);

/* redoubt_ambush.c: perhaps cuts the primary off or kills it, and another node with it. */
void redoubt_ambush(struct host *primary);

/* redoubt_primary.c */
void primary_begin(struct host *host, bool announce);
void primary_serve_client(struct host *host, struct wire *wire, const struct message *message);
void primary_end_turn(struct host *host, bool reviews_roster);
/* Closes the clients whose replies have been held since `latest` or before. */
void primary_close_held(struct host *host, int64_t latest);

/* redoubt_link.c */
void link_connect(struct host *host);
void link_drop(struct host *host);
void link_acknowledge(struct host *host);
void link_connected(struct host *host, struct wire *wire);
void link_received(struct host *host, struct wire *wire, const struct message *message);
void link_closed(struct host *host, struct wire *wire);
/* Makes `entry` the node's last, and sends it to its replicas. */
void link_append(struct host *host, const struct entry *entry);
void link_drop_replicas(struct host *host, const struct wire *spared);
