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

/* "redoubt-roster EPOCH PRIMARY K ROSTER" */
void era_format(const struct era *era, struct buffer *out);
/* Leaves `era` alone on failure. */
bool era_parse(struct slice text, struct era *era);
