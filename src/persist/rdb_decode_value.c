/* Every stored form of strings, lists, sets, sorted sets and hashes. */
#include "persist/rdb_decode.h"

#include "base/real.h"
#include "ds/ziplist.h"
#include "ds/zipmap.h"
#include "store/hash.h"
#include "store/list.h"
#include "store/set.h"
#include "store/value.h"
#include "store/zset.h"

#include <math.h>

/* A reader may leave a partly filled record when it fails. */
struct reading {
    struct rdb_decoder *decoder;
    uint8_t type;
    struct slice key;
    int64_t expiry;
    struct record *record;
};

static bool refuse(const struct reading *reading, const char *problem)
{
    return error_set(reading->decoder->input->error, "%s", problem);
}

static bool holds_ziplists(uint8_t type)
{
    return type == RDB_LIST_ZIPLIST || type == RDB_LIST_OF_ZIPLISTS || type == RDB_ZSET_ZIPLIST ||
           type == RDB_HASH_ZIPLIST;
}

/* Reads the compact form that the type uses, as a well-formed listpack. */
static struct listpack *get_pack(const struct reading *reading)
{
    struct slice bytes;
    if (!rdb_get_string(reading->decoder, &bytes))
        return NULL;
    bool is_zipmap = reading->type == RDB_HASH_ZIPMAP, is_ziplist = holds_ziplists(reading->type);
    struct listpack *pack = is_zipmap    ? zipmap_to_listpack(bytes)
                            : is_ziplist ? ziplist_to_listpack(bytes)
                                         : listpack_load(bytes);
    if (!pack)
        error_set(reading->decoder->input->error, "a %s is damaged",
                  is_zipmap    ? "zipmap"
                  : is_ziplist ? "ziplist"
                               : "listpack");
    return pack;
}

/* Lists */

static bool add_list_element(const struct reading *reading, struct quicklist *elements)
{
    struct slice element;
    if (!rdb_get_string(reading->decoder, &element))
        return false;
    if (element.len > QUICKLIST_LARGEST_ELEMENT)
        return refuse(reading, "a list element is larger than the limit of 4 GB");
    quicklist_push(elements, END_TAIL, element_of_text(element));
    return true;
}

static bool add_list_node(const struct reading *reading, struct quicklist *elements)
{
    uint64_t form = reading->type == RDB_LIST ? RDB_NODE_ONE_ELEMENT : RDB_NODE_LISTPACK;
    if (reading->type == RDB_LIST_OF_LISTPACKS && !rdb_get_length(reading->decoder, &form))
        return false;
    if (form == RDB_NODE_ONE_ELEMENT)
        return add_list_element(reading, elements);
    if (form != RDB_NODE_LISTPACK)
        return refuse(reading, "a list node has an unknown form");
    struct listpack *pack = get_pack(reading);
    if (pack)
        quicklist_adopt(elements, pack);
    return pack != NULL;
}

static bool get_list(struct reading *reading)
{
    uint64_t nodes = 1;
    if (reading->type != RDB_LIST_ZIPLIST && !rdb_get_count(reading->decoder, 1, &nodes))
        return false;
    struct quicklist *elements = list_start_loading();
    while (nodes && add_list_node(reading, elements))
        nodes--;
    reading->record = list_from_quicklist(reading->key, elements, reading->expiry);
    return nodes == 0;
}

/* Sets */

static bool get_set(struct reading *reading)
{
    uint64_t count;
    if (!rdb_get_count(reading->decoder, 1, &count))
        return false;
    for (struct set set; count; count--) {
        struct slice member;
        if (!rdb_get_string(reading->decoder, &member))
            return false;
        if (!reading->record) {
            set = set_new(element_of_text(member), (size_t)count);
            reading->record = set_new_record(reading->key, set, reading->expiry);
        }
        set = set_of(reading->record);
        bool is_new = set_add(&set, element_of_text(member));
        set_update_record(reading->record, set);
        if (!is_new)
            return refuse(reading, "a set repeats a member");
    }
    return true;
}

