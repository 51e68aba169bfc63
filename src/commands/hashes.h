/* What the files of hash commands share. The key is always argument 1. */
#pragma once

#include "commands/kit.h"
#include "store/hash_expiry.h"

/* key_read and key_write for a hash. They also remove a few of its expired fields. */
bool hash_key_read(struct call *call, const struct record **hash);
bool hash_key_write(struct call *call, struct open_key *key);

/* Removes the expired ones among the fields in every `step`th argument from `first` on. A write must do this
 * first, or a replica, for which they still exist, would come to another result. */
static inline void hash_prepare_fields(const struct call *call, struct open_key *key, size_t first,
                                       size_t step)
{
    if (key->record && UNLIKELY(hash_has_expired_fields(key->record)))
        hash_expire_named(key, call->argv + first, call->argc - first, step);
}

/* Creates the hash if the key does not exist. Fill it before the command ends. */
static inline struct record *hash_for_adding(struct open_key *key)
{
    if (!key->record)
        db_put(key, hash_new(key->key.name, NO_EXPIRY));
    return key->record;
}

/* Writes an array with a value or a null for each field from argument `first` on. `hash` may be NULL. */
void reply_hash_values(struct call *call, const struct record *hash, size_t first);
/* Sends the sinks a field's expiry, if it has one, after an HSET that cleared it. */
void propagate_field_expiry(struct call *call, const struct record *hash, struct slice field);
