/* A data node's standing in synchronous mode: whose orders it obeys, whom it may copy, and whether it is a
 * witness. No I/O: the server and the simulator drive the same code. docs/synchronous-mode.md has the rules.
 */
#pragma once

#include "base/error.h"
#include "base/random.h"
#include "repl/era.h"
#include "service/sync_report.h"

/* What a node keeps on disk, apart from its data. */
struct pledge {
    uint64_t node;
    /* Redoubt's sentinels watch this node. */
    bool managed;
    /* It has held a roster or a fence since the mode was last switched off. */
    bool bound;
    uint64_t fence;
    uint64_t leader;
    uint64_t primary;
};

struct standing {
    /* Set by the owner before standing_start. `save` returns once the pledge would survive a crash. */
    bool (*save)(void *context, const struct pledge *pledge, struct error *error);
    void *context;
    struct rng rng;
    /* `sync-replicas` */
    size_t wanted;

    struct pledge pledge;
    bool unsaved;
    struct era era;
    bool leading;
    bool witness;
    /* A snapshot is on its way to replace the data, which reaches to `replaced`. */
    bool in_transfer;
    struct position replaced;
    /* On reaching `goal` through the present link, the node holds all that it can ever have confirmed. */
    bool has_goal;
    struct position goal;
};

/* `pledge` and `era` are what the disk held, or NULL. `intact` says that the data loaded is provably all
 * that the node had as a witness. */
void standing_start(struct standing *standing, const struct pledge *pledge, const struct era *era,
                    bool intact, bool as_primary);
void standing_report(const struct standing *standing, int64_t offset, struct sync_report *report);

/* Whether only orders that carry an epoch may change this node's role without breaking the promise. */
static inline bool standing_is_bound(const struct standing *standing)
{
    return standing->pledge.bound && (standing->wanted > 0 || roster_exists(&standing->era.roster));
}

/* Orders from sentinels. A refusal changes nothing, and its text is an error reply. */

enum order_result { ORDER_REFUSED, ORDER_REPEATED, ORDER_TAKEN };

void standing_set_managed(struct standing *standing, bool managed);
/* Once taken, the owner drops its link to the primary. */
enum order_result standing_fence(struct standing *standing, uint64_t epoch, uint64_t leader,
                                 struct error *error);
/* Once taken, the owner becomes a primary and writes the era into the stream before anything else. */
enum order_result standing_promote(struct standing *standing, uint64_t epoch, uint64_t leader, bool force,
                                   struct error *error);
bool standing_may_follow(const struct standing *standing, uint64_t epoch, bool handover, struct error *error);

/* Changes of role without an epoch. */

/* The node forgets its id, fence and roster, as if it had lost its disk, and leads a group of its own. */
void standing_lead_alone(struct standing *standing);
void standing_step_down(struct standing *standing);

/* The replica's side. */

enum link_reason {
    LINK_ORDINARY,
    /* The leader that fenced this node told it to copy the source. */
    LINK_HANDOVER,
    /* An operator's REPLICAOF: if the fence stands in the way, the node gives up its identity. */
    LINK_OVERRIDE,
};

struct link_source {
    /* NULL if it is not Redoubt. */
    const struct sync_report *report;
    bool is_primary;
    enum link_reason reason;
};

/* Whether to ask this source for data. The node's id may change. */
bool standing_link(struct standing *standing, const struct link_source *source, int64_t offset,
                   struct error *error);
void standing_unlink(struct standing *standing);
void standing_begin_transfer(struct standing *standing, int64_t offset);
/* The data has been replaced by a snapshot; `era` is its era, or NULL. */
void standing_end_transfer(struct standing *standing, const struct era *era, int64_t offset);
/* The stream has been applied up to `offset`. */
void standing_advance(struct standing *standing, int64_t offset);
/* A record was read from the stream, or is about to be written to it. */
void standing_take_era(struct standing *standing, const struct era *era);
/* Retries a save that failed. Until it succeeds, a replica confirms nothing and a primary commits nothing. */
bool standing_ensure_saved(struct standing *standing, struct error *error);
