/* What the store needs to know about a type of value. Each type registers this in its module's `setup`. */
#pragma once

#include "store/record.h"

struct open_key;
struct relocation;

struct value_ops {
    /* May run on a background thread. */
    void (*free_payload)(struct record *record);
    /* A deep copy, in the same encoding. */
    void *(*copy_payload)(const struct record *record);
    /* Elements, or the bytes of a string. */
    size_t (*length)(const struct record *record);
    /* About how many allocations freeing it touches. */
    size_t (*allocations)(const struct record *record);
    /* The payload's bytes, estimated from `samples` elements, or exact for 0. */
    size_t (*memory)(const struct record *record, size_t samples);

    /* Optional. One step of a walk over the blocks behind the payload, which itself stays: see ds/relocate.h.
     * Returns whether more remain. */
    bool (*relocate_parts)(struct record *record, struct relocation *relocation);

    /* Optional. Prefetches for a command that will look `member` up, and reads nothing that the earlier
     * stages did not ask for. Stage 0 comes when the payload's first line was asked for, and may store a
     * hash in `state` for stage 1. */
    void (*prefetch)(const struct record *record, struct slice member, unsigned stage, uint64_t *state);

    /* Optional, for values whose parts expire. The earliest such time or a bound below it, or NO_EXPIRY. */
    int64_t (*next_part_expiry)(const struct record *record);
    /* Removes up to `most` parts that are due and reports them to the feed; may delete the key.
     * Returns how many it removed. */
    size_t (*expire_parts)(struct open_key *key, size_t most);
};

void value_register(enum value_type type, const struct value_ops *ops);
const struct value_ops *value_ops_of(const struct record *record);

static inline int64_t value_next_part_expiry(const struct record *record)
{
    const struct value_ops *ops = value_ops_of(record);
    return ops->next_part_expiry ? ops->next_part_expiry(record) : NO_EXPIRY;
}