static bool get_compact_set(struct reading *reading)
{
    struct slice bytes;
    struct set set;
    if (!rdb_get_string(reading->decoder, &bytes))
        return false;
    if (reading->type == RDB_SET_INTSET && !set_load_intset(&set, bytes))
        return refuse(reading, "an intset is damaged");
    if (reading->type == RDB_SET_LISTPACK && !set_load_listpack(&set, bytes))
        return refuse(reading, "a set's listpack is damaged or repeats a member");
    reading->record = set_new_record(reading->key, set, reading->expiry);
    return true;
}

/* Sorted sets */

static bool get_text_score(const struct reading *reading, double *score)
{
    uint8_t len;
    if (!rdb_get_byte(reading->decoder, &len))
        return false;
    if (len >= RDB_SCORE_NAN) {
        *score = len == RDB_SCORE_NAN ? NAN : len == RDB_SCORE_INFINITY ? INFINITY : -INFINITY;
        return true;
    }
    struct slice text;
    return input_take(reading->decoder->input, len, &text) &&
           (real_parse(text, score) || refuse(reading, "a score is not a number"));
}

static bool get_binary_score(const struct reading *reading, double *score)
{
    int64_t bits;
    if (!rdb_get_int64(reading->decoder, &bits))
        return false;
    memcpy(score, &bits, sizeof *score);
    return true;
}

static bool add_zset_member(const struct reading *reading, struct zset *zset)
{
    struct slice member;
    double score;
    if (!rdb_keep_string(reading->decoder, &reading->decoder->name, &member) ||
        !(reading->type == RDB_ZSET ? get_binary_score(reading, &score) : get_text_score(reading, &score)))
        return false;
    if (isnan(score))
        return refuse(reading, "a score is not a number");
    return zset_put(zset, element_of_text(member), &score, ZSET_ONLY_NEW) == ZSET_ADDED ||
           refuse(reading, "a sorted set repeats a member");
}

static bool get_zset(struct reading *reading)
{
    uint64_t count;
    if (!rdb_get_count(reading->decoder, 2, &count))
        return false;
    struct zset zset = zset_new((size_t)count);
    while (count && add_zset_member(reading, &zset))
        count--;
    reading->record = zset_new_record(reading->key, zset, reading->expiry);
    return count == 0;
}

static bool get_compact_zset(struct reading *reading)
{
    struct listpack *pack = get_pack(reading);
    struct zset zset;
    if (!pack)
        return false;
    if (!zset_adopt_listpack(&zset, pack))
        return refuse(reading, "a sorted set repeats a member, or lacks a valid score for one");
    reading->record = zset_new_record(reading->key, zset, reading->expiry);
    return true;
}

/* Hashes */

/* Redis puts the expiry before the field, counted from `earliest`, with 0 for none. */
static bool get_leading_expiry(const struct reading *reading, int64_t earliest, int64_t *expiry)
{
    uint64_t stored;
    if (!rdb_get_length(reading->decoder, &stored))
        return false;
    if (stored && (stored > HASH_LATEST_EXPIRY || earliest < 0 || earliest > HASH_LATEST_EXPIRY))
        return refuse(reading, "a field's expiry is out of range");
    *expiry = stored ? earliest + (int64_t)stored - 1 : NO_EXPIRY;
    return true;
}

/* Valkey puts it after the value, and reading it must not move the window under that value. */
static bool get_value_and_expiry(const struct reading *reading, struct buffer *kept, struct slice *value,
                                 int64_t *expiry)
{
    return rdb_keep_string(reading->decoder, kept, value) && rdb_get_int64(reading->decoder, expiry);
}

static bool add_hash_field(const struct reading *reading, int64_t earliest, struct buffer *kept_value)
{
    struct rdb_decoder *decoder = reading->decoder;
    bool expires = reading->type != RDB_HASH, trailing = expires && decoder->is_valkey;
    int64_t expiry = NO_EXPIRY;
    struct slice field, value;
    if ((expires && !trailing && !get_leading_expiry(reading, earliest, &expiry)) ||
        !rdb_keep_string(decoder, &decoder->name, &field) ||
        !(trailing ? get_value_and_expiry(reading, kept_value, &value, &expiry)
                   : rdb_get_string(decoder, &value)))
        return false;
    if (expiry < NO_EXPIRY || expiry > HASH_LATEST_EXPIRY)
        return refuse(reading, "a field's expiry is out of range");
    return hash_set(reading->record, field, value, expiry ? expiry : 1) ||
           refuse(reading, "a hash repeats a field");
}

