/* The roster of synchronous mode: the data nodes whose confirmations count, which are also the nodes that a
 * leader consults. docs/synchronous-mode.md has the rules. Plain values; nothing here does I/O.
 *
 * As text, a set is its K and its members, "1,ID@HOST:PORT,ID@HOST:PORT", and a roster in the middle of a
 * change is "SET>SET". No roster is "none". */
#pragma once

#include "base/buffer.h"

enum { ROSTER_MAX_MEMBERS = 16, ROSTER_HOST_SIZE = 256, NODE_ID_TEXT_SIZE = 17 };

/* Node ids are random and never 0. */
struct roster_member {
    uint64_t id;
    char host[ROSTER_HOST_SIZE];
    uint16_t port;
};

/* A write is safe on `copies` + 1 members, the primary among them, so any `count` - `copies` members
 * include one that has it. */
struct roster_set {
    size_t copies; /* K */
    size_t count;
    struct roster_member members[ROSTER_MAX_MEMBERS];
};

/* Zero-initialised is no roster. While `next` has members, every quorum must hold in both sets. */
struct roster {
    struct roster_set current;
    struct roster_set next;
};

/* How much of the group's history a node holds. */
struct position {
    uint64_t epoch;
    int64_t offset;
};

/* Negative, zero or positive. The epoch decides first: a long tail of an old epoch is worth nothing. */
static inline int position_compare(struct position a, struct position b)
{
    if (a.epoch != b.epoch)
        return a.epoch < b.epoch ? -1 : 1;
    return (a.offset > b.offset) - (a.offset < b.offset);
}

static inline bool roster_exists(const struct roster *roster)
{
    return roster->current.count > 0;
}

static inline bool roster_is_changing(const struct roster *roster)
{
    return roster->next.count > 0;
}

const struct roster_member *roster_set_find(const struct roster_set *set, uint64_t id);
/* Whether the node is in either set. */
bool roster_lists(const struct roster *roster, uint64_t id);
/* Whether the node is in every set, as a primary must be. */
bool roster_seats(const struct roster *roster, uint64_t id);
/* Whether a host name can be written in a roster. */
bool roster_host_is_valid(struct slice host);

void roster_format(const struct roster *roster, struct buffer *out);
/* On failure `roster` is left empty. */
bool roster_parse(struct slice text, struct roster *roster);

/* Sixteen hex digits; all zeros stands for nobody. */
const char *node_id_format(char out[NODE_ID_TEXT_SIZE], uint64_t id);
bool node_id_parse(struct slice text, uint64_t *id);
