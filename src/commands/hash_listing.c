/* The commands that list, scan or sample the fields of a hash. */
#include "commands/hashes.h"
#include "commands/picks.h"
#include "commands/reply_element.h"
#include "commands/scan.h"

static inline void list_items(struct call *call, bool fields, bool values)
{
    const struct record *hash;
    if (!hash_key_read(call, &hash))
        return;
    (fields && values ? reply_map : reply_array)(call, hash_live_length(hash));
    if (!hash)
        return;
    if (fields && values && hash->encoding == ENCODING_LISTPACK) {
        listpack_prefetch(hash_listpack(hash));
        reply_listpack_entries(call, hash_listpack(hash), &(size_t){LISTPACK_START}, SIZE_MAX);
        return;
    }
    struct hash_iterator iterator = hash_iterate(hash);
    for (struct hash_item item; hash_next(&iterator, &item);) {
        if (UNLIKELY(expiry_is_due(item.expiry)))
            continue;
        if (fields)
            reply_element(call, item.field);
        if (values)
            reply_element(call, item.value);
    }
    hash_iterator_end(&iterator);
}

static void hgetall(struct call *call)
{
    list_items(call, true, true);
}

static void hkeys(struct call *call)
{
    list_items(call, true, false);
}

static void hvals(struct call *call)
{
    list_items(call, false, true);
}

static void scan_item(struct scan *scan, struct hash_item item)
{
    if (expiry_is_due(item.expiry) || !scan_matches(scan, ELEMENT_TEXT(item.field)))
        return;
    reply_element(scan->call, item.field);
    if (!scan->no_values)
        reply_element(scan->call, item.value);
    scan->written += scan->no_values ? 1 : 2;
}

static void scan_entry(struct scan *scan, void *entry)
{
    scan_item(scan, hash_item_of(entry));
}

static void hscan(struct call *call)
{
    struct scan scan;
    const struct record *hash;
    if (!scan_parse_cursor(call, 2, &scan) || !hash_key_read(call, &hash) ||
        !scan_parse_for_value(&scan, hash, SCAN_TAKES_NOVALUES))
        return;
    scan_begin(&scan);
    if (hash_dict(hash)) {
        scan_dict(&scan, hash_dict(hash), scan_entry);
    } else {
        struct hash_iterator iterator = hash_iterate(hash);
        for (struct hash_item item; hash_next(&iterator, &item);)
            scan_item(&scan, item);
        hash_iterator_end(&iterator);
    }
    scan_end(&scan);
}

static bool pick_item(struct picks *picks, struct hash_item item)
{
    if (!picks_next(picks))
        return false;
    reply_element(picks->call, item.field);
    if (picks->pairs)
        reply_element(picks->call, item.value);
    return true;
}

static bool pick_entry(void *entry, void *picks)
{
    return pick_item(picks, hash_item_of(entry));
}

struct packed_picks {
    struct picks *picks;
    const struct listpack *pack;
};

static bool pick_packed(size_t at, void *context)
{
    const struct packed_picks *packed = context;
    return pick_item(packed->picks, hash_read_packed(packed->pack, &at, false));
}

static struct record *copy_live_fields(const struct record *hash)
{
    struct record *copy = hash_new(SLICE(""), NO_EXPIRY);
    hash_reserve(copy, hash_live_length(hash));
    struct hash_iterator iterator = hash_iterate(hash);
    for (struct hash_item item; hash_next(&iterator, &item);)
        if (!expiry_is_due(item.expiry))
            hash_set(copy, ELEMENT_TEXT(item.field), ELEMENT_TEXT(item.value), NO_EXPIRY);
    hash_iterator_end(&iterator);
    return copy;
}

static void pick_fields(struct picks *picks, const struct record *hash)
{
    const struct listpack *pack = hash_listpack(hash);
    if (pack)
        sample_listpack(pack, hash_stride(hash), picks->sample, pick_packed,
                        &(struct packed_picks){picks, pack});
    else
        sample_dict(hash_dict(hash), picks->sample, pick_entry, picks);
}

static void hrandfield(struct call *call)
{
    struct picks picks;
    const struct record *hash;
    if (!picks_parse(call, "withvalues", &picks) || !hash_key_read(call, &hash) ||
        !picks_begin(&picks, hash_live_length(hash)))
        return;

    /* A fair sample needs the expired fields out of the way. Where they may not go, a copy stands in. */
    struct open_key key;
    if (hash_has_expired_fields(hash) && expiry_may_remove() && hash_key_write(call, &key))
        hash_expire_earliest(&key, SIZE_MAX);
    struct record *copy = hash_has_expired_fields(hash) ? copy_live_fields(hash) : NULL;
    pick_fields(&picks, copy ? copy : hash);
    if (copy)
        record_free(copy);
}

// clang-format off
static const struct command_spec commands[] = {
    {"hgetall", hgetall, 2, CMD_READONLY, ACL_HASH, {KEY_AT(1, KEY_READS)},
     .syntax = "key", .summary = "Returns all fields of a hash with their values."},
    {"hkeys", hkeys, 2, CMD_READONLY, ACL_HASH, {KEY_AT(1, KEY_READS)},
     .syntax = "key", .summary = "Returns all fields of a hash."},
    {"hvals", hvals, 2, CMD_READONLY, ACL_HASH, {KEY_AT(1, KEY_READS)},
     .syntax = "key", .summary = "Returns all values of a hash."},
    {"hscan", hscan, -3, CMD_READONLY, ACL_HASH, {KEY_AT(1, KEY_READS)},
     .syntax = "key cursor [MATCH pattern] [COUNT count] [NOVALUES]",
     .summary = "Walks through a hash a few fields at a time."},
    {"hrandfield", hrandfield, -2, CMD_READONLY, ACL_HASH, {KEY_AT(1, KEY_READS)},
     .syntax = "key [count [WITHVALUES]]",
     .summary = "Picks fields at random; a negative count allows repeats."},
    {0},
};
// clang-format on

MODULE(hash_listing, .daemons = DAEMON_SERVER, .commands = commands)
