/* A hash table of pointers to entries that hold their own keys.
 *
 * Buckets are cache lines of nine pointers with a hash byte each, and chain when they overflow. The table
 * resizes a step at a time, so no operation takes long. Callers pass the hash, which lets them compute it
 * once and prefetch with it: hash_bytes(key), or hash_address(entry) in a dict keyed by address. */
#pragma once

#include "base/hash.h"
#include "base/random.h"
#include "ds/relocate.h"

struct dict_type {
    /* NULL makes a set of addresses, which has no lookup by key. */
    struct slice (*key)(const void *entry);
    /* Used by dict_clear and dict_delete. NULL if the dict does not own its entries. */
    void (*free_entry)(void *entry);
};

struct dict_bucket;

struct dict_table {
    struct dict_bucket *buckets;
    size_t mask;
};

/* `(struct dict){.type = &type}` is an empty dict. The other fields are private. */
struct dict {
    const struct dict_type *type;
    size_t count;
    struct dict_table table;
    struct dict_table draining; /* the old table, during a resize */
    size_t rehash_index;
    uint32_t overflow_buckets;
    uint16_t pauses;
    uint16_t longest_chain;
};

/* Frees all entries and tables. The dict stays usable. */
void dict_clear(struct dict *dict);
/* Sizes the table for `count` entries. */
void dict_reserve(struct dict *dict, size_t count);

static inline size_t dict_count(const struct dict *dict)
{
    return dict->count;
}

void *dict_find(struct dict *dict, struct slice key, uint64_t hash);
bool dict_holds(const struct dict *dict, const void *entry, uint64_t hash);
/* The entry's key must not be present. */
void dict_insert(struct dict *dict, void *entry, uint64_t hash);
/* Swaps in an entry with the same key. `old` is compared, never read, so it may be freed already. */
void dict_replace(struct dict *dict, const void *old, void *entry, uint64_t hash);
/* Takes the entry out without freeing or reading it. Returns whether it was there. */
bool dict_remove(struct dict *dict, const void *entry, uint64_t hash);

/* Shorthands that compute the hash. */
void *dict_get(struct dict *dict, struct slice key);
void dict_add(struct dict *dict, void *entry);
/* Removes and frees the entry with this key. Returns whether there was one. */
bool dict_delete(struct dict *dict, struct slice key);

/* Every entry is equally likely. NULL when empty. */
void *dict_random(struct dict *dict, struct rng *rng);
/* Up to `most` distinct entries from one random place: quicker than dict_random, and less even. */
size_t dict_sample(struct dict *dict, struct rng *rng, void **entries, size_t most);

/* Visits a few entries and returns the next cursor; 0 starts and ends a scan. An entry that is present
 * throughout is visited at least once, whatever resizes happen. `visit` may remove or replace any entry. */
uint64_t dict_scan(struct dict *dict, uint64_t cursor, void (*visit)(void *entry, void *context),
                   void *context);

/* Visits each entry once. Until dict_iterator_end, entries may be looked up, removed or replaced, but not
 * inserted. */
struct dict_iterator {
    struct dict *dict;
    struct dict_bucket *bucket;
    size_t next_index;
    unsigned slot;
};

struct dict_iterator dict_iterate(struct dict *dict);
void *dict_next(struct dict_iterator *iterator);
void dict_iterator_end(struct dict_iterator *iterator);

/* The stages of a prefetched lookup: ask for the bucket; later, ask for the entry that probably matches,
 * which is returned. It may be the wrong one, or NULL, in which case a third stage may find it in the chain.
 */
void dict_prefetch_bucket(const struct dict *dict, uint64_t hash);
void *dict_prefetch_entry(const struct dict *dict, uint64_t hash);
void *dict_prefetch_overflow(const struct dict *dict, uint64_t hash);

/* Starts a resize that is due and moves up to `buckets` buckets. Returns whether more can move now. */
bool dict_rehash(struct dict *dict, size_t buckets);
/* While a snapshot child lives, a resize would copy shared pages: grow only at five times the load,
 * and shrink at a fifth. */
void dict_avoid_resizing(bool avoid);

/* One step of moving the tables, buckets and entries in memory. Returns whether more remain. `relocate_entry`
 * returns where the entry is now; NULL suits entries that are plain blocks. The dict must have keys. */
bool dict_relocate(struct dict *dict, struct relocation *relocation,
                   void *(*relocate_entry)(void *entry, void *owner, block_filter *wanted), void *owner);

/* The bytes of the tables, without the entries. */
size_t dict_memory(const struct dict *dict);
