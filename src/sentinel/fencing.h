/* The leader's rule in synchronous mode: when enough nodes are fenced, and which one to promote.
 * Pure functions. docs/synchronous-mode.md says why the rule holds. */
#pragma once

#include "service/sync_report.h"

/* Every data node that the sentinel knows in the group, the old primary too. */
struct fencing_node {
    const char *host;
    uint16_t port;
    /* The latest report, however old; NULL if there is none. */
    const struct sync_report *report;
    bool reachable;
    /* The primary in the sentinel's configuration. */
    bool is_primary;
    /* `replica-priority`: 0 is never promoted, and the lower wins a tie. */
    int64_t priority;
};

struct fencing_question {
    const struct fencing_node *nodes;
    size_t count;
    /* Only nodes that report this fence from this leader have answered. With epoch 0 every reachable node
     * counts, which tells beforehand whether fencing could succeed. */
    uint64_t epoch;
    uint64_t leader;
    /* An operator asked for a new primary, so the present one is chosen last instead of first. */
    bool planned;
    /* The node that an operator named, or NULL. */
    const struct fencing_node *target;
    /* Promote the best node that has answered, with or without proof. */
    bool force;
};

enum fencing_action { FENCING_WAIT, FENCING_HAND_OVER, FENCING_PROMOTE };

struct fencing_verdict {
    enum fencing_action action;
    /* The node to promote, which may be the present primary. For a hand-over it must first copy `source`. */
    size_t chosen;
    size_t source;
    /* Why to wait, naming the members that are missing. */
    char reason[512];
};

/* Whether failovers in this group must follow this rule. */
bool fencing_applies(const struct fencing_node *nodes, size_t count);
/* Whether the group needs an election although its primary answers: the primary has restarted or is
 * fenced, or a reachable node may not follow it. */
bool fencing_needs_leader(const struct fencing_node *nodes, size_t count);
struct fencing_verdict fencing_decide(const struct fencing_question *question);

/* The leader id that a sentinel's run id stands for in orders and reports. Never 0. */
uint64_t fencing_leader_id(struct slice run_id);
