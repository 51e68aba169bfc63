/* Sorted sets as values of the store. */
#include "store/zset.h"

#include "config/option.h"
#include "service/module.h"
#include "store/member_dict.h"
#include "store/value.h"

struct zset zset_of(const struct record *record)
{
    static uint8_t no_entries[LISTPACK_EMPTY_BYTES] = {LISTPACK_EMPTY_BYTES, [LISTPACK_START] = 0xff};

    if (!record)
        return (struct zset){.pack = (struct listpack *)no_entries};
    if (record->encoding == ENCODING_SKIPLIST)
        return (struct zset){.index = record_payload(record)};
    return (struct zset){.pack = record_payload(record)};
}

static enum encoding encoding_of(struct zset zset)
{
    return zset.index ? ENCODING_SKIPLIST : ENCODING_LISTPACK;
}

static void *payload_of(struct zset zset)
{
    return zset.index ? (void *)zset.index : (void *)zset.pack;
}

void zset_update_record(struct record *record, struct zset zset)
{
    record_set_payload(record, encoding_of(zset), payload_of(zset));
}

struct record *zset_new_record(struct slice key, struct zset zset, int64_t expiry)
{
    return record_new(key, TYPE_ZSET, encoding_of(zset), payload_of(zset), expiry);
}

static void free_payload(struct record *record)
{
    struct zset zset = zset_of(record);
    zset_release(&zset);
}

static void *copy_payload(const struct record *record)
{
    return payload_of(zset_copy(zset_of(record)));
}

static size_t length(const struct record *record)
{
    return zset_count(zset_of(record));
}

static size_t allocations(const struct record *record)
{
    return record->encoding == ENCODING_SKIPLIST ? length(record) : 1;
}

static size_t memory(const struct record *record, size_t samples)
{
    return zset_memory(zset_of(record), samples);
}

static void prefetch(const struct record *record, struct slice member, unsigned stage, uint64_t *hash)
{
    const struct zset_index *index = zset_of(record).index;
    if (index)
        member_dict_prefetch(&index->members, member, stage, hash);
}

static bool relocate_parts(struct record *record, struct relocation *relocation)
{
    return zset_relocate(zset_of(record), relocation);
}

static void setup(void)
{
    static const struct value_ops ops = {.free_payload = free_payload,
                                         .copy_payload = copy_payload,
                                         .length = length,
                                         .allocations = allocations,
                                         .memory = memory,
                                         .relocate_parts = relocate_parts,
                                         .prefetch = prefetch};
    value_register(TYPE_ZSET, &ops);
}

static const struct option options[] = {
    {"zset-max-listpack-entries", .alias = "zset-max-ziplist-entries", .kind = OPTION_INTEGER,
     .initial = "128", .number = &zset_limits.listpack_entries, .max = INT64_MAX,
     .help = "The most members of a sorted set that is kept as a listpack."},
    {"zset-max-listpack-value", .alias = "zset-max-ziplist-value", .kind = OPTION_MEMORY, .initial = "64",
     .number = &zset_limits.listpack_value, .max = INT64_MAX,
     .help = "The longest member, in bytes, of a sorted set that is kept as a listpack."},
    {0},
};

MODULE(zset_type, .daemons = DAEMON_SERVER, .options = options, .setup = setup)
