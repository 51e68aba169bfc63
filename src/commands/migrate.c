/* MIGRATE: sends keys to another server as RESTORE commands, and deletes those that it has accepted. */
#include "base/clock.h"
#include "base/log.h"
#include "base/mem.h"
#include "commands/kit.h"
#include "commands/migrate_link.h"
#include "persist/payload.h"

enum { ARG_HOST = 1, ARG_PORT, ARG_KEY, ARG_DB, ARG_TIMEOUT, ARG_OPTIONS };
enum { DEFAULT_TIMEOUT_MS = 1000 };

struct migration {
    bool copies, replaces;
    /* Arguments: the one or two of AUTH, and the keys. */
    size_t first_credential, credentials, first_key, keys;
    int64_t port, db, timeout_ms;

    struct buffer requests;
    size_t *sent_keys; /* the argument of each RESTORE */
    size_t sent_count;
    struct error refusal; /* the target's first error */
};

/* Returns false on a syntax error. */
static bool parse_options(size_t argc, const struct slice *argv, struct migration *migration)
{
    *migration = (struct migration){.first_key = ARG_KEY, .keys = 1};
    for (size_t i = ARG_OPTIONS; i < argc; i++) {
        size_t credentials = slice_is(argv[i], "auth") ? 1 : slice_is(argv[i], "auth2") ? 2 : 0;
        if (slice_is(argv[i], "copy")) {
            migration->copies = true;
        } else if (slice_is(argv[i], "replace")) {
            migration->replaces = true;
        } else if (credentials && i + credentials < argc) {
            migration->first_credential = i + 1;
            migration->credentials = credentials;
            i += credentials;
        } else if (slice_is(argv[i], "keys")) {
            migration->first_key = i + 1;
            migration->keys = argc - i - 1;
            break;
        } else {
            return false;
        }
    }
    return true;
}

static void find_keys(size_t argc, const struct slice *argv, key_visitor *visit, void *context)
{
    struct migration migration;
    parse_options(argc, argv, &migration);
    for (size_t i = 0; i < migration.keys; i++)
        visit(context, migration.first_key + i, KEY_POPS);
}

static bool parse_request(struct call *call, struct migration *migration)
{
    if (!parse_options(call->argc, call->argv, migration))
        return reply_syntax_error(call);
    if (migration->first_key != ARG_KEY && call->argv[ARG_KEY].len)
        return reply_error(
            call, "ERR When using MIGRATE KEYS option, the key argument must be set to the empty string");
    return arg_int64(call, ARG_TIMEOUT, &migration->timeout_ms) && arg_int64(call, ARG_DB, &migration->db) &&
           arg_int64_in(call, ARG_PORT, 1, UINT16_MAX, "Invalid port", &migration->port);
}

static bool add_restore(struct call *call, struct migration *migration, size_t argument)
{
    const struct record *record = db_read(call_db(call), call_key(call, argument), 0);
    if (!record)
        return true;
    struct buffer payload = {0};
    struct error error;
    bool dumped = payload_of_record(record, &payload, &error);
    int64_t ttl_ms = record->expires ? MAX(record_expiry(record) - clock_unix_ms(), 1) : 0;
    const struct slice argv[] = {SLICE("RESTORE"), call->argv[argument], NUMBER_SLICE(ttl_ms),
                                 buffer_slice(&payload), SLICE("REPLACE")};
    resp_write_command(&migration->requests, COUNT_OF(argv) - !migration->replaces, argv);
    migration->sent_keys[migration->sent_count++] = argument;
    buffer_release(&payload);
    return dumped || reply_error(call, "ERR %s", error.text);
}

static bool connect_to_target(struct call *call, const struct migration *migration)
{
    char *host = mem_copy_text(call->argv[ARG_HOST]);
    struct error error;
    bool connected = strlen(host) == call->argv[ARG_HOST].len
                         ? migrate_link_open(
                               host, (uint16_t)migration->port,
                               migration->timeout_ms > 0 ? migration->timeout_ms : DEFAULT_TIMEOUT_MS, &error)
                         : error_set(&error, "the host name has a NUL byte");
    if (!connected)
        log_verbose("MIGRATE cannot reach %s: %s", host, error.text);
    mem_free(host);
    return connected || reply_error(call, "IOERR error or timeout connecting to the client");
}

