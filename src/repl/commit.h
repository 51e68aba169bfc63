/* The primary's rule in synchronous mode: how much of the stream is safe to show, and how the roster follows
 * the replicas that come and go. No I/O. docs/synchronous-mode.md says why the rule holds. */
#pragma once

#include "repl/standing.h"

enum {
    /* A member that has been silent this long counts as away. */
    COMMIT_SILENCE_MS = 2000,
    /* Further replicas copy the data, but their confirmations do not count. */
    COMMIT_MAX_CONFIRMERS = 32,
};

struct confirmer {
    struct roster_member member;
    bool linked;
    int64_t confirmed;
    int64_t linked_ms, heard_ms;
};

struct commit {
    /* The stream up to here survives every failover. */
    int64_t offset;
    /* Where this epoch's first record and the latest record end. */
    int64_t epoch_start;
    int64_t record_end;
    int64_t started_ms;
    size_t count;
    struct confirmer confirmers[COMMIT_MAX_CONFIRMERS];
};

/* Begins an epoch whose first record ends at `epoch_start`, with no replicas and nothing committed. */
void commit_start(struct commit *commit, int64_t epoch_start, int64_t now_ms);

/* A direct replica that has accepted this primary holds the stream up to `offset`. */
void commit_confirm(struct commit *commit, const struct roster_member *replica, int64_t offset,
                    int64_t now_ms);
/* Its link is gone, and perhaps its data: what it confirmed no longer counts towards new commits. */
void commit_forget(struct commit *commit, uint64_t node);

/* Raises `commit->offset` as far as the confirmations allow; the primary's own copy ends at `own_offset`. */
void commit_advance(struct commit *commit, const struct standing *standing, int64_t own_offset);
/* Whether enough replicas are present that a new write can expect to be confirmed. */
bool commit_can_accept(const struct commit *commit, const struct standing *standing, int64_t now_ms);
/* Whether this member is linked and has been heard from lately. */
bool commit_is_present(const struct commit *commit, uint64_t node, int64_t now_ms);

/* Whether the primary should now write a record, and which. The caller passes it to standing_take_era,
 * writes it, and stores where it ends in `record_end`. `self` is the primary as others reach it. */
bool commit_plan_record(const struct commit *commit, const struct standing *standing,
                        const struct roster_member *self, int64_t now_ms, struct era *record);
