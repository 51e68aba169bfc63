/* During a resize, the chains of `draining` below `rehash_index` have moved to `table`. An entry is always in
 * the chain that chain_for names, new ones too: a lookup reads one chain, and the new table is not
 * touched before the first step, so that its pages can be faulted in off the loop.
 * While `pauses` is not 0 no bucket is freed and no entry changes bucket. */
#include "ds/dict.h"

#include "base/mem.h"
#include "ds/dict_bucket.h"

enum {
    /* A set of addresses is an index beside another table, so it trades a little speed for space. */
    KEYED_FILL = BUCKET_SLOTS,
    ADDRESS_FILL = 12,
    FORCED_RESIZE_FACTOR = 5,
    SHRINK_BELOW_PERCENT = 10,
    /* Bounds the buckets that one scan step must visit during a shrink. */
    MOST_SHRINK_FACTOR = 32,
    EMPTY_BUCKETS_PER_STEP = 10,
    /* A step moves about nine entries, which costs several times the operation that pays for it. */
    OPERATIONS_PER_STEP = 4,
    SMALL_TABLE_BUCKETS = 16,
    REHASH_LOOKAHEAD = 6,
    /* A resize waits for its new table to be prefaulted only while the old one is less full than this. */
    WAITING_FILL_PERCENT = 125,
};

static bool avoiding_resizes;

void dict_avoid_resizing(bool avoid)
{
    avoiding_resizes = avoid;
}

static size_t table_size(const struct dict_table *table)
{
    return table->buckets ? table->mask + 1 : 0;
}

static size_t fill_of(const struct dict *dict)
{
    return dict->type->key ? KEYED_FILL : ADDRESS_FILL;
}

static uint64_t hash_of(const struct dict *dict, const void *entry)
{
    return dict->type->key ? hash_bytes(dict->type->key(entry)) : hash_address(entry);
}

static inline struct dict_bucket *chain_for(const struct dict *dict, uint64_t hash)
{
    if (UNLIKELY(dict->draining.buckets) && (hash & dict->draining.mask) >= dict->rehash_index)
        return &dict->draining.buckets[hash & dict->draining.mask];
    return &dict->table.buckets[hash & dict->table.mask];
}

static NOINLINE struct dict_bucket *chain_extend(struct dict *dict, struct dict_bucket *last, unsigned length)
{
    struct dict_bucket *added = mem_zalloc(sizeof *added);
    bucket_move(added, 0, last, LINK_SLOT);
    bucket_set(last, LINK_SLOT, added);
    last->chained = true;
    dict->overflow_buckets++;
    dict->longest_chain = (uint16_t)MIN(MAX(dict->longest_chain, length + 1), UINT16_MAX);
    return added;
}

static inline void place(struct dict *dict, void *entry, uint64_t hash)
{
    struct dict_bucket *bucket = chain_for(dict, hash);
    for (unsigned length = 1; !bucket_vacant(bucket); length++)
        bucket = bucket->chained ? bucket_next(bucket) : chain_extend(dict, bucket, length);
    unsigned slot = first_slot(bucket_vacant(bucket));
    bucket->tags[slot] = tag_of(hash);
    bucket_set(bucket, slot, entry);
}

/* Fills holes from the end of the chain, and frees the buckets that this empties. */
static void chain_compact(struct dict *dict, struct dict_bucket *head)
{
    while (head->chained) {
        struct dict_bucket *before = head, *last = bucket_next(head);
        for (; last->chained; last = bucket_next(last))
            before = last;
        for (struct dict_bucket *bucket = head; bucket != last; bucket = bucket_next(bucket))
            while (bucket_vacant(bucket) && bucket_occupied(last))
                bucket_move(bucket, first_slot(bucket_vacant(bucket)), last,
                            first_slot(bucket_occupied(last)));
        unsigned left = bucket_occupied(last);
        if (left & (left - 1))
            return;
        before->chained = false;
        if (left)
            bucket_move(before, LINK_SLOT, last, first_slot(left));
        mem_free(last);
        dict->overflow_buckets--;
    }
}

static void chain_reset(struct dict *dict, struct dict_bucket *head)
{
    for (struct dict_bucket *bucket = bucket_next(head), *next; bucket; bucket = next) {
        next = bucket_next(bucket);
        mem_free(bucket);
        dict->overflow_buckets--;
    }
    memset(head, 0, sizeof *head);
}

static void start_resize(struct dict *dict, size_t buckets)
{
    if (dict->count == 0) {
        dict_clear(dict);
    } else {
        dict->draining = dict->table;
        dict->rehash_index = 0;
    }
    dict->table = (struct dict_table){mem_zalloc(buckets * sizeof(struct dict_bucket)), buckets - 1};
    if (dict->draining.buckets)
        mem_prefault(dict->table.buckets);
}

