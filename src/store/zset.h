/* The sorted set value: a listpack of member, score, member, score ... in rank order while it is small, and
 * beyond that a skiplist whose nodes are also the entries of a hash table.
 *
 * Ranks start at 0 and scores are never NaN. A member that a sorted set hands out points into it, until its
 * next change. */
#pragma once

#include "ds/sample.h"
#include "ds/skiplist.h"
#include "store/record.h"

struct zset_index {
    struct dict members;
    struct skiplist order;
};

/* A handle, which a change may alter. One of the two is set. Others may read the listpack and scan the
 * members. */
struct zset {
    struct listpack *pack;
    struct zset_index *index;
};

struct zset_entry {
    struct element member;
    double score;
};

/* The ranks from `start` up to, and without, `start + count`. */
struct zset_span {
    size_t start;
    size_t count;
};

/* The zset-max-* options. */
struct zset_limits {
    int64_t listpack_entries;
    int64_t listpack_value;
};

extern struct zset_limits zset_limits;

/* The sorted set in a record. For NULL, an empty one that must not be changed. */
struct zset zset_of(const struct record *record);
/* Puts the handle back after any call that took its address. */
void zset_update_record(struct record *record, struct zset zset);
/* A record that owns the sorted set. */
struct record *zset_new_record(struct slice key, struct zset zset, int64_t expiry);

/* An empty sorted set, in the encoding that suits about `expected` members. */
struct zset zset_new(size_t expected);
struct zset zset_copy(struct zset zset);
/* A new sorted set of a span's entries, in the smallest encoding that holds them. */
struct zset zset_copy_span(struct zset zset, struct zset_span span);
void zset_release(struct zset *zset);

/* Makes a sorted set of a well-formed but untrusted listpack, which it takes over in any case. Returns false
 * if a member repeats, or a score is missing or no number. The sorted set may be empty. */
bool zset_adopt_listpack(struct zset *zset, struct listpack *pack);

size_t zset_count(struct zset zset);
bool zset_score(struct zset zset, struct element member, double *score);
bool zset_rank(struct zset zset, struct element member, size_t *rank, double *score);

enum {
    ZSET_ONLY_NEW = 1 << 0,
    ZSET_ONLY_EXISTING = 1 << 1,
    ZSET_ONLY_GREATER = 1 << 2, /* this and the next do not stop a new member */
    ZSET_ONLY_LESS = 1 << 3,
    ZSET_INCREMENT = 1 << 4,
};

enum zset_outcome { ZSET_ADDED, ZSET_UPDATED, ZSET_UNCHANGED, ZSET_SKIPPED, ZSET_NOT_A_NUMBER };

/* Moves to a skiplist ahead of time if `count` members alone would need one. */
void zset_expect(struct zset *zset, size_t count);
/* Adds a member, which must not point into the sorted set, or changes its score. With ZSET_INCREMENT,
 * `*score` becomes the sum. */
enum zset_outcome zset_put(struct zset *zset, struct element member, double *score, unsigned flags);
bool zset_remove(struct zset *zset, struct element member);
void zset_remove_span(struct zset *zset, struct zset_span span);

/* Visits the entries of a span, lowest first unless `reverse`. The sorted set must not change meanwhile. */
struct zset_iterator {
    const struct listpack *pack;
    const struct skiplist_node *node;
    size_t at;
    size_t left;
    bool reverse;
};

struct zset_iterator zset_iterate_span(struct zset zset, struct zset_span span, bool reverse);
bool zset_next(struct zset_iterator *iterator, struct zset_entry *entry);
/* The same, without the cost of decoding the score. */
bool zset_next_member(struct zset_iterator *iterator, struct element *member);

static inline struct zset_iterator zset_iterate(struct zset zset, bool reverse)
{
    return zset_iterate_span(zset, (struct zset_span){0, zset_count(zset)}, reverse);
}

/* As in ds/sample.h. */
void zset_sample(struct zset zset, struct sample sample,
                 bool (*visit)(struct zset_entry entry, void *context), void *context);

/* The bytes that the sorted set has allocated, estimated from `samples` members, or from all for 0. */
size_t zset_memory(struct zset zset, size_t samples);
/* One step, as in dict_relocate. A listpack has nothing to move but itself, and stays. */
bool zset_relocate(struct zset zset, struct relocation *relocation);

/* Collects members in any order and sorts them once, which is quicker than adding them one by one. */
struct zset_draft {
    struct zset_index *index;
};

struct zset_draft zset_draft_new(size_t expected);
/* The member's score, for the caller to set. */
double *zset_draft_score(struct zset_draft draft, struct element member, bool *is_new);
void zset_draft_remove(struct zset_draft draft, struct element member);
/* Ends the draft. The result is a skiplist. */
struct zset zset_draft_finish(struct zset_draft draft);
/* Moves to a listpack if the limits allow it. */
void zset_compact(struct zset *zset);
