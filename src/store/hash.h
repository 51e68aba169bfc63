/* The hash type, whose fields may expire. It has three encodings and never converts back:
 *
 *     listpack     field, value, field, value ...
 *     listpackex   field, value, expiry ... with the earliest expiry first, and those without one (0) last
 *     hashtable    beyond `hash-max-listpack-entries` or `hash-max-listpack-value`: see store/hash_table.h
 *
 * These functions see and change what is stored, due or not: store/hash_expiry.h hides and removes expired
 * fields. The caller tells the feed, deletes a hash that is left empty, and calls db_track_parts after giving
 * a field of a live key an expiry. */
#pragma once

#include "ds/dict.h"
#include "ds/listpack.h"
#include "store/record.h"

/* A field's expiry is NO_EXPIRY, or from 1 to this, as in Redis 7.4. */
#define HASH_LATEST_EXPIRY ((INT64_C(1) << 48) - 1)
/* For hash_set: an existing field keeps its expiry. */
#define HASH_KEEP_EXPIRY INT64_C(-2)

/* The elements point into the hash until it changes. */
struct hash_item {
    struct element field, value;
    int64_t expiry;
};

/* The hash-max-* options. */
struct hash_limits {
    int64_t listpack_entries;
    int64_t listpack_value;
};

extern struct hash_limits hash_limits;

/* Empty, and in no database yet. */
struct record *hash_new(struct slice key, int64_t expiry);
/* Takes over a well-formed listpack of pairs, or of triples if `with_expiries`, and converts it if it is
 * large. Returns NULL, having freed it, if it is empty or uneven, repeats a field or has a bad expiry. */
struct record *hash_from_listpack(struct slice key, struct listpack *pack, bool with_expiries,
                                  int64_t expiry);
/* Prepares for at least `count` fields. */
void hash_reserve(struct record *hash, size_t count);

/* The value in its encoding; the other of the two gives NULL. The dict's entries are for hash_item_of. */
const struct listpack *hash_listpack(const struct record *hash);
struct dict *hash_dict(const struct record *hash);
struct hash_item hash_item_of(const void *entry);

/* The listpack entries to a field. */
static inline size_t hash_stride(const struct record *hash)
{
    return hash->encoding == ENCODING_LISTPACK_EX ? 3 : 2;
}

size_t hash_length(const struct record *hash);
bool hash_find(const struct record *hash, struct slice field, struct hash_item *item);

/* Returns whether the field is new. Neither slice may point into the hash. */
bool hash_set(struct record *hash, struct slice field, struct slice value, int64_t expiry);
/* The field must exist. */
void hash_set_expiry(struct record *hash, struct slice field, int64_t expiry);
/* Returns whether the field existed. */
bool hash_delete(struct record *hash, struct slice field);

/* The field that expires first. Returns false if none has an expiry. */
bool hash_first_to_expire(const struct record *hash, struct hash_item *item);
/* Its expiry, or NO_EXPIRY. */
int64_t hash_earliest_expiry(const struct record *hash);
/* The fields that expire before `time`. The cost grows with their number alone. */
size_t hash_count_expiring_before(const struct record *hash, int64_t time);

/* Visits each field once. The hash must not change until hash_iterator_end. */
struct hash_iterator {
    const struct listpack *pack;
    size_t at;
    bool with_expiries;
    struct dict_iterator entries;
};

struct hash_iterator hash_iterate(const struct record *hash);
void hash_iterator_end(struct hash_iterator *iterator);

/* The item at a position of a hash's listpack; moves `*at` to the next. */
static inline struct hash_item hash_read_packed(const struct listpack *pack, size_t *at, bool with_expiries)
{
    struct hash_item item;
    item.field = listpack_read(pack, at);
    item.value = listpack_read(pack, at);
    int64_t expiry = with_expiries ? listpack_read(pack, at).integer : 0;
    item.expiry = expiry ? expiry : NO_EXPIRY;
    return item;
}

static inline bool hash_next(struct hash_iterator *iterator, struct hash_item *item)
{
    if (iterator->pack) {
        if (iterator->at == listpack_end(iterator->pack))
            return false;
        *item = hash_read_packed(iterator->pack, &iterator->at, iterator->with_expiries);
        return true;
    }
    const void *entry = dict_next(&iterator->entries);
    if (entry)
        *item = hash_item_of(entry);
    return entry != NULL;
}
