/* All that a sentinel knows. Drivers may read it, and change it through machine.h and directives.h.
 *
 * Times are milliseconds on the sentinel's own clock, which stands still while the process is stalled, so
 * that a stall never counts as somebody else's silence. Stamps come from one counter, and order the things
 * that happen within a millisecond. */
#pragma once

#include "base/list.h"
#include "base/log.h"
#include "base/random.h"
#include "ds/dict.h"
#include "sentinel/message.h"

/* Later than any time, and safe to add a duration to. */
#define NEVER (INT64_MAX / 4)
/* The longest duration that a setting may have: about 35 years. */
#define DURATION_MAX (INT64_C(1) << 40)

enum { WATCH_MAX_NODES = 256, WATCH_MAX_PEERS = 256, WATCH_NAME_MAX_LEN = 512 };

struct watch;
struct member;

enum link_state { LINK_CLOSED, LINK_OPENING, LINK_OPEN };

struct pending {
    enum request_kind kind;
    struct member *member; /* NULL once the member is gone */
    uint64_t stamp;
    int64_t sent_at;
};

/* A command connection. A node has its own; the groups that share a peer share the link to it. */
struct link {
    struct list_link in_sentinel;
    struct address address; /* the host is owned */
    char ip[IP_TEXT_SIZE];  /* what a name last resolved to, an IPv6 address in its short form, or empty */
    struct watch *node_of;  /* NULL for a link to a peer */
    size_t users;
    void *transport; /* the driver's */

    enum link_state state;
    int64_t attempted_at;
    uint64_t opened_stamp;
    bool is_greeted;
    /* A ring of the requests that await replies. */
    struct pending *queue;
    size_t queue_first, queue_length, queue_capacity;

    bool ping_is_pending;
    int64_t pinged_at;
    /* Since the first PING or lost connection that no valid reply has followed; NEVER if there is none. */
    int64_t silent_since;
    enum reply_status last_ping_status;
    /* These two are on the driver's clock, and start as the time of creation. */
    int64_t replied_at, valid_reply_at;
    bool was_ever_valid;

    /* What the peer at the other end says that it is. */
    struct hex_id peer_id;
    bool peer_is_redis;
};

/* The stamps of the last request of one kind and of the last that was answered. */
struct exchange {
    uint64_t asked, answered;
    int64_t asked_at;
};

/* What data nodes and peers have in common. */
struct member {
    struct watch *watch;
    struct link *link;
    bool is_peer;
    struct hex_id id;
    /* No valid reply for down-after-milliseconds. */
    bool is_silent;
    /* Subjectively down: silent, or answering but of no use in its role. */
    bool is_down;
    int64_t down_since;
    struct exchange hello;
};

enum belonging {
    BELONGING_MEMBER,
    /* A new process that follows a stranger. It gets some time to show whose it is. */
    BELONGING_DOUBTFUL,
    BELONGING_FOREIGN,
    /* Another address of a node that is already known. */
    BELONGING_ALIAS,
};

enum repoint_progress { REPOINT_WAITING, REPOINT_SENT, REPOINT_IN_PROGRESS, REPOINT_DONE };

struct node {
    struct member member;

    /* The last report, if `role` is known. It owns `upstream.host` and `sync`, and lists no replicas. */
    struct node_report report;
    uint64_t report_stamp;
    int64_t reported_at;
    struct exchange info;
    /* Reports asked for before this are to be replaced at once. */
    uint64_t outdated_stamp;
    uint64_t watched_stamp;
    int64_t role_since;
    /* When its report last changed in a way that makes more changes likely. */
    int64_t changed_at;
    enum belonging belonging;
    /* The process is not the one that was first seen here, and has shown no tie to the group yet. */
    bool is_newcomer;
    /* This process was a replica, or has had one in step, so it holds the group's data. */
    bool is_vouched_for;
    bool is_listed_by_primary, is_listed_by_ip;
    int64_t restarted_at; /* NEVER once it has finished loading */
    uint64_t restarted_stamp;
    bool script_kill_sent;

    struct exchange order;
    bool order_failed;
    enum repoint_progress repointing;

    /* Since when it has needed an order from the repair, or a stamp of 0. */
    uint64_t astray_stamp;
    int64_t astray_since, repair_at;
};

struct peer {
    struct member member;
    int64_t heard_at;

    struct exchange question;
    int64_t said_down_at; /* NEVER if its last word was that the primary is up */
    struct hex_id voted_for;
    int64_t voted_epoch;

    struct exchange view;
    bool has_view;
    int64_t config_epoch;
    enum peer_activity activity;
};

/* A round of questions, whose answers count if they were asked after `stamp`. A stamp of 0 is no round. */
struct round {
    uint64_t stamp;
    int64_t started_at;
};

