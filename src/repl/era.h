/* The epoch and roster in force at a place in the replication stream. The primary changes them by writing a
 * record into the stream, so they travel with the data: to replicas, into snapshots, across restarts. */
#pragma once

#include "service/roster.h"

struct era {
    uint64_t epoch;
    uint64_t primary;
    /* The primary's `sync-replicas`. */
    size_t wanted;
    struct roster roster;
};

/* Whether its primary waits for confirmations. */
static inline bool era_is_synchronous(const struct era *era)
{
    return era->wanted > 0 || roster_exists(&era->roster);
}

/* Whether it says anything that a group that never used synchronous mode would not. */
static inline bool era_exists(const struct era *era)
{
    return era->epoch > 0 || era_is_synchronous(era);
}

/* "redoubt-roster EPOCH PRIMARY K ROSTER" */
void era_format(const struct era *era, struct buffer *out);
/* Leaves `era` alone on failure. */
bool era_parse(struct slice text, struct era *era);
