#include "commands/expire_commands.h"

#include "store/expiry.h"

enum { IF_NONE = 1, IF_SOME = 2, IF_LATER = 4, IF_SOONER = 8 };

bool arg_expiry(struct call *call, size_t index, enum time_unit unit, bool relative, int64_t least,
                int64_t *expiry)
{
    if (!arg_int64(call, index, expiry))
        return false;
    if (*expiry < least || __builtin_mul_overflow(*expiry, (int64_t)unit, expiry) ||
        __builtin_add_overflow(*expiry, relative ? clock_unix_ms() : 0, expiry))
        return reply_error(call, "ERR invalid expire time in '%s' command", call->command->spec.name);
    /* All times before 1970 are equally past, and one of them would read as NO_EXPIRY. */
    *expiry = MAX(*expiry, 0);
    return true;
}

void key_expire_at(struct call *call, struct open_key *key, int64_t expiry)
{
    if (expiry_is_immediate(expiry)) {
        key_delete(call, key);
        return;
    }
    db_set_expiry(key, expiry);
    db_changed(key, EVENT_GENERIC, "expire");
    if (feed_wants_effects())
        propagate(call, ARGV(SLICE("PEXPIREAT"), key->key.name, NUMBER_SLICE(expiry)));
}

bool key_persist(struct call *call, struct open_key *key)
{
    if (!key->record->expires)
        return false;
    db_set_expiry(key, NO_EXPIRY);
    db_changed(key, EVENT_GENERIC, "persist");
    propagate(call, ARGV(SLICE("PERSIST"), key->key.name));
    return true;
}

unsigned arg_expiry_condition(const struct call *call, size_t index)
{
    return arg_is(call, index, "nx")   ? IF_NONE
           : arg_is(call, index, "xx") ? IF_SOME
           : arg_is(call, index, "gt") ? IF_LATER
           : arg_is(call, index, "lt") ? IF_SOONER
                                       : 0;
}

bool expiry_conditions_hold(unsigned conditions, int64_t present, int64_t wanted)
{
    if (present == NO_EXPIRY)
        return !(conditions & (IF_SOME | IF_LATER));
    return !(conditions & IF_NONE) && (!(conditions & IF_LATER) || wanted > present) &&
           (!(conditions & IF_SOONER) || wanted < present);
}

static bool parse_conditions(struct call *call, unsigned *conditions)
{
    for (size_t i = 3; i < call->argc; i++) {
        unsigned named = arg_expiry_condition(call, i);
        if (!named)
            return reply_error(call, "ERR Unsupported option %.*s", SLICE_FORMAT(call->argv[i]));
        *conditions |= named;
    }
    if ((*conditions & IF_NONE) && *conditions != IF_NONE)
        return reply_error(call, "ERR NX and XX, GT or LT options at the same time are not compatible");
    if ((*conditions & IF_LATER) && (*conditions & IF_SOONER))
        return reply_error(call, "ERR GT and LT options at the same time are not compatible");
    return true;
}

static void set_expiry(struct call *call, enum time_unit unit, bool relative)
{
    unsigned conditions = 0;
    int64_t expiry;
    if (!parse_conditions(call, &conditions) || !arg_expiry(call, 2, unit, relative, INT64_MIN, &expiry))
        return;
    struct open_key key;
    key_write(call, 1, TYPE_ANY, &key);
    bool setting = key.record && expiry_conditions_hold(conditions, record_expiry(key.record), expiry);
    if (setting)
        key_expire_at(call, &key, expiry);
    reply_integer(call, setting);
}

static void expire(struct call *call)
{
    set_expiry(call, UNIT_SECONDS, true);
}

static void pexpire(struct call *call)
{
    set_expiry(call, UNIT_MILLISECONDS, true);
}

static void expireat(struct call *call)
{
    set_expiry(call, UNIT_SECONDS, false);
}

static void pexpireat(struct call *call)
{
    set_expiry(call, UNIT_MILLISECONDS, false);
}

static void persist(struct call *call)
{
    struct open_key key;
    key_write(call, 1, TYPE_ANY, &key);
    reply_integer(call, key.record && key_persist(call, &key));
}

static void reply_expiry(struct call *call, enum time_unit unit, int64_t since_ms)
{
    const struct record *record = db_read(call_db(call), call_key(call, 1), READ_NO_TOUCH);
    if (!record || !record->expires) {
        reply_integer(call, record ? -1 : -2);
        return;
    }
    uint64_t milliseconds = (uint64_t)MAX(record_expiry(record) - since_ms, 0);
    reply_count(call, (milliseconds + unit / 2) / unit);
}

static void ttl(struct call *call)
{
    reply_expiry(call, UNIT_SECONDS, clock_unix_ms());
}

static void pttl(struct call *call)
{
    reply_expiry(call, UNIT_MILLISECONDS, clock_unix_ms());
}

static void expiretime(struct call *call)
{
    reply_expiry(call, UNIT_SECONDS, 0);
}

static void pexpiretime(struct call *call)
{
    reply_expiry(call, UNIT_MILLISECONDS, 0);
}

#define SETS_EXPIRY CMD_WRITE | CMD_FAST, ACL_KEYSPACE, .keys = {KEY_AT(1, KEY_RW | KEY_UPDATE)}
#define READS_EXPIRY CMD_READONLY | CMD_FAST, ACL_KEYSPACE, .keys = {KEY_AT(1, KEY_READS)}, .syntax = "key"

static const struct command_spec commands[] = {
    {"expire", expire, -3, SETS_EXPIRY, .syntax = "key seconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire after some seconds."},
    {"pexpire", pexpire, -3, SETS_EXPIRY, .syntax = "key milliseconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire after some milliseconds."},
    {"expireat", expireat, -3, SETS_EXPIRY, .syntax = "key unix-seconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire at a Unix time in seconds."},
    {"pexpireat", pexpireat, -3, SETS_EXPIRY, .syntax = "key unix-milliseconds [NX|XX|GT|LT]",
     .summary = "Makes a key expire at a Unix time in milliseconds."},
    {"persist", persist, 2, SETS_EXPIRY, .syntax = "key", .summary = "Removes a key's expiry."},
    {"ttl", ttl, 2, READS_EXPIRY, .summary = "Returns the seconds that a key has left."},
    {"pttl", pttl, 2, READS_EXPIRY, .summary = "Returns the milliseconds that a key has left."},
    {"expiretime", expiretime, 2, READS_EXPIRY, .summary = "Returns when a key expires, in Unix seconds."},
    {"pexpiretime", pexpiretime, 2, READS_EXPIRY,
     .summary = "Returns when a key expires, in Unix milliseconds."},
    {0},
};

MODULE(expire_commands, .daemons = DAEMON_SERVER, .commands = commands)
