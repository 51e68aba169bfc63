/* Expired fields of hashes. Readers never see one. It is removed by the periodic job or by a command on its
 * hash, and leaves as an HDEL in the feed, so that a replica never decides by its own clock. */
#pragma once

#include "store/db.h"
#include "store/expiry.h"
#include "store/hash.h"

static inline bool hash_has_expired_fields(const struct record *hash)
{
    return hash->encoding != ENCODING_LISTPACK && expiry_is_due(hash_earliest_expiry(hash));
}

/* hash_find and hash_length, without the expired fields. They accept NULL, for a key that does not exist. */
bool hash_get(const struct record *hash, struct slice field, struct hash_item *item);
size_t hash_live_length(const struct record *hash);

/* These remove expired fields and tell the feed, and delete the key if no field is left. */

/* The `most` earliest. Returns how many there were. */
size_t hash_expire_earliest(struct open_key *key, size_t most);
/* Those among fields[0], fields[step] ... before fields[count], which a command is about to write. */
void hash_expire_named(struct open_key *key, const struct slice *fields, size_t count, size_t step);