static bool get_hash(struct reading *reading)
{
    int64_t earliest = 1;
    uint64_t count;
    if ((reading->type == RDB_EXPIRING_HASH && !rdb_get_int64(reading->decoder, &earliest)) ||
        !rdb_get_count(reading->decoder, 2, &count))
        return false;
    reading->record = hash_new(reading->key, reading->expiry);
    hash_reserve(reading->record, (size_t)count);
    struct buffer kept_value = {0};
    while (count && add_hash_field(reading, earliest, &kept_value))
        count--;
    buffer_release(&kept_value);
    return count == 0;
}

static bool get_compact_hash(struct reading *reading)
{
    int64_t earliest;
    if (reading->type == RDB_EXPIRING_LISTPACK && !rdb_get_int64(reading->decoder, &earliest))
        return false;
    struct listpack *pack = get_pack(reading);
    if (!pack)
        return false;
    if (listpack_count(pack) == 0) {
        listpack_free(pack);
        return true;
    }
    reading->record =
        hash_from_listpack(reading->key, pack, reading->type >= RDB_EXPIRING_LISTPACK_EARLY, reading->expiry);
    return reading->record ||
           refuse(reading, "a hash repeats a field, or lacks a valid value or expiry for one");
}

static bool get_stream(struct reading *reading)
{
    return rdb_get_stream(reading->decoder, reading->type, reading->key, reading->expiry, &reading->record);
}

static bool refuse_module(struct reading *reading)
{
    return refuse(reading, "the value belongs to a module, and Redoubt has no modules");
}

static bool (*const readers[])(struct reading *reading) = {
    [RDB_LIST] = get_list,
    [RDB_LIST_ZIPLIST] = get_list,
    [RDB_LIST_OF_ZIPLISTS] = get_list,
    [RDB_LIST_OF_LISTPACKS] = get_list,
    [RDB_SET] = get_set,
    [RDB_SET_INTSET] = get_compact_set,
    [RDB_SET_LISTPACK] = get_compact_set,
    [RDB_ZSET_TEXT_SCORES] = get_zset,
    [RDB_ZSET] = get_zset,
    [RDB_ZSET_ZIPLIST] = get_compact_zset,
    [RDB_ZSET_LISTPACK] = get_compact_zset,
    [RDB_HASH] = get_hash,
    [RDB_EXPIRING_HASH_EARLY] = get_hash,
    [RDB_EXPIRING_HASH] = get_hash,
    [RDB_HASH_ZIPMAP] = get_compact_hash,
    [RDB_HASH_ZIPLIST] = get_compact_hash,
    [RDB_HASH_LISTPACK] = get_compact_hash,
    [RDB_EXPIRING_LISTPACK_EARLY] = get_compact_hash,
    [RDB_EXPIRING_LISTPACK] = get_compact_hash,
    [RDB_STREAM_PLAIN] = get_stream,
    [RDB_STREAM_COUNTERS] = get_stream,
    [RDB_STREAM_ACTIVE_TIME] = get_stream,
    [RDB_MODULE_EARLY] = refuse_module,
    [RDB_MODULE] = refuse_module,
};

static NOINLINE bool get_collection(struct reading reading, struct record **result)
{
    if (reading.type >= COUNT_OF(readers) || !readers[reading.type] ||
        (reading.decoder->is_valkey && reading.type > RDB_VALKEY_EXPIRING_HASH))
        return refuse(&reading, "the type is unknown");
    bool complete = readers[reading.type](&reading);
    struct record *record = reading.record;
    if (record && (!complete || (record->type != TYPE_STREAM && value_ops_of(record)->length(record) == 0))) {
        record_free(record);
        record = NULL;
    }
    *result = record;
    return complete;
}

bool rdb_get_value(struct rdb_decoder *decoder, uint8_t type, struct slice key, int64_t expiry,
                   struct record **record)
{
    if (key.len > UINT32_MAX)
        return error_set(decoder->input->error, "the key is larger than the limit of 4 GB");
    if (type != RDB_STRING)
        return get_collection((struct reading){decoder, type, key, expiry}, record);
    struct slice value;
    if (!rdb_get_string(decoder, &value))
        return false;
    *record = record_new_string(key, value, expiry);
    return true;
}
