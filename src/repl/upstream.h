/* A replica's link to its primary: connecting, the handshake, and connecting again when it fails. */
#pragma once

#include "repl/standing.h"

enum upstream_state {
    UPSTREAM_NONE,
    UPSTREAM_WAITING,
    UPSTREAM_CONNECTING,
    UPSTREAM_HANDSHAKE,
    UPSTREAM_TRANSFER,
    UPSTREAM_UP
};

struct upstream_target {
    char host[ROSTER_HOST_SIZE];
    uint16_t port;
    enum link_reason reason;
    /* A command chose this primary, so its data is taken even if it lacks the replica's. */
    bool commanded;
    /* For FAILOVER: the peer is told to become the primary, and this hears whether it did. */
    void (*took_over)(bool accepted, const char *problem);
};

/* Drops any link and connects to this target. */
void upstream_follow(const struct upstream_target *next);
void upstream_stop(void);
/* Drops the link or the attempt, and tries again shortly. */
void upstream_retry(const char *problem);

enum upstream_state upstream_state(void);
/* Called when the link comes up or goes down. */
void upstream_on_change(void (*changed)(void));
void upstream_write_info(struct buffer *out);
