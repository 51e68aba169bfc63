/* Sets as values of the store. */
#include "store/set.h"

#include "config/option.h"
#include "service/module.h"
#include "store/member_dict.h"
#include "store/value.h"

struct set set_of(const struct record *record)
{
    static char no_integers[8] = {2};

    if (!record)
        return (struct set){SET_INTSET, .integers = (struct intset *)no_integers};
    if (record->encoding == ENCODING_HASHTABLE)
        return (struct set){SET_TABLE, .table = record_payload(record)};
    if (record->encoding == ENCODING_LISTPACK)
        return (struct set){SET_LISTPACK, .pack = record_payload(record)};
    return (struct set){SET_INTSET, .integers = record_payload(record)};
}

static enum encoding encoding_of(struct set set)
{
    if (set.encoding == SET_TABLE)
        return ENCODING_HASHTABLE;
    return set.encoding == SET_LISTPACK ? ENCODING_LISTPACK : ENCODING_INTSET;
}

static void *payload_of(struct set set)
{
    if (set.encoding == SET_TABLE)
        return set.table;
    return set.encoding == SET_LISTPACK ? (void *)set.pack : (void *)set.integers;
}

void set_update_record(struct record *record, struct set set)
{
    record_set_payload(record, encoding_of(set), payload_of(set));
}

struct record *set_new_record(struct slice key, struct set set, int64_t expiry)
{
    return record_new(key, TYPE_SET, encoding_of(set), payload_of(set), expiry);
}

static void free_payload(struct record *record)
{
    struct set set = set_of(record);
    set_release(&set);
}

static void *copy_payload(const struct record *record)
{
    return payload_of(set_copy(set_of(record)));
}

static size_t length(const struct record *record)
{
    return set_count(set_of(record));
}

static size_t allocations(const struct record *record)
{
    return record->encoding == ENCODING_HASHTABLE ? length(record) : 1;
}

static size_t memory(const struct record *record, size_t samples)
{
    return set_memory(set_of(record), samples);
}

static void prefetch(const struct record *record, struct slice member, unsigned stage, uint64_t *hash)
{
    if (record->encoding == ENCODING_HASHTABLE)
        member_dict_prefetch(record_payload(record), member, stage, hash);
}

static bool relocate_parts(struct record *record, struct relocation *relocation)
{
    return record->encoding == ENCODING_HASHTABLE &&
           dict_relocate(record_payload(record), relocation, NULL, NULL);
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
    value_register(TYPE_SET, &ops);
}

static const struct option options[] = {
    {"set-max-intset-entries", .kind = OPTION_INTEGER, .initial = "512", .number = &set_limits.intset_entries,
     .max = INT64_MAX, .help = "The most members of a set of integers that is kept as an intset."},
    {"set-max-listpack-entries", .kind = OPTION_INTEGER, .initial = "128",
     .number = &set_limits.listpack_entries, .max = INT64_MAX,
     .help = "The most members of a set that is kept as a listpack."},
    {"set-max-listpack-value", .kind = OPTION_INTEGER, .initial = "64", .number = &set_limits.listpack_value,
     .max = INT64_MAX, .help = "The longest member, in bytes, of a set that is kept as a listpack."},
    {0},
};

MODULE(set_type, .daemons = DAEMON_SERVER, .options = options, .setup = setup)
