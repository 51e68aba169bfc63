/* The small file in which a node under Redoubt's sentinels keeps its pledge. It is in config syntax:
 *
 *     node ID
 *     bound yes|no
 *     fence EPOCH LEADER PRIMARY
 *     logs-all yes|no
 *     stopped-at REPLICATION-ID OFFSET      (only after a shutdown that saved the data)
 *     end
 */
#pragma once

#include "repl/lineage.h"
#include "repl/standing.h"

struct node_state {
    struct pledge pledge;
    /* The node is a witness, and all that it confirms is in the append-only file first. */
    bool logs_all;
    /* It stopped as a witness at this place, with its data saved. */
    struct replication_id stopped_id;
    int64_t stopped_offset;
};

/* A missing file is no error, and leaves `state->pledge.managed` false. */
bool state_file_read(const char *path, struct node_state *state, struct error *error);
bool state_file_write(const char *path, const struct node_state *state, struct error *error);
