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
    if (!scan_parse_cursor(call, 2, &scan) || !hash_key_read(call, &hash))
        return;
    if (!hash) {
        scan_reply_empty(call);
        return;
    }
    if (!scan_parse_options(&scan, 3, SCAN_TAKES_NOVALUES))
        return;
    uint64_t cursor = scan_begin(&scan);
    if (hash_dict(hash)) {
        scan_dict(&scan, hash_dict(hash), cursor, scan_entry);
    } else {
        struct hash_iterator iterator = hash_iterate(hash);
        for (struct hash_item item; hash_next(&iterator, &item);)
            scan_item(&scan, item);
        hash_iterator_end(&iterator);
    }
    scan_end(&scan);
}

struct picking {
    struct call *call;
    const struct record *hash;
    struct picks *picks; /* NULL for a lone field */
};

static bool pick_item(const struct picking *picking, struct hash_item item)
{
    if (picking->picks && !picks_next(picking->picks))
        return false;
    reply_element(picking->call, item.field);
    if (picking->picks && picking->picks->pairs)
        reply_element(picking->call, item.value);
    return true;
}

static bool pick_entry(void *entry, void *picking)
{
    return pick_item(picking, hash_item_of(entry));
}

static bool pick_packed(size_t at, void *context)
{
    const struct picking *picking = context;
    return pick_item(picking, hash_read_packed(hash_listpack(picking->hash), &at, false));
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

/* The hash has a field that has not expired. */
static void pick_fields(struct picking picking, struct sample sample)
{
    /* A fair sample needs the expired fields out of the way. Where they may not go, a copy stands in. */
    struct open_key key;
    if (hash_has_expired_fields(picking.hash) && expiry_may_remove() && hash_key_write(picking.call, &key))
        hash_expire_earliest(&key, SIZE_MAX);
    struct record *copy = hash_has_expired_fields(picking.hash) ? copy_live_fields(picking.hash) : NULL;
    if (copy)
        picking.hash = copy;

    if (hash_dict(picking.hash))
        sample_dict(hash_dict(picking.hash), sample, pick_entry, &picking);
    else
        sample_listpack(hash_listpack(picking.hash), hash_stride(picking.hash), sample, pick_packed,
                        &picking);
    if (copy)
        record_free(copy);
}

static void hrandfield(struct call *call)
{
    bool counted = call->argc > 2;
    struct picks picks;
    const struct record *hash;
    if ((counted && (!picks_parse(call, 2, &picks) || !picks_parse_pairs(&picks, 3, "withvalues"))) ||
        !hash_key_read(call, &hash))
        return;
    size_t length = hash_live_length(hash);
    if (counted) {
        if (picks_begin(&picks, length))
            pick_fields((struct picking){call, hash, &picks}, picks.sample);
    } else if (length) {
        pick_fields((struct picking){call, hash, NULL}, (struct sample){.rng = rng_shared(), .count = 1});
    } else {
        reply_null(call);
    }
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