static size_t buckets_for(const struct dict *dict, size_t count)
{
    size_t buckets = 1;
    while (buckets * fill_of(dict) < count)
        buckets *= 2;
    return buckets;
}

static inline void grow_if_full(struct dict *dict)
{
    size_t capacity = table_size(&dict->table) * fill_of(dict);
    if (LIKELY(dict->count < capacity) || dict->draining.buckets || dict->pauses)
        return;
    if (!avoiding_resizes || dict->count >= capacity * FORCED_RESIZE_FACTOR)
        start_resize(dict, buckets_for(dict, dict->count + 1));
}

static void shrink_if_sparse(struct dict *dict)
{
    size_t buckets = table_size(&dict->table);
    /* Even beside a child, since a random pick in a nearly empty table would take ever longer. */
    size_t load = dict->count * (avoiding_resizes ? FORCED_RESIZE_FACTOR : 1);
    if (buckets > 1 && load * 100 < buckets * fill_of(dict) * SHRINK_BELOW_PERCENT &&
        !dict->draining.buckets && !dict->pauses)
        start_resize(dict, MAX(buckets_for(dict, dict->count * 2), buckets / MOST_SHRINK_FACTOR));
}

/* Hashing an entry reads it, so ask for the entries that the coming steps will move. */
static void prefetch_for_rehash(const struct dict *dict, size_t index)
{
    if (!dict->type->key || index > dict->draining.mask)
        return;
    const struct dict_bucket *bucket = &dict->draining.buckets[index];
    bucket_prefetch_entries(bucket);
    const struct dict_bucket *overflow = bucket_next(bucket - REHASH_LOOKAHEAD / 2);
    if (overflow)
        bucket_prefetch_entries(overflow);
}

/* Returns whether the chain held anything. */
static bool move_next_chain(struct dict *dict)
{
    prefetch_for_rehash(dict, dict->rehash_index + REHASH_LOOKAHEAD);
    struct dict_bucket *head = &dict->draining.buckets[dict->rehash_index++];
    if (!bucket_occupied(head) && !head->chained)
        return false;
    for (const struct dict_bucket *bucket = head; bucket; bucket = bucket_next(bucket)) {
        for (unsigned slots = bucket_occupied(bucket); slots; slots &= slots - 1) {
            void *entry = bucket_get(bucket, first_slot(slots));
            place(dict, entry, hash_of(dict, entry));
        }
    }
    chain_reset(dict, head);
    return true;
}

static bool may_rehash(const struct dict *dict)
{
    if (dict->pauses || !dict->draining.buckets)
        return false;
    return dict->rehash_index > 0 || !mem_is_prefaulting(dict->table.buckets) ||
           dict->count * 100 >= table_size(&dict->draining) * fill_of(dict) * WAITING_FILL_PERCENT;
}

static NOINLINE void rehash_step(struct dict *dict)
{
    if (!may_rehash(dict))
        return;
    for (unsigned tries = 0; tries < EMPTY_BUCKETS_PER_STEP && dict->rehash_index <= dict->draining.mask;
         tries++)
        if (move_next_chain(dict))
            break;
    if (dict->rehash_index > dict->draining.mask) {
        mem_free(dict->draining.buckets);
        dict->draining = (struct dict_table){0};
        dict->rehash_index = 0;
    }
}

/* The hash serves as the dice. */
static inline void help_rehash(struct dict *dict, uint64_t hash)
{
    if (UNLIKELY(dict->draining.buckets) &&
        ((hash >> 48) % OPERATIONS_PER_STEP == 0 || dict->draining.mask < SMALL_TABLE_BUCKETS))
        rehash_step(dict);
}

bool dict_rehash(struct dict *dict, size_t buckets)
{
    if (dict->count)
        grow_if_full(dict);
    shrink_if_sparse(dict);
    for (; buckets && dict->draining.buckets; buckets--)
        rehash_step(dict);
    return may_rehash(dict);
}

void dict_reserve(struct dict *dict, size_t count)
{
    size_t buckets = buckets_for(dict, count);
    if (buckets > table_size(&dict->table) && !dict->draining.buckets && !dict->pauses)
        start_resize(dict, buckets);
}

static void table_free(struct dict *dict, struct dict_table *table)
{
    void (*free_entry)(void *) = dict->count ? dict->type->free_entry : NULL;
    for (size_t index = 0; index < table_size(table) && (free_entry || dict->overflow_buckets); index++) {
        struct dict_bucket *head = &table->buckets[index];
        for (const struct dict_bucket *bucket = head; bucket && free_entry; bucket = bucket_next(bucket))
            for (unsigned slots = bucket_occupied(bucket); slots; slots &= slots - 1)
                free_entry(bucket_get(bucket, first_slot(slots)));
        if (head->chained)
            chain_reset(dict, head);
    }
    mem_free(table->buckets);
}

