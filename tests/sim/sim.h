/* A deterministic simulator: hosts, virtual time and a network, all driven by one seed.
 *
 * Sentinels are the real state machine. A `world` supplies the data nodes and any clients, as hosts with a
 * `model`. A run lets the group form, injects faults, stops them, and then requires agreement.
 * Take all randomness from sim_random and all time from `sim->now`. */
#pragma once

#include "base/random.h"
#include "sentinel/message.h"

enum { SIM_MAX_HOSTS = 24, SIM_MAX_NODES = 8, SIM_MAX_SENTINELS = 7 };

#define SIM_GROUP "group"

struct sim;
struct host;

/* A TCP connection. Each direction keeps its order. Loss and partitions delay what is sent, and a close
 * arrives behind it. The structure stays valid until the run ends. */
struct wire {
    /* ends[0] connected to ends[1]. */
    struct host *ends[2];
    /* For the models, one for each end. */
    void *tags[2];

    /* The engine's. */
    bool is_open[2];
    bool is_from_sentinel;
    int64_t last_arrival[2];
    struct event *parked[2], *last_parked[2];
    struct wire *next, *next_of[2];
};

/* An answer to INFO, with room for what it points at. `report` starts zeroed, with `replicas` pointing here,
 * and the rest does not. Host texts must last as long as the run: take them from a host's `address`. */
struct report_box {
    struct node_report report;
    struct address replicas[SIM_MAX_NODES];
    struct sync_report sync;
};

/* How a kind of host behaves. Nothing is called while the host is down or paused, and timers and
 * connections do not outlive a crash. Any member but `start` may be NULL. */
struct model {
    /* The first start and each restart. `host->state` survives, so the model decides what a crash loses. */
    void (*start)(struct host *host, bool without_data);
    void (*crash)(struct host *host);
    /* Frees `host->state`, when the run ends. */
    void (*release)(struct host *host);
    void (*timer)(struct host *host, int tag);

    /* sim_connect succeeded. The other end learns of a connection from its first message. */
    void (*connected)(struct host *host, struct wire *wire);
    void (*received)(struct host *host, struct wire *wire, const void *message, size_t size);
    /* The other end closed, reset or refused it. Not called for sentinels' connections. */
    void (*closed)(struct host *host, struct wire *wire);

    /* Of a data node. The engine relays hellos itself. */
    void (*report)(struct host *host, struct report_box *box);
    /* Answers PING and every order. For `close_clients` the engine closes the other sentinels' connections.
     */
    enum reply_status (*obey)(struct host *host, const struct request *request);
};

enum host_kind { HOST_NODE, HOST_SENTINEL, HOST_CLIENT };

struct host {
    struct sim *sim;
    enum host_kind kind;
    size_t index; /* in sim->hosts */
    char name[8]; /* n0, s0, c0 */
    struct address address;
    const struct model *model;
    void *state;

    bool is_up, is_paused;
    /* Down for good, unless the world starts it again. */
    bool is_retired;
    /* New at each start. */
    struct hex_id run_id;
    int64_t started_at;

    /* The engine's. */
    char ip[16];
    unsigned life;
    bool is_reachable;
    struct hex_id sentinel_id;
    struct wire *wires;
    struct event *held, *last_held;
};

/* Any member but `name` and `populate` may be NULL. */
struct world {
    const char *name;
    /* Adds the nodes, the primary first, and any clients. The engine starts them and adds the sentinels. */
    void (*populate)(struct sim *sim);
    /* Whether the group is ready for faults, once the sentinels know every member. */
    bool (*is_formed)(struct sim *sim);
    /* Asked as a node restarts. If it agrees, the node starts without its data. NULL means never. */
    bool (*may_lose_data)(struct host *node);
    /* A fault of the world's own, such as a change of membership. Called now and then while faults last. */
    void (*disturb)(struct sim *sim);
    /* What the world requires, besides agreement on `primary` with every node following it. */
    bool (*is_settled)(struct sim *sim, struct host *primary);
    /* Whether the settled group must survive the loss of its primary, which is then tested. */
    bool (*can_fail_over)(struct sim *sim, struct host *primary);
    /* The last checks. */
    void (*conclude)(struct sim *sim, struct host *primary);
    /* Frees `sim->world_state`. */
    void (*release)(struct sim *sim);
};

void sim_register_world(const struct world *world);

#define WORLD(world_name, ...) \
    __attribute__((constructor)) static void register_world_##world_name(void) \
    { \
        static const struct world world = {.name = #world_name, __VA_ARGS__}; \
        sim_register_world(&world); \
    }

struct sim {
    uint64_t seed;
    int64_t now;
    struct rng rng;
    const struct world *world;
    void *world_state;
    /* Faults have stopped. */
    bool is_calm;
    bool is_tracing;
    int64_t down_after;

    struct host hosts[SIM_MAX_HOSTS];
    size_t host_count;
    struct host *nodes[SIM_MAX_NODES], *sentinels[SIM_MAX_SENTINELS];
    size_t node_count, sentinel_count;

    /* The first broken promise, which ends the run; or empty. */
    char failure[512];

    struct engine *engine;
};

/* From `low` to `high`, both included. */
static inline int64_t sim_random(struct sim *sim, int64_t low, int64_t high)
{
    return low + (int64_t)rng_below(&sim->rng, (uint64_t)(high - low + 1));
}

static inline bool sim_chance(struct sim *sim, int percent)
{
    return sim_random(sim, 0, 99) < percent;
}

struct hex_id sim_random_id(struct sim *sim);

void sim_fail(struct sim *sim, const char *format, ...) PRINTF_LIKE(2, 3);
void sim_print(const struct sim *sim, const char *who, const char *format, ...) PRINTF_LIKE(3, 4);
/* A line of the trace. The arguments are evaluated only while tracing. */
#define TRACE(host, ...) \
    ((host)->sim->is_tracing ? sim_print((host)->sim, (host)->name, __VA_ARGS__) : (void)0)
/* Counts how often the runs reached something worth testing, for the summary. `what` is a literal. */
void sim_count(const char *what);

/* The host is down until sim_start. */
struct host *sim_add_host(struct sim *sim, enum host_kind kind, const struct model *model, void *state);
struct host *sim_host_at(struct sim *sim, struct address address);
void sim_start(struct host *host, bool without_data);
/* A killed process closes its connections. After a power cut they dangle until it is back. */
void sim_crash(struct host *host, bool is_power_cut);

/* Calls the model's `timer`. Timers cannot be cancelled. */
void sim_timer(struct host *host, int64_t delay, int tag);

/* Keeps trying while packets do not get through. Ends in `connected` or `closed`. */
struct wire *sim_connect(struct host *from, struct host *to);
/* Copies the message. Does nothing once this end has closed. */
void sim_send(struct host *from, struct wire *wire, const void *message, size_t size);
/* This end hears nothing more. */
void sim_close(struct host *host, struct wire *wire);
/* Whether both run and packets pass both ways. */
bool sim_can_talk(const struct host *a, const struct host *b);

/* The node that this sentinel would name to a client, or NULL while the sentinel is down. */
struct host *sim_primary_named_by(const struct host *sentinel);
/* SENTINEL FORGET, on every sentinel that runs. */
void sim_forget_node(struct host *node);
/* SENTINEL FAILOVER; `target` may be NULL. Returns whether the sentinel accepted it. */
bool sim_request_failover(struct host *sentinel, const struct host *target, bool force);
