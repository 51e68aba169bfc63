/* Commands on keys of any type. */
#include "commands/kit.h"
#include "store/access.h"

static void delete_keys(struct call *call, enum removal why)
{
    size_t deleted = 0;
    for (size_t i = 1; i < call->argc; i++) {
        struct open_key key;
        key_write(call, i, TYPE_ANY, &key);
        if (!key.record)
            continue;
        db_delete(&key, why);
        db_changed(&key, EVENT_GENERIC, "del");
        deleted++;
    }
    reply_count(call, deleted);
}

static void del(struct call *call)
{
    delete_keys(call, REMOVAL_DEL);
}

static void unlink_command(struct call *call)
{
    delete_keys(call, REMOVAL_UNLINK);
}

static void count_keys(struct call *call, unsigned read_flags)
{
    size_t found = 0;
    for (size_t i = 1; i < call->argc; i++)
        found += db_read(call_db(call), call_key(call, i), read_flags) != NULL;
    reply_count(call, found);
}

static void exists(struct call *call)
{
    count_keys(call, READ_NO_TOUCH);
}

static void touch(struct call *call)
{
    count_keys(call, 0);
}

static void type(struct call *call)
{
    const struct record *record = db_read(call_db(call), call_key(call, 1), READ_NO_TOUCH);
    reply_status(call, record ? record_type_name(record->type) : "none");
}

/* The target is a new key in every way, with none of the old one's history. */
static void replace_target(struct open_key *target, struct record *record)
{
    if (target->record)
        db_delete(target, REMOVAL_IMPLIED);
    db_put(target, record);
}

static void rename_key(struct call *call, bool may_replace)
{
    struct open_key source, target;
    key_write(call, 1, TYPE_ANY, &source);
    if (!source.record) {
        reply_error(call, "ERR no such key");
        return;
    }
    key_write(call, 2, TYPE_ANY, &target);
    bool renaming = target.record != source.record && (may_replace || !target.record);
    if (renaming) {
        struct record *record = db_take(&source);
        replace_target(&target, record_relabel(record, target.key.name, record_expiry(record)));
        db_changed(&source, EVENT_GENERIC, "rename_from");
        db_changed(&target, EVENT_GENERIC, "rename_to");
    }
    if (may_replace)
        reply_ok(call);
    else
        reply_integer(call, renaming);
}

static void rename_command(struct call *call)
{
    rename_key(call, true);
}

static void renamenx(struct call *call)
{
    rename_key(call, false);
}

static void reply_same_object(struct call *call)
{
    reply_error(call, "ERR source and destination objects are the same");
}

static void move(struct call *call)
{
    struct db *db;
    if (!arg_db(call, 2, NULL, &db))
        return;
    if (db == call_db(call)) {
        reply_same_object(call);
        return;
    }
    struct open_key source, target;
    key_write(call, 1, TYPE_ANY, &source);
    db_open(db, source.key, &target);
    bool moving = source.record && !target.record;
    if (moving) {
        db_put(&target, db_take(&source));
        db_changed(&source, EVENT_GENERIC, "move_from");
        db_changed(&target, EVENT_GENERIC, "move_to");
    }
    reply_integer(call, moving);
}

static bool parse_copy_options(struct call *call, struct db **db, bool *may_replace)
{
    for (size_t i = 3; i < call->argc; i++) {
        if (arg_is(call, i, "replace"))
            *may_replace = true;
        else if (!arg_is(call, i, "db") || i + 1 == call->argc)
            return reply_syntax_error(call);
        else if (!arg_db(call, ++i, NULL, db))
            return false;
    }
    return true;
}

static void copy(struct call *call)
{
    struct db *db = call_db(call);
    bool may_replace = false;
    if (!parse_copy_options(call, &db, &may_replace))
        return;
    if (db == call_db(call) && slice_equal(call->argv[1], call->argv[2])) {
        reply_same_object(call);
        return;
    }
    const struct record *source;
    struct open_key target;
    key_read(call, 1, TYPE_ANY, &source);
    db_open(db, call_key(call, 2), &target);
    bool copying = source && (may_replace || !target.record);
    if (copying) {
        replace_target(&target, record_copy(source, target.key.name, record_expiry(source)));
        db_changed(&target, EVENT_GENERIC, "copy_to");
    }
    reply_integer(call, copying);
}

