/* The set value: an intset while its members are few integers, a listpack while they are few and short,
 * and a hash table beyond that. Adding and removing members never leads back to a smaller encoding.
 *
 * An element that a set hands out points into the set, until its next change. */
#pragma once

#include "ds/intset.h"
#include "ds/sample.h"

enum set_encoding { SET_INTSET, SET_LISTPACK, SET_TABLE };

/* Others may read `encoding`, and the intset or listpack in order to save it. */
struct set {
    enum set_encoding encoding;
    union {
        struct intset *integers;
        struct listpack *pack;
        struct dict *table;
    };
};

/* The set-max-* options. */
struct set_limits {
    int64_t intset_entries;
    int64_t listpack_entries;
    int64_t listpack_value;
};

extern struct set_limits set_limits;

/* An empty set, in the encoding that suits about `expected` members of which this is the first. */
struct set set_new(struct element first, size_t expected);
struct set set_copy(const struct set *set);
void set_release(struct set *set);

/* These make a set of untrusted bytes, in the encoding that the limits ask for. They return false if the
 * bytes are malformed or repeat a member. The set may be empty. */
bool set_load_intset(struct set *set, struct slice bytes);
bool set_load_listpack(struct set *set, struct slice bytes);

size_t set_count(const struct set *set);
bool set_contains(const struct set *set, struct element member);

/* Moves to a hash table ahead of time if `count` members alone would need one. */
void set_expect(struct set *set, size_t count);
/* These return whether the set changed. A member to add must not point into the set. */
bool set_add(struct set *set, struct element member);
bool set_remove(struct set *set, struct element member);
/* Removes up to `count` random members, showing each to `visit` first. */
void set_pop(struct set *set, uint64_t count, struct rng *rng,
             void (*visit)(struct element member, void *context), void *context);

/* As in ds/sample.h. */
void set_sample(const struct set *set, struct sample sample,
                bool (*visit)(struct element member, void *context), void *context);
/* One step of a scan, as dict_scan. A compact set is visited whole. */
uint64_t set_scan(const struct set *set, uint64_t cursor, void (*visit)(struct element member, void *context),
                  void *context);

/* Visits each member once. The set must not change before set_iterator_end. */
struct set_iterator {
    const struct set *set;
    size_t at;
    struct dict_iterator entries;
};

struct set_iterator set_iterate(const struct set *set);
bool set_next(struct set_iterator *iterator, struct element *member);
void set_iterator_end(struct set_iterator *iterator);

/* The bytes that the set has allocated, estimated from `samples` members, or from all for 0. */
size_t set_memory(const struct set *set, size_t samples);
