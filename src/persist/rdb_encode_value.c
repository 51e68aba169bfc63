/* Values, each in the form that the version has for its encoding. */
#include "persist/rdb_encode.h"

#include "ds/ziplist.h"
#include "store/hash.h"
#include "store/list.h"
#include "store/set.h"
#include "store/zset.h"

static void refuse(const struct rdb_encoder *encoder, const struct record *record, const char *what)
{
    if (!encoder->spool->failed)
        error_set(encoder->spool->error, "RDB version %d cannot hold key '%.*s': %s", encoder->version,
                  SLICE_FORMAT_MAX(record_key(record), 200), what);
    encoder->spool->failed = true;
}

static bool uses_ziplists(const struct rdb_encoder *encoder)
{
    return encoder->version < RDB_VERSION_LISTPACKS;
}

static void put_pack(const struct rdb_encoder *encoder, const struct record *record,
                     const struct listpack *pack)
{
    if (!uses_ziplists(encoder)) {
        rdb_put_string(encoder, listpack_slice(pack));
        return;
    }
    struct buffer ziplist = {0};
    if (ziplist_from_listpack(&ziplist, pack))
        rdb_put_string(encoder, buffer_slice(&ziplist));
    else
        refuse(encoder, record, "an element is too large for a ziplist");
    buffer_release(&ziplist);
}

static void put_list_node(const struct rdb_encoder *encoder, const struct record *list,
                          const struct quicklist_node *node)
{
    if (!uses_ziplists(encoder))
        rdb_put_length(encoder, RDB_NODE_LISTPACK);
    if (!node->compressed_bytes) {
        put_pack(encoder, list, node->data);
    } else if (!uses_ziplists(encoder)) {
        rdb_put_compressed(encoder, (struct slice){node->data, node->compressed_bytes}, node->bytes);
    } else {
        struct listpack *pack = quicklist_node_expand(node);
        put_pack(encoder, list, pack);
        listpack_free(pack);
    }
}

static void put_list(const struct rdb_encoder *encoder, const struct record *list)
{
    const struct quicklist *nodes = list_quicklist(list);
    rdb_put_length(encoder, nodes ? nodes->nodes.length : 1);
    if (!nodes) {
        put_list_node(encoder, list, &(struct quicklist_node){.data = record_payload(list)});
        return;
    }
    LIST_FOR_EACH (link, &nodes->nodes)
        put_list_node(encoder, list, quicklist_node_of(link));
}

static void put_set_members(const struct rdb_encoder *encoder, struct set set)
{
    rdb_put_length(encoder, set_count(set));
    struct set_iterator members = set_iterate(set);
    for (struct element member; set_next(&members, &member);)
        rdb_put_element(encoder, member);
    set_iterator_end(&members);
}

/* Highest first, so that a loader's every insert is at the head of its skiplist. */
static void put_zset_members(const struct rdb_encoder *encoder, struct zset zset)
{
    rdb_put_length(encoder, zset_count(zset));
    struct zset_iterator entries = zset_iterate(zset, true);
    for (struct zset_entry entry; zset_next(&entries, &entry);) {
        int64_t bits;
        memcpy(&bits, &entry.score, sizeof bits);
        rdb_put_element(encoder, entry.member);
        rdb_put_int64(encoder, bits);
    }
}

static void put_hash_fields(const struct rdb_encoder *encoder, const struct record *hash)
{
    int64_t earliest = hash_earliest_expiry(hash);
    if (earliest != NO_EXPIRY)
        rdb_put_int64(encoder, earliest);
    rdb_put_length(encoder, hash_length(hash));
    struct hash_iterator items = hash_iterate(hash);
    for (struct hash_item item; hash_next(&items, &item);) {
        if (earliest != NO_EXPIRY)
            rdb_put_length(encoder, item.expiry == NO_EXPIRY ? 0 : (uint64_t)(item.expiry - earliest) + 1);
        rdb_put_element(encoder, item.field);
        rdb_put_element(encoder, item.value);
    }
    hash_iterator_end(&items);
}

bool rdb_has_field_expiry(const struct record *record)
{
    return record->type == TYPE_HASH && hash_earliest_expiry(record) != NO_EXPIRY;
}

static enum rdb_type type_for(const struct rdb_encoder *encoder, const struct record *record)
{
    bool packed = record->encoding == ENCODING_LISTPACK, old = uses_ziplists(encoder);
    bool recent = encoder->version >= RDB_VERSION_USUAL;
    switch ((enum value_type)record->type) {
    case TYPE_LIST:
        return old ? RDB_LIST_OF_ZIPLISTS : RDB_LIST_OF_LISTPACKS;
    case TYPE_SET:
        return record->encoding == ENCODING_INTSET ? RDB_SET_INTSET
               : packed && recent                  ? RDB_SET_LISTPACK
                                                   : RDB_SET;
    case TYPE_ZSET:
        return !packed ? RDB_ZSET : old ? RDB_ZSET_ZIPLIST : RDB_ZSET_LISTPACK;
    case TYPE_HASH:
        if (rdb_has_field_expiry(record))
            return hash_listpack(record) ? RDB_EXPIRING_LISTPACK : RDB_EXPIRING_HASH;
        return !packed ? RDB_HASH : old ? RDB_HASH_ZIPLIST : RDB_HASH_LISTPACK;
    case TYPE_STREAM:
        return old ? RDB_STREAM_PLAIN : recent ? RDB_STREAM_ACTIVE_TIME : RDB_STREAM_COUNTERS;
    default:
        return RDB_STRING;
    }
}

static NOINLINE void put_collection(const struct rdb_encoder *encoder, enum rdb_type type,
                                    const struct record *record)
{
    if (type >= RDB_EXPIRING_HASH && encoder->version < RDB_VERSION_FIELD_EXPIRY) {
        refuse(encoder, record, "a field of the hash has an expiry");
    } else if (record->type == TYPE_LIST) {
        put_list(encoder, record);
    } else if (record->type == TYPE_STREAM) {
        rdb_put_stream(encoder, type, record_payload(record));
    } else if (type == RDB_SET) {
        put_set_members(encoder, set_of(record));
    } else if (type == RDB_SET_INTSET) {
        rdb_put_string(encoder, intset_bytes(set_of(record).integers));
    } else if (type == RDB_ZSET) {
        put_zset_members(encoder, zset_of(record));
    } else if (type == RDB_HASH || type == RDB_EXPIRING_HASH) {
        put_hash_fields(encoder, record);
    } else {
        if (type == RDB_EXPIRING_LISTPACK)
            rdb_put_int64(encoder, hash_earliest_expiry(record));
        put_pack(encoder, record, record_payload(record));
    }
}

void rdb_put_record(const struct rdb_encoder *encoder, const struct record *record, bool with_key)
{
    enum rdb_type type = LIKELY(record->type == TYPE_STRING) ? RDB_STRING : type_for(encoder, record);
    rdb_put_byte(encoder, type);
    if (with_key)
        rdb_put_string(encoder, record_key(record));
    if (type == RDB_STRING)
        rdb_put_string(encoder, record_string(record));
    else
        put_collection(encoder, type, record);
}
