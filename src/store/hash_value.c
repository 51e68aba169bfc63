/* Hashes as values of the store. */
#include "config/option.h"
#include "service/module.h"
#include "store/hash_expiry.h"
#include "store/hash_table.h"
#include "store/member_dict.h"
#include "store/value.h"

static void free_payload(struct record *hash)
{
    if (hash_dict(hash))
        hash_table_free(record_payload(hash));
    else
        listpack_free(record_payload(hash));
}

static void *copy_payload(const struct record *hash)
{
    if (hash_dict(hash))
        return hash_table_copy(record_payload(hash));
    return listpack_copy(record_payload(hash));
}

static size_t allocations(const struct record *hash)
{
    return hash_dict(hash) ? hash_length(hash) : 1;
}

static size_t memory(const struct record *hash, size_t samples)
{
    return hash_dict(hash) ? hash_table_memory(record_payload(hash), samples)
                           : listpack_memory(record_payload(hash));
}

static void prefetch(const struct record *hash, struct slice field, unsigned stage, uint64_t *state)
{
    if (hash->encoding == ENCODING_HASHTABLE)
        member_dict_prefetch(&((struct hash_table *)record_payload(hash))->entries, field, stage, state);
    else if (stage == 0)
        listpack_prefetch(record_payload(hash));
}

static bool relocate_parts(struct record *record, struct relocation *relocation)
{
    return hash_dict(record) && hash_table_relocate(record_payload(record), relocation);
}

static void setup(void)
{
    static const struct value_ops ops = {.free_payload = free_payload,
                                         .copy_payload = copy_payload,
                                         .length = hash_length,
                                         .allocations = allocations,
                                         .memory = memory,
                                         .relocate_parts = relocate_parts,
                                         .prefetch = prefetch,
                                         .next_part_expiry = hash_earliest_expiry,
                                         .expire_parts = hash_expire_earliest};
    value_register(TYPE_HASH, &ops);
}

static const struct option options[] = {
    {"hash-max-listpack-entries", "hash-max-ziplist-entries", OPTION_INTEGER, .initial = "512",
     .number = &hash_limits.listpack_entries, .max = INT64_MAX,
     .help = "A hash with more fields than this becomes a hash table."},
    {"hash-max-listpack-value", "hash-max-ziplist-value", OPTION_MEMORY, .initial = "64",
     .number = &hash_limits.listpack_value, .max = INT64_MAX,
     .help = "A hash with a field or value longer than this becomes a hash table."},
    {0},
};

MODULE(hash_type, .daemons = DAEMON_SERVER, .stage = STAGE_STORE, .options = options, .setup = setup)
