/* Prefetches the skiplist searches that a batch of commands will make. One search waits for memory at every
 * hop, but those of different commands can wait together. */
#pragma once

#include "service/call.h"
#include "store/zset.h"

/* Start with `index` NULL and `count` 0. */
struct zset_prefetch {
    const struct zset_index *index;
    size_t count;
    double scores[SKIPLIST_MOST_PREFETCHES];
};

/* `record` is a sorted set, and probably the call's first key. The member that the call probably names, of
 * this hash, has been prefetched. The call's arguments may be invalid. */
void zset_prefetch_add(struct zset_prefetch *batch, const struct call *call, const struct record *record,
                       uint64_t member_hash);
void zset_prefetch_finish(struct zset_prefetch *batch);
