/* Members ordered by score, then by their bytes, with ranks in O(log n).
 *
 * A node is one allocation that includes its member, so it can also be a dict's entry. It has 1 to 32
 * levels, each further one with probability 1/4. Ranks start at 0. Scores are never NaN, and the caller
 * keeps members distinct. */
#pragma once

#include "base/random.h"
#include "base/slice.h"
#include "ds/relocate.h"

enum { SKIPLIST_MAX_HEIGHT = 32 };

/* Read-only outside this module. The links of the upper levels lie just before the node. */
struct skiplist_node {
    struct skiplist_node *next;     /* NULL after the last */
    struct skiplist_node *previous; /* NULL before the first */
    double score;
    uint32_t member_len_low;
    uint8_t member_len_high;
    uint8_t height;
    char member[];
};

struct skiplist {
    struct skiplist_node *head; /* holds no member */
    struct skiplist_node *last;
    size_t count;
    int height;
};

void skiplist_init(struct skiplist *list);
/* Frees the list's nodes too. */
void skiplist_destroy(struct skiplist *list);

/* A node that is in no list yet. `rng` draws its height. */
struct skiplist_node *skiplist_node_new(struct slice member, double score, struct rng *rng);
void skiplist_node_free(struct skiplist_node *node);
size_t skiplist_node_memory(const struct skiplist_node *node);

static inline struct slice skiplist_member(const struct skiplist_node *node)
{
    return (struct slice){node->member,
                          (size_t)((uint64_t)node->member_len_high << 32 | node->member_len_low)};
}

void skiplist_insert(struct skiplist *list, struct skiplist_node *node);
/* Takes the node out without freeing it. */
void skiplist_remove(struct skiplist *list, struct skiplist_node *node);
/* Takes out `count` nodes from rank `start`, which must exist, and hands each to `take`. */
void skiplist_remove_range(struct skiplist *list, size_t start, size_t count,
                           void (*take)(struct skiplist_node *node, void *context), void *context);
/* Moves the node to its new place; its address stays. */
void skiplist_set_score(struct skiplist *list, struct skiplist_node *node, double score);
/* Moves a node of the list, or its head, in memory. Returns where it is now. */
struct skiplist_node *skiplist_relocate(struct skiplist *list, struct skiplist_node *node,
                                        block_filter *wanted);

enum { SKIPLIST_MOST_PREFETCHES = 64 };

/* Brings into the cache what searches for these scores will read. The waits for memory overlap, which they
 * cannot within one search. */
void skiplist_prefetch(const struct skiplist *list, const double *scores, size_t count);

size_t skiplist_rank(const struct skiplist *list, const struct skiplist_node *node);
/* `rank` is below the count. */
struct skiplist_node *skiplist_at(const struct skiplist *list, size_t rank);

/* How many nodes have a lower score, or with `or_equal` no higher one. */
size_t skiplist_count_below_score(const struct skiplist *list, double score, bool or_equal);
/* The same by member, which is meaningful when all scores are equal. */
size_t skiplist_count_below_member(const struct skiplist *list, struct slice member, bool or_equal);
