/* The hash commands that name their fields. See also hash_listing.c, hash_ttl.c and hash_combined.c. */
#include "commands/hashes.h"

#include "base/real.h"
#include "commands/reply_element.h"

#include <math.h>

/* More are left to the periodic job, so that no command pays for a mass expiry. */
enum { EXPIRED_FIELDS_PER_COMMAND = 128 };

static bool has_fields_to_remove(const struct record *hash)
{
    return hash && UNLIKELY(hash_has_expired_fields(hash)) && expiry_may_remove();
}

bool hash_key_write(struct call *call, struct open_key *key)
{
    if (!key_write(call, 1, TYPE_HASH, key))
        return false;
    if (has_fields_to_remove(key->record))
        hash_expire_earliest(key, EXPIRED_FIELDS_PER_COMMAND);
    return true;
}

bool hash_key_read(struct call *call, const struct record **hash)
{
    if (!key_read(call, 1, TYPE_HASH, hash))
        return false;
    struct open_key key;
    if (has_fields_to_remove(*hash) && hash_key_write(call, &key))
        *hash = key.record;
    return true;
}

static void reply_hash_value(struct call *call, const struct record *hash, struct slice field)
{
    struct hash_item item;
    if (hash_get(hash, field, &item))
        reply_element(call, item.value);
    else
        reply_null(call);
}

void reply_hash_values(struct call *call, const struct record *hash, size_t first)
{
    reply_array(call, call->argc - first);
    for (size_t i = first; i < call->argc; i++)
        reply_hash_value(call, hash, call->argv[i]);
}

void propagate_field_expiry(struct call *call, const struct record *hash, struct slice field)
{
    struct hash_item item;
    if (feed_wants_effects() && hash_find(hash, field, &item) && item.expiry != NO_EXPIRY)
        propagate(call, ARGV(SLICE("HPEXPIREAT"), call->argv[1], NUMBER_SLICE(item.expiry), SLICE("FIELDS"),
                             SLICE("1"), field));
}

/* Opens the hash for a command that writes the field in argument 2. */
static bool open_for_one_field(struct call *call, struct open_key *key)
{
    if (!hash_key_write(call, key))
        return false;
    hash_prepare_fields(call, key, 2, 2);
    return true;
}

static bool set_pairs(struct call *call, size_t *added)
{
    if (call->argc % 2)
        return reply_arity_error(call);
    struct open_key key;
    if (!hash_key_write(call, &key))
        return false;
    hash_prepare_fields(call, &key, 2, 2);
    struct record *hash = hash_for_adding(&key);
    hash_reserve(hash, call->argc / 2 - 1);
    for (size_t i = 2; i < call->argc; i += 2)
        *added += hash_set(hash, call->argv[i], call->argv[i + 1], NO_EXPIRY);
    db_changed(&key, EVENT_HASH, "hset");
    return true;
}

static void hset(struct call *call)
{
    size_t added = 0;
    if (set_pairs(call, &added))
        reply_count(call, added);
}

static void hmset(struct call *call)
{
    size_t added = 0;
    if (set_pairs(call, &added))
        reply_ok(call);
}

static void hsetnx(struct call *call)
{
    struct open_key key;
    if (!open_for_one_field(call, &key))
        return;
    struct hash_item item;
    bool exists = hash_get(key.record, call->argv[2], &item);
    reply_integer(call, !exists);
    if (!exists) {
        hash_set(hash_for_adding(&key), call->argv[2], call->argv[3], NO_EXPIRY);
        db_changed(&key, EVENT_HASH, "hset");
    }
}

static void hdel(struct call *call)
{
    struct open_key key;
    if (!hash_key_write(call, &key))
        return;
    hash_prepare_fields(call, &key, 2, 1);
    size_t deleted = 0;
    for (size_t i = 2; key.record && i < call->argc; i++)
        deleted += hash_delete(key.record, call->argv[i]);
    reply_count(call, deleted);
    if (deleted)
        db_shrank(&key, EVENT_HASH, "hdel");
}

static bool add_to_integer(struct call *call, const struct record *hash, int64_t increment, int64_t *sum)
{
    struct hash_item item;
    int64_t present = 0;
    if (hash_get(hash, call->argv[2], &item) && !element_to_integer(item.value, &present))
        return reply_error(call, "ERR hash value is not an integer");
    return !__builtin_add_overflow(present, increment, sum) ||
           reply_error(call, "ERR increment or decrement would overflow");
}

static void hincrby(struct call *call)
{
    int64_t increment, sum = 0;
    struct open_key key;
    if (!arg_int64(call, 3, &increment) || !open_for_one_field(call, &key) ||
        !add_to_integer(call, key.record, increment, &sum))
        return;
    hash_set(hash_for_adding(&key), call->argv[2], NUMBER_SLICE(sum), HASH_KEEP_EXPIRY);
    reply_integer(call, sum);
    db_changed(&key, EVENT_HASH, "hincrby");
}