struct vote {
    int64_t epoch;
    struct hex_id leader; /* not saved, so empty after a restart */
    int64_t cast_at;
    uint64_t state_version;
};

enum failover_state {
    FAILOVER_NONE,
    FAILOVER_ELECTION,
    FAILOVER_SELECT,
    FAILOVER_SWAP,  /* planned: the primary trades places with the target */
    FAILOVER_DRAIN, /* planned: the target catches up with the paused primary */
    FAILOVER_FENCE,
    FAILOVER_PROMOTE,
    FAILOVER_REPOINT,
};

/* An operator's SENTINEL FAILOVER. */
struct plan {
    bool exists;
    bool force;
    struct node *target; /* or NULL for the best */
    int attempts;
};

struct failover {
    enum failover_state state;
    int64_t epoch;
    int64_t started_at;
    struct round step; /* since the state was entered */
    struct plan plan;
    /* An operator's failover that went ahead without a majority. */
    bool is_unelected;
    struct node *chosen;
    /* The old primary of a planned failover: while it holds writes, and once it has become a replica. */
    struct node *paused, *swapped;
    /* Synchronous mode. */
    bool is_fenced;
    bool lacks_proof;
    struct node *source; /* of a hand-over */
    int64_t stuck_since;
};

/* When to stand for election. */
struct candidacy {
    /* Since when the group has needed a leader, or NEVER. */
    int64_t needed_since;
    /* Since when a synchronous group has seemed leaderless although its primary answers. */
    int64_t leaderless_since;
    struct round leaderless_check;
    int64_t not_before;
    int64_t failed_at;
    int failures;
    bool was_hopeless;
    int64_t jitter;
    struct round survey;
};

struct renamed_command {
    char *name, *replacement;
};

/* Texts are owned, and NULL when unset. */
struct watch_settings {
    int64_t quorum;
    int64_t down_after;
    int64_t failover_timeout;
    int64_t parallel_syncs;
    int64_t reboot_down_after;
    char *auth_user, *auth_pass;
    char *notification_script, *reconfig_script;
    struct renamed_command *renamed;
    size_t renamed_count;
};

/* One monitored group. */
struct watch {
    struct sentinel *sentinel;
    char *name;
    struct watch_settings settings;
    int64_t due;

    /* `nodes` includes the primary. */
    struct node **nodes;
    size_t node_count;
    struct node *primary;
    struct peer **peers;
    size_t peer_count;

    int64_t config_epoch;
    int64_t started_at;
    /* Hellos and reports from before this stamp are older than the configuration. */
    uint64_t announce_stamp;
    /* Opinions asked before this were about another primary or another outage. */
    uint64_t outage_stamp;
    /* The replication id of the primary when it was last known to be sound. */
    struct hex_id history;

    bool is_objectively_down;
    int64_t objectively_down_since;
    bool primary_lost_data;
    struct vote vote;
    struct candidacy candidacy;
    struct failover failover;
    struct round audit;

    /* Warnings that have been given and still hold. */
    bool warned_of_majority, warned_of_redis_peer, warned_of_refusal, warned_of_address;
};

/* The periods of SENTINEL DEBUG. */
struct timing {
    int64_t info_period;
    int64_t ping_period;
    int64_t ask_period;
    int64_t publish_period;
    int64_t default_down_after;
    int64_t default_failover_timeout;
    int64_t tilt_trigger;
    int64_t tilt_period;
    int64_t reconf_timeout;
    int64_t link_reconnect_period;
    int64_t election_timeout;
    int64_t script_max_runtime;
    int64_t script_retry_delay;
};

/* Texts are owned, and NULL when unset. */
struct sentinel_settings {
    char *announce_ip;
    int64_t announce_port;
    char *user, *pass;
    bool resolve_hostnames, announce_hostnames;
    bool deny_scripts_reconfig;
};

/* An answer that waits until its vote is on disk. */
struct held_answer {
    uint64_t asker;
    uint64_t state_version;
    struct opinion opinion;
};

struct action;

struct sentinel {
    void (*act)(void *context, const struct action *action);
    void *context;
    struct rng rng;

    struct hex_id id;
    uint16_t port;
    int64_t current_epoch;
    struct sentinel_settings settings;
    struct timing timing;

    struct watch **watches;
    size_t watch_count;
    struct dict watches_by_name;
    struct linked_list links;

    bool is_started;
    int64_t now, due;
    /* The driver's clock less the sentinel's. */
    int64_t stalled;
    uint64_t stamps;
    bool is_tilted;
    int64_t tilted_at;
    int64_t last_stall; /* of those that caused a TILT */

    /* Counts changes to what must survive a restart. */
    uint64_t state_version, announced_version, saved_version, failed_version;
    struct held_answer *held;
    size_t held_count;
};
