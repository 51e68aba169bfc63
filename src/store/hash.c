#include "store/hash.h"

#include "ds/listpack_keys.h"
#include "store/hash_table.h"

struct hash_limits hash_limits;

static bool is_table(const struct record *hash)
{
    return hash->encoding == ENCODING_HASHTABLE;
}

static bool is_packed_with_expiries(const struct record *hash)
{
    return hash->encoding == ENCODING_LISTPACK_EX;
}

static struct hash_table *table_of(const struct record *hash)
{
    return record_payload(hash);
}

static struct listpack *pack_of(const struct record *hash)
{
    return record_payload(hash);
}

static void set_pack(struct record *hash, struct listpack *pack)
{
    record_set_payload(hash, hash->encoding, pack);
}

/* Reading */

const struct listpack *hash_listpack(const struct record *hash)
{
    return is_table(hash) ? NULL : pack_of(hash);
}

struct dict *hash_dict(const struct record *hash)
{
    return is_table(hash) ? &table_of(hash)->entries : NULL;
}

struct hash_item hash_item_of(const void *entry)
{
    return (struct hash_item){element_of_text(hash_entry_field(entry)),
                              element_of_text(hash_entry_value(entry)), hash_entry_expiry(entry)};
}

size_t hash_length(const struct record *hash)
{
    if (is_table(hash))
        return dict_count(&table_of(hash)->entries);
    return listpack_count(pack_of(hash)) / hash_stride(hash);
}

/* The position of a field in the listpack, or 0. */
static size_t find_packed(const struct record *hash, struct slice field)
{
    return listpack_find(pack_of(hash), element_of_text(field), hash_stride(hash));
}

static struct hash_item packed_item(const struct record *hash, size_t at)
{
    return hash_read_packed(pack_of(hash), &at, is_packed_with_expiries(hash));
}

bool hash_find(const struct record *hash, struct slice field, struct hash_item *item)
{
    if (is_table(hash)) {
        const void *entry = dict_get(&table_of(hash)->entries, field);
        if (entry)
            *item = hash_item_of(entry);
        return entry != NULL;
    }
    size_t at = find_packed(hash, field);
    if (at)
        *item = packed_item(hash, at);
    return at != 0;
}

struct hash_iterator hash_iterate(const struct record *hash)
{
    if (is_table(hash))
        return (struct hash_iterator){.entries = dict_iterate(&table_of(hash)->entries)};
    return (struct hash_iterator){pack_of(hash), LISTPACK_START, is_packed_with_expiries(hash), {0}};
}

void hash_iterator_end(struct hash_iterator *iterator)
{
    if (!iterator->pack)
        dict_iterator_end(&iterator->entries);
}

bool hash_first_to_expire(const struct record *hash, struct hash_item *item)
{
    if (is_table(hash) && table_of(hash)->heap_count)
        *item = hash_item_of(table_of(hash)->heap[0]);
    else if (is_packed_with_expiries(hash) && listpack_end(pack_of(hash)) > LISTPACK_START)
        *item = packed_item(hash, LISTPACK_START);
    else
        return false;
    return item->expiry != NO_EXPIRY;
}

int64_t hash_earliest_expiry(const struct record *hash)
{
    struct hash_item item;
    return hash_first_to_expire(hash, &item) ? item.expiry : NO_EXPIRY;
}

/* Passes the triples that expire before `time`. Returns their number and sets the position after them. */
static size_t pass_expiring_before(const struct listpack *pack, int64_t time, size_t *position)
{
    size_t count = 0;
    *position = LISTPACK_START;
    for (size_t at = LISTPACK_START; at < listpack_end(pack); *position = at, count++) {
        int64_t expiry = hash_read_packed(pack, &at, true).expiry;
        if (expiry == NO_EXPIRY || expiry >= time)
            break;
    }
    return count;
}

size_t hash_count_expiring_before(const struct record *hash, int64_t time)
{
    if (is_table(hash))
        return hash_table_count_expiring_before(table_of(hash), time);
    size_t position;
    return is_packed_with_expiries(hash) ? pass_expiring_before(pack_of(hash), time, &position) : 0;
}

/* Encodings */

static void convert_to_table(struct record *hash, size_t capacity)
{
    struct hash_table *table = hash_table_new(MAX(capacity, hash_length(hash)));
    struct hash_iterator iterator = hash_iterate(hash);
    for (struct hash_item item; hash_next(&iterator, &item);)
        hash_table_set(table, ELEMENT_TEXT(item.field), ELEMENT_TEXT(item.value), item.expiry);
    hash_iterator_end(&iterator);
    listpack_free(pack_of(hash));
    record_set_payload(hash, ENCODING_HASHTABLE, table);
}

