/* The set value: an intset while its members are few integers, a listpack while they are few and short,
 * and a hash table beyond that. Adding and removing members never leads back to a smaller encoding.
 *
 * An element that a set hands out points into the set, until its next change. */
#pragma once

#include "ds/intset.h"
#include "ds/sample.h"
#include "store/record.h"

enum set_encoding { SET_INTSET, SET_LISTPACK, SET_TABLE };

/* A handle, which a change may alter. Others may read the intset or listpack, and scan the table. */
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

/* The set in a record. For NULL, an empty set that must not be changed. */
struct set set_of(const struct record *record);
/* Puts the handle back after any call that took its address. */
void set_update_record(struct record *record, struct set set);
/* A record that owns the set. */
struct record *set_new_record(struct slice key, struct set set, int64_t expiry);

/* An empty set, in the encoding that suits about `expected` members of which this is the first. */
struct set set_new(struct element first, size_t expected);
struct set set_copy(struct set set);
void set_release(struct set *set);

/* These make a set of untrusted bytes, in the encoding that the limits ask for. They return false if the
 * bytes are malformed or repeat a member. The set may be empty. */
bool set_load_intset(struct set *set, struct slice bytes);
bool set_load_listpack(struct set *set, struct slice bytes);

size_t set_count(struct set set);
bool set_contains(struct set set, struct element member);

/* Moves to a hash table ahead of time if `count` members alone would need one. */
void set_expect(struct set *set, size_t count);
/* These return whether the set changed. A member to add must not point into the set. */
bool set_add(struct set *set, struct element member);
bool set_remove(struct set *set, struct element member);
/* Removes up to `count` random members, showing each to `visit` first. */
void set_pop(struct set *set, uint64_t count, struct rng *rng,
             void (*visit)(struct element member, void *context), void *context);

/* As in ds/sample.h. */
void set_sample(struct set set, struct sample sample, bool (*visit)(struct element member, void *context),
                void *context);
/* The member that an entry of the table holds. */
struct slice set_entry_member(const void *entry);

/* Visits each member once. The set must not change before set_iterator_end. */
struct set_iterator {
    struct set set;
    size_t at;
    struct dict_iterator entries;
};

struct set_iterator set_iterate(struct set set);
bool set_next(struct set_iterator *iterator, struct element *member);
void set_iterator_end(struct set_iterator *iterator);

/* The bytes that the set has allocated, estimated from `samples` members, or from all for 0. */
size_t set_memory(struct set set, size_t samples);