static bool arg_finite(struct call *call, size_t index, long double *value)
{
    if (!real_parse_long(call->argv[index], value))
        return reply_error(call, "ERR value is not a valid float");
    return isfinite(*value) || reply_error(call, "ERR value is NaN or Infinity");
}

static bool add_to_real(struct call *call, const struct record *hash, long double *sum)
{
    struct hash_item item;
    long double present = 0;
    if (hash_get(hash, call->argv[2], &item) && !real_parse_long(ELEMENT_TEXT(item.value), &present))
        return reply_error(call, "ERR hash value is not a float");
    *sum += present;
    return isfinite(*sum) || reply_error(call, "ERR increment would produce NaN or Infinity");
}

static void hincrbyfloat(struct call *call)
{
    long double sum;
    struct open_key key;
    if (!arg_finite(call, 3, &sum) || !open_for_one_field(call, &key) || !add_to_real(call, key.record, &sum))
        return;
    char digits[REAL_LONG_TEXT_SIZE];
    struct slice value = real_format_long(digits, sum);
    hash_set(hash_for_adding(&key), call->argv[2], value, HASH_KEEP_EXPIRY);
    reply_bulk(call, value);
    db_changed(&key, EVENT_HASH, "hincrbyfloat");
    /* Another machine might round the sum differently. */
    propagate(call, ARGV(SLICE("HSET"), call->argv[1], call->argv[2], value));
    propagate_field_expiry(call, key.record, call->argv[2]);
}

static void hget(struct call *call)
{
    const struct record *hash;
    if (hash_key_read(call, &hash))
        reply_hash_value(call, hash, call->argv[2]);
}

static void hmget(struct call *call)
{
    const struct record *hash;
    if (hash_key_read(call, &hash))
        reply_hash_values(call, hash, 2);
}

static void hexists(struct call *call)
{
    const struct record *hash;
    struct hash_item item;
    if (hash_key_read(call, &hash))
        reply_integer(call, hash_get(hash, call->argv[2], &item));
}

static void hstrlen(struct call *call)
{
    const struct record *hash;
    struct hash_item item;
    if (hash_key_read(call, &hash))
        reply_count(call, hash_get(hash, call->argv[2], &item) ? ELEMENT_TEXT(item.value).len : 0);
}

static void hlen(struct call *call)
{
    const struct record *hash;
    if (hash_key_read(call, &hash))
        reply_count(call, hash_live_length(hash));
}

enum { SETS = CMD_WRITE | CMD_DENY_OOM | CMD_FAST, GETS = CMD_READONLY | CMD_FAST };

// clang-format off
static const struct command_spec commands[] = {
    {"hset", hset, -4, SETS, ACL_HASH, {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key field value [field value ...]",
     .summary = "Sets fields of a hash, and counts the new ones."},
    {"hmset", hmset, -4, SETS, ACL_HASH, {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key field value [field value ...]", .summary = "HSET that answers OK."},
    {"hsetnx", hsetnx, 4, SETS, ACL_HASH, {KEY_AT(1, KEY_RW | KEY_INSERT)},
     .syntax = "key field value", .summary = "Sets a field unless it exists."},
    {"hdel", hdel, -3, CMD_WRITE | CMD_FAST, ACL_HASH, {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key field [field ...]", .summary = "Removes fields from a hash."},
    {"hincrby", hincrby, 4, SETS, ACL_HASH, {KEY_AT(1, KEY_EDITS)},
     .syntax = "key field increment", .summary = "Adds an integer to a field."},
    {"hincrbyfloat", hincrbyfloat, 4, SETS, ACL_HASH, {KEY_AT(1, KEY_EDITS)},
     .syntax = "key field increment", .summary = "Adds a floating-point number to a field."},
    {"hget", hget, 3, GETS, ACL_HASH, {KEY_AT(1, KEY_READS)},
     .syntax = "key field", .summary = "Returns a field's value."},
    {"hmget", hmget, -3, GETS, ACL_HASH, {KEY_AT(1, KEY_READS)},
     .syntax = "key field [field ...]", .summary = "Returns the values of several fields."},
    {"hexists", hexists, 3, GETS, ACL_HASH, {KEY_AT(1, KEY_RO)},
     .syntax = "key field", .summary = "Tells whether a hash has a field."},
    {"hstrlen", hstrlen, 3, GETS, ACL_HASH, {KEY_AT(1, KEY_RO)},
     .syntax = "key field", .summary = "Counts the bytes of a field's value."},
    {"hlen", hlen, 2, GETS, ACL_HASH, {KEY_AT(1, KEY_RO)},
     .syntax = "key", .summary = "Counts the fields of a hash."},
    {0},
};
// clang-format on

MODULE(hashes, .daemons = DAEMON_SERVER, .commands = commands)
