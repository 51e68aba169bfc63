/* What the large forms of hashes, sets and sorted sets share: each has a dict of its members. */
#pragma once

#include "ds/dict.h"

/* The two stages of `prefetch` in store/value.h. */
static inline void member_dict_prefetch(const struct dict *members, struct slice member, unsigned stage,
                                        uint64_t *hash)
{
    if (stage == 0) {
        *hash = hash_bytes(member);
        dict_prefetch_bucket(members, *hash);
    } else {
        dict_prefetch_entry(members, *hash);
    }
}

/* The bytes of the tables, and of entries that are one allocation each: estimated from `samples` entries, or
 * exact for 0. */
size_t member_dict_memory(struct dict *members, size_t samples);
