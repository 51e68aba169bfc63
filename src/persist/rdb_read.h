/* Reads a whole RDB file of any version. */
#pragma once

#include "persist/input.h"
#include "persist/library_list.h"
#include "persist/mark.h"
#include "store/keyspace.h"

enum expired_keys {
    EXPIRED_KEPT,
    /* A file with a mark continues a replication stream, in which the deletions belong. */
    EXPIRED_DROPPED_UNLESS_MARKED,
};

/* Set the first group, zero the rest, and end with rdb_reading_release. */
struct rdb_reading {
    /* Gets the keys without a word to the feed. NULL only checks the file, and keeps no values. */
    struct keyspace *into;
    enum expired_keys expired;
    bool ignores_checksum;
    /* Optional. */
    void (*after_key)(const struct input *input);

    char header[10];
    bool had_checksum;
    struct stream_mark mark;
    struct library_list libraries;
    uint64_t keys, keys_by_type[TYPE_COUNT], expiring_keys, expired_keys, empty_keys;
};

/* Whether the input goes on with an RDB header. */
bool rdb_is_next(struct input *input);
/* Reads through the checksum, and no further. The input's error names the offset and any key. After a
 * failure, `into` holds a part of the keys. */
bool rdb_read(struct input *input, struct rdb_reading *reading);
void rdb_reading_release(struct rdb_reading *reading);
