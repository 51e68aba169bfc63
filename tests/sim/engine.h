/* What the parts of the simulator's engine share. Worlds need only sim.h. */
#pragma once

#include "sentinel/model.h"
#include "sim/sim.h"

enum event_kind {
    EVENT_CALL,  /* of the engine: runs whatever state its host is in */
    EVENT_TIMER, /* of a model */
    EVENT_DIAL,
    /* These travel on a wire, to ends[side]. */
    EVENT_CONNECTED,
    EVENT_MESSAGE,
    EVENT_CLOSED,
};

struct event {
    struct event *next;
    int64_t at;
    enum event_kind kind;
    struct host *host;
    unsigned life;
    int tag;
    void (*call)(struct sim *sim, struct host *host);
    struct wire *wire;
    int side;
    size_t size;
    uint64_t message[];
};

enum { WHEEL_SLOTS = 1024, LEDGER_EPOCHS = 512, HEALTHY_DISK_MS = 8 };

/* What the checks remember. Hosts are numbered from 1, and 0 is nobody. */
struct ledger {
    uint8_t leader[LEDGER_EPOCHS];
    uint8_t primary[LEDGER_EPOCHS];
    bool is_forced[LEDGER_EPOCHS];
    uint8_t vote[SIM_MAX_HOSTS][LEDGER_EPOCHS];
};

struct engine {
    struct event *first[WHEEL_SLOTS], *last[WHEEL_SLOTS];
    struct wire *wires;
    /* How many faults block each direction. */
    uint8_t cuts[SIM_MAX_HOSTS][SIM_MAX_HOSTS];
    int64_t latency;
    int loss_percent;

    bool has_faults;
    /* The chance that a sentinel dies right after a vote, an election or an order. */
    int ambush_percent;
    /* A fault that no sentinel can survive, to show that the checks can fail. */
    bool disks_lie;
    int64_t quorum;
    struct ledger ledger;
};

/* events.c */
struct event *event_new(enum event_kind kind, struct host *host, size_t size);
void event_schedule(struct sim *sim, struct event *event, int64_t at);
/* Runs and frees a timer or a packet that has arrived, or keeps it while its host is paused. */
void event_hand_to_host(struct event *event);
void event_free_all(struct event *event);
void sim_call_later(struct sim *sim, int64_t delay, void (*call)(struct sim *, struct host *),
                    struct host *host);
void sim_run_for(struct sim *sim, int64_t duration);
void sim_pause(struct host *host);
void sim_resume(struct host *host);

/* network.c */
/* Returns the message, for the caller to fill. The sender's end must be open. */
void *network_send(struct host *from, struct wire *wire, size_t size);
/* These take over the event. */
void network_dial(struct event *event);
void network_deliver(struct event *event);
/* Whether the packet gets through now. If not, the network keeps it. */
bool network_passes(struct event *event);
/* Delivers what waited for a partition to heal or a host to return. */
void network_retransmit(struct sim *sim);
void network_drop_host(struct host *host, bool silently);
/* Both ends see the connection break. */
void network_reset(struct wire *wire);
void network_release(struct sim *sim);

static inline int wire_side(const struct wire *wire, const struct host *host)
{
    return wire->ends[1] == host;
}

/* sentinel_host.c */
/* Adds and configures the sentinels. With `know_each_other` their state lists every member. */
void sentinels_add(struct sim *sim, size_t count, bool know_each_other);
/* NULL while the sentinel is down. */
struct watch *sentinel_watch_of(const struct host *host);
bool sentinel_has_saved(const struct host *host);
void sentinel_set_disk(struct host *host, bool fails, int64_t latency);

/* node_port.c: a data node's end of a sentinel's connection. */
enum packet_kind { PACKET_REQUEST, PACKET_RESPONSE, PACKET_HELLO };

/* What travels on a sentinel's connection. A response to INFO is followed by a report_box. */
struct packet {
    enum packet_kind kind;
    union {
        struct {
            struct request request;
            struct hello hello;
            struct hex_id candidate;
        };
        struct response response;
    };
};

void node_port_receive(struct host *node, struct wire *wire, const struct packet *packet);

/* checks.c */
void check_vote(struct host *voter, int64_t epoch, const struct hex_id *candidate);
void check_restart(struct host *sentinel, const struct watch *watch);
void check_leader(struct host *leader, const struct watch *watch);
void check_configuration(struct host *sentinel, const struct watch *watch);
/* The primary that all running sentinels name and all running nodes follow, or NULL. */
struct host *check_agreement(struct sim *sim);
bool check_discovery(struct sim *sim);

/* faults.c */
void faults_begin(struct sim *sim);
void faults_end(struct sim *sim);
/* Perhaps crashes the sentinel once its present step is over. */
void faults_ambush(struct host *sentinel);

/* run.c */
struct run_options {
    bool is_tracing, disks_lie;
};

struct run_result {
    char failure[512];
    /* From the end of the faults to agreement; and from the end of down-after to a new primary, or -1. */
    int64_t settling_ms, failover_ms;
};

void sim_run(const struct world *world, uint64_t seed, struct run_options options, struct run_result *result);
