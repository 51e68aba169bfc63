#include "store/digest.h"

#include "base/real.h"
#include "store/hash.h"
#include "store/list.h"
#include "store/set.h"
#include "store/stream.h"
#include "store/zset.h"

static struct slice bytes_of(const struct sha1_digest *digest)
{
    return (struct slice){(const char *)digest->bytes, SHA1_SIZE};
}

static void add_unordered(struct sha1_digest *digest, struct slice bytes)
{
    struct sha1_digest part = sha1(bytes);
    for (size_t i = 0; i < SHA1_SIZE; i++)
        digest->bytes[i] ^= part.bytes[i];
}

static void add_in_order(struct sha1_digest *digest, struct slice bytes)
{
    add_unordered(digest, bytes);
    *digest = sha1(bytes_of(digest));
}

static void add_number(struct sha1_digest *digest, uint32_t number)
{
    char bytes[4];
    store_be32(bytes, number);
    add_in_order(digest, (struct slice){bytes, sizeof bytes});
}

static void add_pair(struct sha1_digest *digest, struct element name, struct slice value, bool expires)
{
    struct sha1_digest pair = {0};
    add_in_order(&pair, ELEMENT_TEXT(name));
    add_in_order(&pair, value);
    if (expires)
        add_unordered(&pair, SLICE("!!hexpire!!"));
    add_unordered(digest, bytes_of(&pair));
}

static void add_string(struct sha1_digest *digest, const struct record *record)
{
    add_in_order(digest, record_string(record));
}

static void add_list(struct sha1_digest *digest, const struct record *record)
{
    struct quicklist_iterator iterator = list_iterate(record, 0, END_TAIL);
    for (struct element element; quicklist_next(&iterator, &element);)
        add_in_order(digest, ELEMENT_TEXT(element));
    quicklist_iterator_end(&iterator);
}

static void add_set(struct sha1_digest *digest, const struct record *record)
{
    struct set_iterator iterator = set_iterate(set_of(record));
    for (struct element member; set_next(&iterator, &member);)
        add_unordered(digest, ELEMENT_TEXT(member));
    set_iterator_end(&iterator);
}

static void add_zset(struct sha1_digest *digest, const struct record *record)
{
    struct zset_iterator iterator = zset_iterate(zset_of(record), false);
    char score[REAL_TEXT_SIZE];
    /* A listpack loses the sign of a zero, so it must not count. */
    for (struct zset_entry entry; zset_next(&iterator, &entry);)
        add_pair(digest, entry.member, real_format(score, entry.score == 0 ? 0 : entry.score), false);
}

static void add_hash(struct sha1_digest *digest, const struct record *record)
{
    struct hash_iterator iterator = hash_iterate(record);
    for (struct hash_item item; hash_next(&iterator, &item);)
        add_pair(digest, item.field, ELEMENT_TEXT(item.value), item.expiry != NO_EXPIRY);
    hash_iterator_end(&iterator);
}

static void add_stream(struct sha1_digest *digest, const struct record *record)
{
    struct stream_cursor cursor = stream_walk(record_payload(record), STREAM_ID_MIN, STREAM_ID_MAX, false);
    for (struct stream_entry entry; stream_cursor_next(&cursor, &entry);) {
        char text[STREAM_ID_TEXT_SIZE];
        struct slice id = stream_id_format(text, entry.id);
        text[(const char *)memchr(text, '-', id.len) - text] = '.';
        add_in_order(digest, id);
        for (size_t i = 0; i < entry.field_count; i++) {
            struct element field;
            struct element value;
            stream_entry_read(&entry, &field, &value);
            add_in_order(digest, ELEMENT_TEXT(field));
            add_in_order(digest, ELEMENT_TEXT(value));
        }
    }
}

static void add_value(struct sha1_digest *digest, const struct record *record)
{
    static const struct {
        uint32_t redis_number;
        void (*add)(struct sha1_digest *digest, const struct record *record);
    } types[TYPE_COUNT] = {
        [TYPE_STRING] = {0, add_string}, [TYPE_LIST] = {1, add_list}, [TYPE_SET] = {2, add_set},
        [TYPE_ZSET] = {3, add_zset},     [TYPE_HASH] = {4, add_hash}, [TYPE_STREAM] = {6, add_stream},
    };
    add_number(digest, types[record->type].redis_number);
    types[record->type].add(digest, record);
    if (record->expires)
        add_unordered(digest, SLICE("!!expire!!"));
}

struct sha1_digest digest_of_value(const struct record *record)
{
    struct sha1_digest digest = {0};
    add_value(&digest, record);
    return digest;
}

struct sha1_digest digest_of_keyspace(struct keyspace *which)
{
    struct sha1_digest digest = {0};
    for (size_t i = 0; i < which->count; i++) {
        if (dict_count(&which->dbs[i].keys) == 0)
            continue;
        add_number(&digest, (uint32_t)i);
        struct dict_iterator iterator = dict_iterate(&which->dbs[i].keys);
        for (const struct record *record; (record = dict_next(&iterator));) {
            struct sha1_digest of_key = {0};
            add_in_order(&of_key, record_key(record));
            add_value(&of_key, record);
            add_unordered(&digest, bytes_of(&of_key));
        }
        dict_iterator_end(&iterator);
    }
    return digest;
}
