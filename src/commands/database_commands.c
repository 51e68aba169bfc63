/* Commands on whole databases. */
#include "commands/scan.h"
#include "persist/dump.h"
#include "store/expiry.h"

/* A replica may hold nothing but expired keys, which it cannot remove. */
enum { RANDOM_KEY_TRIES = 100 };

static void select_command(struct call *call)
{
    struct db *db;
    if (!arg_db(call, 1, NULL, &db))
        return;
    call->client->db = (unsigned)db->index;
    reply_ok(call);
}

static void swapdb(struct call *call)
{
    const char *first_problem = "invalid first DB index", *second_problem = "invalid second DB index";
    int64_t number;
    struct db *first, *second;
    if (!arg_int64_in(call, 1, INT32_MIN, INT32_MAX, first_problem, &number) ||
        !arg_db(call, 2, second_problem, &second) || !arg_db(call, 1, first_problem, &first))
        return;
    keyspace_swap_dbs(first, second);
    reply_ok(call);
}

static void dbsize(struct call *call)
{
    reply_count(call, dict_count(&call_db(call)->keys));
}

static bool flush(struct call *call, struct db *first, size_t count)
{
    enum flush_mode mode = arg_is(call, 1, "sync")    ? FLUSH_NOW
                           : arg_is(call, 1, "async") ? FLUSH_IN_BACKGROUND
                                                      : FLUSH_DEFAULT;
    if (call->argc != (mode == FLUSH_DEFAULT ? 1 : 2))
        return reply_syntax_error(call);
    for (size_t i = 0; i < count; i++)
        keyspace_flush_db(first + i, mode);
    call->propagation = PROPAGATE_ALWAYS;
    reply_ok(call);
    return true;
}

static void flushdb(struct call *call)
{
    flush(call, call_db(call), 1);
}

static void flushall(struct call *call)
{
    if (flush(call, keyspace.dbs, keyspace.count))
        dump_follow_flush();
}

static void randomkey(struct call *call)
{
    struct db *db = call_db(call);
    const struct record *record = dict_random(&db->keys, rng_shared());
    for (unsigned tries = 0; record && expiry_is_due(record_expiry(record)) && tries < RANDOM_KEY_TRIES;) {
        if (expiry_may_remove())
            db_discard(db, record, REMOVAL_EXPIRED);
        else
            tries++;
        record = dict_random(&db->keys, rng_shared());
    }
    if (record)
        reply_bulk(call, record_key(record));
    else
        reply_null(call);
}

static void list_key(struct scan *scan, void *entry)
{
    const struct record *record = entry;
    if (!scan_matches(scan, record_key(record)) || expiry_is_due(record_expiry(record)) ||
        (scan->type_name.data && !slice_is(scan->type_name, record_type_name(record->type))))
        return;
    reply_bulk(scan->call, record_key(record));
    scan->written++;
}

static void keys(struct call *call)
{
    struct scan scan = {
        .call = call, .pattern = call->argv[1], .filtered = !slice_equal(call->argv[1], SLICE("*"))};
    size_t mark = reply_mark(call);
    struct dict_iterator iterator = dict_iterate(&call_db(call)->keys);
    for (void *entry; (entry = dict_next(&iterator));)
        list_key(&scan, entry);
    dict_iterator_end(&iterator);
    reply_close(call, mark, RESP_ARRAY, scan.written);
}

/* People scan a database in order to make its expired keys go. */
static void list_or_expire_key(struct scan *scan, void *entry)
{
    if (expiry_is_due(record_expiry(entry)) && expiry_may_remove())
        db_discard(call_db(scan->call), entry, REMOVAL_EXPIRED);
    else
        list_key(scan, entry);
}

static void scan_command(struct call *call)
{
    struct scan scan;
    if (!scan_parse_cursor(call, 1, &scan) || !scan_parse_options(&scan, 2, SCAN_TAKES_TYPE))
        return;
    scan_begin(&scan);
    scan_dict(&scan, &call_db(call)->keys, list_or_expire_key);
    scan_end(&scan);
}

static const struct command_spec commands[] = {
    {"select", select_command, 2, CMD_LOADING | CMD_STALE | CMD_FAST, ACL_CONNECTION, .syntax = "db",
     .summary = "Chooses the connection's database."},
    {"swapdb", swapdb, 3, CMD_WRITE | CMD_FAST, ACL_KEYSPACE | ACL_DANGEROUS, .syntax = "db1 db2",
     .summary = "Exchanges the contents of two databases."},
    {"dbsize", dbsize, 1, CMD_READONLY | CMD_FAST, ACL_KEYSPACE,
     .summary = "Counts the keys of the database."},
    {"flushdb", flushdb, -1, CMD_WRITE, ACL_KEYSPACE | ACL_DANGEROUS, .syntax = "[ASYNC|SYNC]",
     .summary = "Deletes every key of the database."},
    {"flushall", flushall, -1, CMD_WRITE, ACL_KEYSPACE | ACL_DANGEROUS, .syntax = "[ASYNC|SYNC]",
     .summary = "Deletes every key of every database."},
    {"randomkey", randomkey, 1, CMD_READONLY, ACL_KEYSPACE, .summary = "Returns a key at random."},
    {"keys", keys, 2, CMD_READONLY, ACL_KEYSPACE | ACL_DANGEROUS, .syntax = "pattern",
     .summary = "Returns every key that matches a pattern."},
    {"scan", scan_command, -2, CMD_READONLY, ACL_KEYSPACE,
     .syntax = "cursor [MATCH pattern] [COUNT count] [TYPE type]",
     .summary = "Walks the keys a few at a time."},
    {0},
};

MODULE(database_commands, .daemons = DAEMON_SERVER, .commands = commands)
