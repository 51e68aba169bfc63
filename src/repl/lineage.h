/* Which replication stream a node's data comes from, and what follows from that when two nodes meet.
 * An offset counts the stream's bytes; on the wire PSYNC names the next byte, counting from 1. No I/O. */
#pragma once

#include "base/error.h"
#include "persist/mark.h"

/* Larger offsets from a peer or a file are refused, which leaves room to go on counting. */
#define STREAM_OFFSET_MAX (INT64_MAX / 2)

struct replication_id {
    char text[REPLICATION_ID_LEN + 1]; /* empty for none */
};

struct lineage {
    struct replication_id id;
    /* The stream that this one continues, and how many bytes of it. */
    struct replication_id parent;
    int64_t fork_offset;
};

/* Accepts exactly 40 letters and digits. */
bool replication_id_parse(struct slice text, struct replication_id *id);

static inline bool replication_id_equal(const struct replication_id *a, const struct replication_id *b)
{
    return a->text[0] && strcmp(a->text, b->text) == 0;
}

/* Goes on under a new id from `offset`. */
void lineage_fork(struct lineage *lineage, const struct replication_id *id, int64_t offset);

/* Whether the first `offset` bytes of stream `id` are a prefix of this lineage's first `end` bytes. */
bool lineage_includes(const struct lineage *lineage, int64_t end, const struct replication_id *id,
                      int64_t offset);

/* Why a replica at `offset` of stream `id` needs a full sync, or NULL if the backlog, which holds the
 * bytes from `start` to `end`, lets it continue. */
const char *lineage_refuse_psync(const struct lineage *lineage, int64_t start, int64_t end,
                                 const struct replication_id *id, int64_t offset);

/* A replica is offered a full sync by the address that it was already following. */
struct full_sync_offer {
    struct replication_id own_id;
    int64_t own_offset;
    /* Its link has been up since this process started. */
    bool was_linked;
    struct lineage offered;
    int64_t offered_offset;
    /* Only Redoubt tells these. */
    bool same_process;
    bool source_is_replica;
};

/* Whether the primary has lost data that the replica holds, so that the sync would destroy the last copy. */
bool lineage_offer_loses_data(const struct full_sync_offer *offer);