static void convert_to_triples(struct record *hash)
{
    struct listpack *pairs = pack_of(hash), *triples = listpack_new();
    for (size_t at = LISTPACK_START; at < listpack_end(pairs);) {
        struct hash_item item = hash_read_packed(pairs, &at, false);
        const struct element triple[] = {item.field, item.value, element_of_integer(0)};
        triples = listpack_splice(triples, listpack_end(triples), 0, triple, COUNT_OF(triple));
    }
    listpack_free(pairs);
    record_set_payload(hash, ENCODING_LISTPACK_EX, triples);
}

struct record *hash_new(struct slice key, int64_t expiry)
{
    return record_new(key, TYPE_HASH, ENCODING_LISTPACK, listpack_new(), expiry);
}

void hash_reserve(struct record *hash, size_t count)
{
    if (count > (uint64_t)hash_limits.listpack_entries && !is_table(hash))
        convert_to_table(hash, count);
}

static bool has_valid_expiries(const struct listpack *triples, bool *ordered)
{
    int64_t previous = 0;
    for (size_t at = LISTPACK_START; at < listpack_end(triples);) {
        at = listpack_skip(triples, at, 2);
        struct element expiry = listpack_read(triples, &at);
        if (!element_is_integer(expiry) || expiry.integer < 0 || expiry.integer > HASH_LATEST_EXPIRY)
            return false;
        int64_t rank = expiry.integer ? expiry.integer : INT64_MAX;
        *ordered = *ordered && rank >= previous;
        previous = rank;
    }
    return true;
}

struct record *hash_from_listpack(struct slice key, struct listpack *pack, bool with_expiries, int64_t expiry)
{
    bool ordered = true;
    if (listpack_count(pack) == 0 || !listpack_keys_are_distinct(pack, with_expiries ? 3 : 2) ||
        (with_expiries && !has_valid_expiries(pack, &ordered))) {
        listpack_free(pack);
        return NULL;
    }
    struct record *hash =
        record_new(key, TYPE_HASH, with_expiries ? ENCODING_LISTPACK_EX : ENCODING_LISTPACK, pack, expiry);
    if (!ordered || !listpack_has_room(pack, 0))
        convert_to_table(hash, 0);
    hash_reserve(hash, hash_length(hash));
    return hash;
}

/* Writing */

static void insert_packed(struct record *hash, struct slice field, struct slice value, int64_t expiry)
{
    struct listpack *pack = pack_of(hash);
    size_t at = listpack_end(pack);
    if (expiry != NO_EXPIRY)
        pass_expiring_before(pack, expiry, &at);
    const struct element elements[] = {element_of_text(field), element_of_text(value),
                                       element_of_integer(expiry == NO_EXPIRY ? 0 : expiry)};
    set_pack(hash, listpack_splice(pack, at, 0, elements, hash_stride(hash)));
}

static bool set_packed(struct record *hash, struct slice field, struct slice value, int64_t expiry)
{
    if (expiry >= 0 && !is_packed_with_expiries(hash))
        convert_to_triples(hash);
    struct listpack *pack = pack_of(hash);
    size_t at = find_packed(hash, field);
    if (!at) {
        insert_packed(hash, field, value, expiry == HASH_KEEP_EXPIRY ? NO_EXPIRY : expiry);
        hash_reserve(hash, hash_length(hash));
    } else if (expiry == HASH_KEEP_EXPIRY || expiry == packed_item(hash, at).expiry) {
        set_pack(hash, listpack_replace(pack, listpack_next(pack, at), element_of_text(value)));
    } else {
        set_pack(hash, listpack_delete(pack, at, hash_stride(hash)));
        insert_packed(hash, field, value, expiry);
    }
    return !at;
}

bool hash_set(struct record *hash, struct slice field, struct slice value, int64_t expiry)
{
    if (!is_table(hash)) {
        if (MAX(field.len, value.len) <= (uint64_t)hash_limits.listpack_value &&
            listpack_has_room(pack_of(hash), field.len + value.len))
            return set_packed(hash, field, value, expiry);
        convert_to_table(hash, 0);
    }
    return hash_table_set(table_of(hash), field, value, expiry);
}

void hash_set_expiry(struct record *hash, struct slice field, int64_t expiry)
{
    if (is_table(hash)) {
        hash_table_set_expiry(table_of(hash), field, expiry);
        return;
    }
    struct hash_item item;
    ASSERT(hash_find(hash, field, &item));
    /* The value moves within the pack that holds it. */
    sds value = sds_new(ELEMENT_TEXT(item.value));
    set_packed(hash, field, sds_slice(value), expiry);
    sds_free(value);
}

bool hash_delete(struct record *hash, struct slice field)
{
    if (is_table(hash))
        return hash_table_delete(table_of(hash), field);
    size_t at = find_packed(hash, field);
    if (at)
        set_pack(hash, listpack_delete(pack_of(hash), at, hash_stride(hash)));
    return at != 0;
}
