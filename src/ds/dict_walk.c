/* The ways to visit a dict without a key: scan, iterate, sample and relocate. */
#include "ds/dict.h"
#include "ds/dict_bucket.h"

/* Chains are numbered through what is left of the old table, then the part of the new one that the resize has
 * reached. The rest is empty, in runs so long that a walk through them would take milliseconds. */
static size_t draining_chains(const struct dict *dict)
{
    return dict->draining.mask + 1 - dict->rehash_index;
}

/* Each old chain spreads over 2^this new ones. */
static unsigned growth_bits(const struct dict *dict)
{
    if (dict->table.mask < dict->draining.mask)
        return 0;
    return (unsigned)(__builtin_ctzll(dict->table.mask + 1) - __builtin_ctzll(dict->draining.mask + 1));
}

static size_t chain_count(const struct dict *dict)
{
    if (LIKELY(!dict->draining.buckets))
        return dict->table.buckets ? dict->table.mask + 1 : 0;
    return draining_chains(dict) + MIN(dict->rehash_index << growth_bits(dict), dict->table.mask + 1);
}

static struct dict_bucket *chain_at(const struct dict *dict, size_t index)
{
    if (LIKELY(!dict->draining.buckets))
        return &dict->table.buckets[index];
    if (index < draining_chains(dict))
        return &dict->draining.buckets[dict->rehash_index + index];
    index -= draining_chains(dict);
    size_t old_chain = index >> growth_bits(dict), part = index - (old_chain << growth_bits(dict));
    return &dict->table.buckets[old_chain + part * (dict->draining.mask + 1)];
}

/* Draws a slot among all that could exist until it hits an entry, which favours no chain. */
void *dict_random(struct dict *dict, struct rng *rng)
{
    if (dict->count == 0)
        return NULL;
    dict_rehash(dict, 1);
    size_t chains = chain_count(dict);
    uint64_t depths = MAX(dict->longest_chain, 1);
    for (;;) {
        const struct dict_bucket *bucket = chain_at(dict, rng_below(rng, chains));
        uint64_t place = rng_below(rng, depths * BUCKET_SLOTS);
        for (; bucket && place >= BUCKET_SLOTS; place -= BUCKET_SLOTS)
            bucket = bucket_next(bucket);
        if (bucket && bucket->tags[place])
            return bucket_get(bucket, (unsigned)place);
    }
}

size_t dict_sample(struct dict *dict, struct rng *rng, void **entries, size_t most)
{
    most = MIN(most, dict->count);
    if (most == 0)
        return 0;
    dict_rehash(dict, 1);
    size_t chains = chain_count(dict), found = 0;
    /* Slots fill in order, so always starting at the first would favour old entries. */
    unsigned turn = (unsigned)rng_below(rng, BUCKET_SLOTS);
    for (size_t index = rng_below(rng, chains); found < most; index = (index + 1) % chains) {
        size_t seen = found;
        for (const struct dict_bucket *bucket = chain_at(dict, index); bucket; bucket = bucket_next(bucket)) {
            for (unsigned i = 0; i < BUCKET_SLOTS; i++) {
                unsigned slot = (i + turn) % BUCKET_SLOTS;
                if (!bucket->tags[slot])
                    continue;
                size_t place = seen < most ? seen : rng_below(rng, seen + 1);
                seen++;
                if (place < most)
                    entries[place] = bucket_get(bucket, slot);
            }
        }
        found = MIN(seen, most);
    }
    return found;
}

/* Counts with the bits under `mask` reversed. The buckets that one bucket splits into, or merges from,
 * are then neighbours in the order of the scan, so a resize moves no entry behind the cursor. */
static uint64_t cursor_advance(uint64_t cursor, uint64_t mask)
{
    uint64_t zeros = ~cursor & mask;
    if (!zeros)
        return 0;
    uint64_t highest_zero = (uint64_t)1 << (63 - __builtin_clzll(zeros));
    return (cursor & (highest_zero - 1)) | highest_zero;
}

static void chain_visit(const struct dict *dict, const struct dict_bucket *bucket,
                        void (*visit)(void *, void *), void *context)
{
    for (; bucket; bucket = bucket_next(bucket)) {
        if (dict->type->key)
            bucket_prefetch_entries(bucket);
        for (unsigned slot = 0; slot < BUCKET_SLOTS; slot++)
            if (bucket->tags[slot])
                visit(bucket_get(bucket, slot), context);
    }
}

uint64_t dict_scan(struct dict *dict, uint64_t cursor, void (*visit)(void *entry, void *context),
                   void *context)
{
    if (dict->count == 0)
        return 0;
    const struct dict_table *small = &dict->table, *large = &dict->draining;
    if (large->buckets && large->mask < small->mask) {
        small = &dict->draining;
        large = &dict->table;
    }
    dict->pauses++;
    size_t index = cursor & small->mask;
    chain_visit(dict, &small->buckets[index], visit, context);
    for (; large->buckets && index <= large->mask; index += small->mask + 1)
        chain_visit(dict, &large->buckets[index], visit, context);
    dict->pauses--;
    cursor = cursor_advance(cursor, small->mask);
    PREFETCH(&small->buckets[cursor]);
    return cursor;
}

struct dict_iterator dict_iterate(struct dict *dict)
{
    dict->pauses++;
    return (struct dict_iterator){.dict = dict};
}

static bool enter_next_chain(struct dict_iterator *iterator)
{
    const struct dict *dict = iterator->dict;
    size_t chains = chain_count(dict), index = iterator->next_index;
    if (index >= chains)
        return false;
    if (index + 3 < chains)
        bucket_prefetch_entries(chain_at(dict, index + 3));
    if (index + 1 < chains && chain_at(dict, index + 1)->chained)
        bucket_prefetch_entries(bucket_next(chain_at(dict, index + 1)));
    iterator->bucket = chain_at(dict, iterator->next_index++);
    return true;
}

void *dict_next(struct dict_iterator *iterator)
{
    while (iterator->bucket || enter_next_chain(iterator)) {
        unsigned slots = bucket_occupied(iterator->bucket) >> iterator->slot << iterator->slot;
        if (slots) {
            iterator->slot = first_slot(slots) + 1;
            return bucket_get(iterator->bucket, first_slot(slots));
        }
        iterator->bucket = bucket_next(iterator->bucket);
        iterator->slot = 0;
    }
    return NULL;
}

void dict_iterator_end(struct dict_iterator *iterator)
{
    iterator->dict->pauses--;
}

bool dict_relocate(struct dict *dict, struct relocation *relocation,
                   void *(*relocate_entry)(void *entry, void *owner, block_filter *wanted), void *owner)
{
    block_filter *wanted = relocation->wanted;
    if (relocation->position >= chain_count(dict))
        return false;
    if (relocation->position == 0) {
        dict->table.buckets = relocate_if(wanted, dict->table.buckets);
        dict->draining.buckets = relocate_if(wanted, dict->draining.buckets);
    }
    for (struct dict_bucket *bucket = chain_at(dict, (size_t)relocation->position++); bucket;
         bucket = bucket_next(bucket)) {
        for (unsigned slots = bucket_occupied(bucket); slots; slots &= slots - 1) {
            void *entry = bucket_get(bucket, first_slot(slots));
            bucket_set(bucket, first_slot(slots),
                       relocate_entry ? relocate_entry(entry, owner, wanted) : relocate_if(wanted, entry));
        }
        if (bucket->chained)
            bucket_set(bucket, LINK_SLOT, relocate_if(wanted, bucket_next(bucket)));
    }
    return relocation->position < chain_count(dict);
}
