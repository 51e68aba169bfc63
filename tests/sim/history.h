/* The data of a run, and the loss checker. Every entry ever written to a replication stream is a node of one
 * tree, so a copy of the data is just a pointer to its last entry. */
#pragma once

#include "repl/era.h"
#include "sim/sim.h"

struct entry {
    const struct entry *parent;
    /* Where it ends in the stream. */
    int64_t offset;
    /* The last write up to here, perhaps itself; and the era in force. Either may be NULL. */
    const struct entry *last_write;
    const struct era *era;
    bool is_record;
    struct entry *made_before;
};

struct history {
    struct entry empty;
    struct entry *newest;
    /* The latest write that any reply has shown, or NULL. */
    const struct entry *shown;
};

const struct entry *history_add_write(struct history *history, const struct entry *parent, int64_t size);
const struct entry *history_add_record(struct history *history, const struct entry *parent,
                                       const struct era *era);
/* Whether `earlier`, which may be NULL, is `tip` or comes before it. */
bool entry_includes(const struct entry *tip, const struct entry *earlier);

/* A reply shows the data up to `tip`. The run fails unless all that was ever shown lies on one path. */
void history_show(struct history *history, struct host *primary, const struct entry *tip);
void history_release(struct history *history);