/* Replies with a null if there is no such key. */
static const struct record *inspect(struct call *call)
{
    const struct record *record = db_read(call_db(call), call_key(call, 2), READ_NO_TOUCH);
    if (!record)
        reply_null(call);
    return record;
}

static void object_encoding(struct call *call)
{
    const struct record *record = inspect(call);
    if (record)
        reply_text(call, record_encoding_name(record));
}

static void object_refcount(struct call *call)
{
    if (inspect(call))
        reply_integer(call, 1);
}

#define POLICY_NOTE \
    "Please note that when switching between policies at runtime LRU and LFU data will take some time to " \
    "adjust."

static void object_idletime(struct call *call)
{
    const struct record *record = inspect(call);
    if (record && access_counts_frequency())
        reply_error(call, "ERR An LFU maxmemory policy is selected, idle time not tracked. " POLICY_NOTE);
    else if (record)
        reply_integer(call, access_idle_seconds(record));
}

static void object_freq(struct call *call)
{
    const struct record *record = inspect(call);
    if (record && !access_counts_frequency())
        reply_error(
            call, "ERR An LFU maxmemory policy is not selected, access frequency not tracked. " POLICY_NOTE);
    else if (record)
        reply_integer(call, access_frequency(record));
}

#define INSPECTS 3, CMD_READONLY, ACL_KEYSPACE, .keys = {KEY_AT(2, KEY_RO)}, .syntax = "key"

// clang-format off
static const struct command_spec commands[] = {
    {"del", del, -2, CMD_WRITE, ACL_KEYSPACE, {KEYS_FROM(1, -1, 1, KEY_RM | KEY_DELETE)},
     .syntax = "key [key ...]", .summary = "Deletes keys."},
    {"unlink", unlink_command, -2, CMD_WRITE | CMD_FAST, ACL_KEYSPACE,
     {KEYS_FROM(1, -1, 1, KEY_RM | KEY_DELETE)},
     .syntax = "key [key ...]", .summary = "Deletes keys, freeing large values in the background."},
    {"exists", exists, -2, CMD_READONLY | CMD_FAST, ACL_KEYSPACE, {KEYS_FROM(1, -1, 1, KEY_RO)},
     .syntax = "key [key ...]", .summary = "Counts the keys that exist."},
    {"touch", touch, -2, CMD_READONLY | CMD_FAST, ACL_KEYSPACE, {KEYS_FROM(1, -1, 1, KEY_RO)},
     .syntax = "key [key ...]", .summary = "Marks keys as used and counts those that exist."},
    {"type", type, 2, CMD_READONLY | CMD_FAST, ACL_KEYSPACE, {KEY_AT(1, KEY_RO)},
     .syntax = "key", .summary = "Returns the type of a key's value."},
    {"rename", rename_command, 3, CMD_WRITE, ACL_KEYSPACE, {KEY_AT(1, KEY_POPS), KEY_AT(2, KEY_OVERWRITES)},
     .syntax = "key newkey", .summary = "Renames a key, replacing any other of that name."},
    {"renamenx", renamenx, 3, CMD_WRITE | CMD_FAST, ACL_KEYSPACE,
     {KEY_AT(1, KEY_POPS), KEY_AT(2, KEY_OW | KEY_INSERT)},
     .syntax = "key newkey", .summary = "Renames a key unless the new name is taken."},
    {"move", move, 3, CMD_WRITE | CMD_FAST, ACL_KEYSPACE, {KEY_AT(1, KEY_EDITS)},
     .syntax = "key db", .summary = "Moves a key to another database."},
    {"copy", copy, -3, CMD_WRITE | CMD_DENY_OOM, ACL_KEYSPACE,
     {KEY_AT(1, KEY_READS), KEY_AT(2, KEY_OVERWRITES)},
     .syntax = "source destination [DB db] [REPLACE]", .summary = "Copies a key with its expiry."},
    {"object|encoding", object_encoding, INSPECTS, .summary = "Returns how a value is held in memory."},
    {"object|refcount", object_refcount, INSPECTS,
     .summary = "Returns 1 for a key that exists, since values are never shared."},
    {"object|idletime", object_idletime, INSPECTS,
     .summary = "Returns the seconds since a key was last used."},
    {"object|freq", object_freq, INSPECTS,
     .summary = "Returns a key's logarithmic use counter, under an LFU policy."},
    {0},
};
// clang-format on

MODULE(key_commands, .daemons = DAEMON_SERVER, .commands = commands)