void dict_clear(struct dict *dict)
{
    table_free(dict, &dict->draining);
    table_free(dict, &dict->table);
    *dict = (struct dict){.type = dict->type};
}

void *dict_find(struct dict *dict, struct slice key, uint64_t hash)
{
    if (dict->count == 0)
        return NULL;
    if (!avoiding_resizes)
        help_rehash(dict, hash);
    for (const struct dict_bucket *bucket = chain_for(dict, hash); bucket; bucket = bucket_next(bucket)) {
        for (unsigned slots = bucket_match(bucket, tag_of(hash)); slots; slots &= slots - 1) {
            void *entry = bucket_get(bucket, first_slot(slots));
            if (LIKELY(slice_equal(dict->type->key(entry), key)))
                return entry;
        }
    }
    return NULL;
}

struct position {
    struct dict_bucket *bucket;
    unsigned slot;
};

static bool locate(const struct dict *dict, const void *entry, uint64_t hash, struct position *at)
{
    for (struct dict_bucket *bucket = dict->count ? chain_for(dict, hash) : NULL; bucket;
         bucket = bucket_next(bucket)) {
        for (unsigned slots = bucket_match(bucket, tag_of(hash)); slots; slots &= slots - 1) {
            if (bucket_get(bucket, first_slot(slots)) == entry) {
                *at = (struct position){bucket, first_slot(slots)};
                return true;
            }
        }
    }
    return false;
}

bool dict_holds(const struct dict *dict, const void *entry, uint64_t hash)
{
    struct position at;
    return locate(dict, entry, hash, &at);
}

void dict_insert(struct dict *dict, void *entry, uint64_t hash)
{
    help_rehash(dict, hash);
    grow_if_full(dict);
    place(dict, entry, hash);
    dict->count++;
}

void dict_replace(struct dict *dict, const void *old, void *entry, uint64_t hash)
{
    struct position at;
    bool present = locate(dict, old, hash, &at);
    ASSERT(present);
    bucket_set(at.bucket, at.slot, entry);
}

bool dict_remove(struct dict *dict, const void *entry, uint64_t hash)
{
    struct position at;
    if (!locate(dict, entry, hash, &at))
        return false;
    at.bucket->tags[at.slot] = 0;
    dict->count--;
    if (dict->pauses)
        return true;
    chain_compact(dict, chain_for(dict, hash));
    if (dict->draining.buckets)
        rehash_step(dict);
    else
        shrink_if_sparse(dict);
    return true;
}

void *dict_get(struct dict *dict, struct slice key)
{
    return dict->count ? dict_find(dict, key, hash_bytes(key)) : NULL;
}

void dict_add(struct dict *dict, void *entry)
{
    dict_insert(dict, entry, hash_of(dict, entry));
}

bool dict_delete(struct dict *dict, struct slice key)
{
    uint64_t hash = hash_bytes(key);
    void *entry = dict_find(dict, key, hash);
    if (!entry)
        return false;
    dict_remove(dict, entry, hash);
    if (dict->type->free_entry)
        dict->type->free_entry(entry);
    return true;
}

void dict_prefetch_bucket(const struct dict *dict, uint64_t hash)
{
    if (dict->table.buckets)
        PREFETCH(chain_for(dict, hash));
}

static inline void *prefetch_from(const struct dict_bucket *bucket, uint64_t hash)
{
    unsigned slots = bucket_match(bucket, tag_of(hash));
    const char *target = bucket_get(bucket, first_slot(slots | 1 << LINK_SLOT));
    if (slots || bucket->chained)
        PREFETCH(target);
    if (!slots)
        return NULL;
    PREFETCH(target + 55); /* a small entry often straddles two lines */
    return (void *)target;
}

void *dict_prefetch_entry(const struct dict *dict, uint64_t hash)
{
    return dict->count ? prefetch_from(chain_for(dict, hash), hash) : NULL;
}

void *dict_prefetch_overflow(const struct dict *dict, uint64_t hash)
{
    const struct dict_bucket *second = dict->count ? bucket_next(chain_for(dict, hash)) : NULL;
    return second ? prefetch_from(second, hash) : NULL;
}

size_t dict_memory(const struct dict *dict)
{
    return (table_size(&dict->table) + table_size(&dict->draining) + dict->overflow_buckets) *
           sizeof(struct dict_bucket);
}