static bool send_to_target(struct call *call, struct slice requests)
{
    return migrate_link_send(requests) ||
           reply_error(call, "IOERR error or timeout writing to target instance");
}

static bool receive_verdict(struct call *call, struct migration *migration, bool *accepted)
{
    struct slice line;
    if (!migrate_link_receive(&line))
        return reply_error(call, "IOERR error or timeout reading to target instance");
    *accepted = line.data[0] == '+';
    if (!*accepted && !migration->refusal.text[0])
        error_set(&migration->refusal, "ERR Target instance replied with error: %.*s",
                  SLICE_FORMAT(slice_skip(line, 1)));
    return true;
}

/* Answered before any key is sent, so that none lands in another database or under another user. */
static bool enter_database(struct call *call, struct migration *migration)
{
    struct buffer requests = {0};
    if (migration->credentials) {
        const struct slice *given = call->argv + migration->first_credential;
        const struct slice argv[] = {SLICE("AUTH"), given[0], given[migration->credentials - 1]};
        resp_write_command(&requests, 1 + migration->credentials, argv);
    }
    resp_write_command(&requests, ARGV(SLICE("SELECT"), NUMBER_SLICE(migration->db)));
    bool accepted;
    bool answered = send_to_target(call, buffer_slice(&requests)) &&
                    (!migration->credentials || receive_verdict(call, migration, &accepted)) &&
                    receive_verdict(call, migration, &accepted);
    buffer_release(&requests);
    return answered && (!migration->refusal.text[0] || reply_error(call, "%s", migration->refusal.text));
}

static void delete_moved_key(struct call *call, size_t argument)
{
    struct open_key key;
    db_open(call_db(call), call_key(call, argument), &key);
    if (key.record)
        key_delete(call, &key);
}

static void transfer(struct call *call, struct migration *migration)
{
    if (!connect_to_target(call, migration) || !enter_database(call, migration) ||
        !send_to_target(call, buffer_slice(&migration->requests)))
        return;
    for (size_t i = 0; i < migration->sent_count; i++) {
        bool accepted = false;
        if (!receive_verdict(call, migration, &accepted))
            return;
        if (accepted && !migration->copies)
            delete_moved_key(call, migration->sent_keys[i]);
    }
    if (migration->refusal.text[0])
        reply_error(call, "%s", migration->refusal.text);
    else
        reply_ok(call);
}

static void migrate(struct call *call)
{
    struct migration migration;
    if (!parse_request(call, &migration))
        return;
    migration.sent_keys = mem_alloc((migration.keys + 1) * sizeof *migration.sent_keys);
    bool dumped = true;
    for (size_t i = 0; dumped && i < migration.keys; i++)
        dumped = add_restore(call, &migration, migration.first_key + i);
    if (dumped && migration.sent_count)
        transfer(call, &migration);
    else if (dumped)
        reply_status(call, "NOKEY");
    mem_free(migration.sent_keys);
    buffer_release(&migration.requests);
}

static const struct command_spec commands[] = {
    {"migrate",
     migrate,
     -6,
     CMD_WRITE | CMD_SECRET,
     ACL_KEYSPACE | ACL_DANGEROUS,
     {KEY_AT(ARG_KEY, KEY_POPS),
      {.flags = KEY_POPS | KEY_INCOMPLETE, .start = -2, .keyword = "KEYS", .last = -1, .step = 1}},
     .syntax = "host port key db timeout [COPY] [REPLACE] [AUTH password | AUTH2 username password] [KEYS "
               "key [key ...]]",
     .summary = "Moves keys to another server, atomically.",
     .find_keys = find_keys},
    {0},
};

MODULE(migrate, .daemons = DAEMON_SERVER, .commands = commands)
