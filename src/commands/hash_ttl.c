/* The commands that set, read and remove the expiry of hash fields. Each answers with a number per field. */
#include "commands/expire_commands.h"
#include "commands/hash_fields.h"

enum {
    ANSWER_NO_FIELD = -2,
    ANSWER_NO_EXPIRY = -1,
    ANSWER_UNMET = 0,
    ANSWER_CHANGED = 1,
    ANSWER_DELETED = 2,
};

static void set_expiries(struct call *call, struct time_form form)
{
    unsigned condition = arg_expiry_condition(call, 3);
    size_t first = condition ? 6 : 5;
    struct open_key key;
    int64_t expiry;
    if (!hash_key_write(call, &key) || !arg_field_expiry(call, 2, form, &expiry) ||
        !arg_fields_clause(call, first - 2, "Parameter `numFields` should be greater than 0"))
        return;

    hash_prepare_fields(call, &key, first, 1);
    struct field_change change = field_change_expiring(call, &key, expiry);
    reply_array(call, call->argc - first);
    for (size_t i = first; i < call->argc; i++) {
        struct hash_item item;
        if (!hash_get(key.record, call->argv[i], &item)) {
            reply_integer(call, ANSWER_NO_FIELD);
        } else if (!expiry_conditions_hold(condition, item.expiry, expiry)) {
            reply_integer(call, ANSWER_UNMET);
        } else {
            field_change_apply(&change, call->argv[i]);
            reply_integer(call, change.kind == FIELDS_DELETE ? ANSWER_DELETED : ANSWER_CHANGED);
        }
    }
    field_change_finish(&change);
}

static void hexpire(struct call *call)
{
    set_expiries(call, (struct time_form){UNIT_SECONDS, .absolute = false});
}

static void hpexpire(struct call *call)
{
    set_expiries(call, (struct time_form){UNIT_MILLISECONDS, .absolute = false});
}

static void hexpireat(struct call *call)
{
    set_expiries(call, (struct time_form){UNIT_SECONDS, .absolute = true});
}

static void hpexpireat(struct call *call)
{
    set_expiries(call, (struct time_form){UNIT_MILLISECONDS, .absolute = true});
}

static void hpersist(struct call *call)
{
    struct open_key key;
    if (!hash_key_write(call, &key) || !arg_fields_clause(call, 2, NULL))
        return;
    hash_prepare_fields(call, &key, 4, 1);
    struct field_change change = field_change_expiring(call, &key, NO_EXPIRY);
    reply_array(call, call->argc - 4);
    for (size_t i = 4; i < call->argc; i++) {
        struct hash_item item;
        if (!hash_get(key.record, call->argv[i], &item)) {
            reply_integer(call, ANSWER_NO_FIELD);
        } else if (item.expiry == NO_EXPIRY) {
            reply_integer(call, ANSWER_NO_EXPIRY);
        } else {
            field_change_apply(&change, call->argv[i]);
            reply_integer(call, ANSWER_CHANGED);
        }
    }
    field_change_finish(&change);
}

/* Seconds are rounded up. */
static void read_expiries(struct call *call, struct time_form form)
{
    const struct record *hash;
    if (!hash_key_read(call, &hash) || !arg_fields_clause(call, 2, NULL))
        return;
    int64_t base = form.absolute ? 0 : clock_unix_ms();
    reply_array(call, call->argc - 4);
    for (size_t i = 4; i < call->argc; i++) {
        struct hash_item item;
        if (!hash_get(hash, call->argv[i], &item))
            reply_integer(call, ANSWER_NO_FIELD);
        else if (item.expiry == NO_EXPIRY)
            reply_integer(call, ANSWER_NO_EXPIRY);
        else
            reply_integer(call, (item.expiry - base + form.unit - 1) / form.unit);
    }
}

static void httl(struct call *call)
{
    read_expiries(call, (struct time_form){UNIT_SECONDS, .absolute = false});
}

static void hpttl(struct call *call)
{
    read_expiries(call, (struct time_form){UNIT_MILLISECONDS, .absolute = false});
}

static void hexpiretime(struct call *call)
{
    read_expiries(call, (struct time_form){UNIT_SECONDS, .absolute = true});
}

static void hpexpiretime(struct call *call)
{
    read_expiries(call, (struct time_form){UNIT_MILLISECONDS, .absolute = true});
}

enum {
    SETS = CMD_WRITE | CMD_DENY_OOM | CMD_FAST,
    GETS = CMD_READONLY | CMD_FAST,
    KEY_RETIMES = KEY_RW | KEY_UPDATE
};

#define FIELDS_SYNTAX "FIELDS numfields field [field ...]"

// clang-format off
static const struct command_spec commands[] = {
    {"hexpire", hexpire, -6, SETS, ACL_HASH, {KEY_AT(1, KEY_RETIMES)},
     .syntax = "key seconds [NX|XX|GT|LT] " FIELDS_SYNTAX,
     .summary = "Makes fields expire after so many seconds."},
    {"hpexpire", hpexpire, -6, SETS, ACL_HASH, {KEY_AT(1, KEY_RETIMES)},
     .syntax = "key milliseconds [NX|XX|GT|LT] " FIELDS_SYNTAX,
     .summary = "Makes fields expire after so many milliseconds."},
    {"hexpireat", hexpireat, -6, SETS, ACL_HASH, {KEY_AT(1, KEY_RETIMES)},
     .syntax = "key unix-seconds [NX|XX|GT|LT] " FIELDS_SYNTAX,
     .summary = "Makes fields expire at a Unix time in seconds."},
    {"hpexpireat", hpexpireat, -6, SETS, ACL_HASH, {KEY_AT(1, KEY_RETIMES)},
     .syntax = "key unix-milliseconds [NX|XX|GT|LT] " FIELDS_SYNTAX,
     .summary = "Makes fields expire at a Unix time in milliseconds."},
    {"hpersist", hpersist, -5, CMD_WRITE | CMD_FAST, ACL_HASH, {KEY_AT(1, KEY_RETIMES)},
     .syntax = "key " FIELDS_SYNTAX, .summary = "Removes the expiry of fields."},
    {"httl", httl, -5, GETS, ACL_HASH, {KEY_AT(1, KEY_READS)},
     .syntax = "key " FIELDS_SYNTAX, .summary = "Returns the seconds that fields have left."},
    {"hpttl", hpttl, -5, GETS, ACL_HASH, {KEY_AT(1, KEY_READS)},
     .syntax = "key " FIELDS_SYNTAX, .summary = "Returns the milliseconds that fields have left."},
    {"hexpiretime", hexpiretime, -5, GETS, ACL_HASH, {KEY_AT(1, KEY_READS)},
     .syntax = "key " FIELDS_SYNTAX, .summary = "Returns when fields expire, in Unix seconds."},
    {"hpexpiretime", hpexpiretime, -5, GETS, ACL_HASH, {KEY_AT(1, KEY_READS)},
     .syntax = "key " FIELDS_SYNTAX, .summary = "Returns when fields expire, in Unix milliseconds."},
    {0},
};
// clang-format on

MODULE(hash_ttl, .daemons = DAEMON_SERVER, .commands = commands)
