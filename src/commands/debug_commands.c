/* The DEBUG subcommands that test suites rely on. Other modules add their own. */
#include "base/log.h"
#include "commands/kit.h"
#include "persist/payload.h"
#include "store/access.h"
#include "store/expiry.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <time.h>

enum { LONGEST_SLEEP_SECONDS = 1000000000, MOST_KEYS_RESERVED = 1 << 28 };

static void debug_sleep(struct call *call)
{
    double seconds;
    if (!arg_double(call, 2, NULL, &seconds))
        return;
    int64_t nanoseconds = (int64_t)(MAX(MIN(seconds, LONGEST_SLEEP_SECONDS), 0) * 1e9);
    struct timespec left = {(time_t)(nanoseconds / 1000000000), (long)(nanoseconds % 1000000000)};
    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
    reply_ok(call);
}

static void debug_set_active_expire(struct call *call)
{
    int64_t active;
    if (!arg_int64(call, 2, &active))
        return;
    expiry_set_active(active != 0);
    reply_ok(call);
}

/* A `size` of 0 leaves the values as they are. */
static void populate(struct db *db, int64_t count, struct slice prefix, size_t size)
{
    struct buffer name = {0}, value = {0};
    dict_reserve(&db->keys, (size_t)MIN(count, MOST_KEYS_RESERVED));
    for (int64_t i = 0; i < count; i++) {
        name.len = value.len = 0;
        buffer_append(&name, prefix);
        buffer_append_byte(&name, ':');
        buffer_append(&name, NUMBER_SLICE(i));
        struct open_key key;
        db_open(db, key_of(buffer_slice(&name)), &key);
        if (key.record)
            continue;
        memset(buffer_reserve(&value, size), 0, size);
        buffer_append(&value, SLICE("value:"));
        buffer_append(&value, NUMBER_SLICE(i));
        db_put_string(&key, (struct slice){value.data, size ? size : value.len}, NO_EXPIRY);
        db_changed(&key, EVENT_STRING, NULL);
    }
    buffer_release(&name);
    buffer_release(&value);
}

static void debug_populate(struct call *call)
{
    int64_t count, size = 0;
    if (call->argc > 5) {
        reply_subcommand_error(call);
        return;
    }
    if (!arg_count(call, 2, NULL, &count) || (call->argc == 5 && !arg_count(call, 4, NULL, &size)) ||
        !string_size_allowed(call, 0, (uint64_t)size))
        return;
    populate(call_db(call), count, call->argc > 3 ? call->argv[3] : SLICE("key"), (size_t)size);
    call->propagation = PROPAGATE_NEVER;
    reply_ok(call);
}

static void debug_object(struct call *call)
{
    const struct record *record = db_peek(call_db(call), key_of(call->argv[2]));
    if (!record) {
        reply_error(call, "ERR no such key");
        return;
    }
    struct buffer text = {0};
    buffer_printf(&text,
                  "Value at:%p refcount:1 encoding:%s serializedlength:%zu lru:%u lru_seconds_idle:%" PRId64,
                  (const void *)record, record_encoding_name(record), payload_value_size(record),
                  (unsigned)record->access, access_idle_seconds(record));
    reply_status(call, buffer_text(&text));
    buffer_release(&text);
}

static void reply_aggregate_sample(struct call *call, enum resp_aggregate kind)
{
    resp_write_aggregate(reply_buffer(call), call->client->protocol, kind, 3);
    for (int64_t i = 0; i < 3; i++) {
        reply_integer(call, i);
        if (kind == RESP_MAP)
            reply_bool(call, i == 1);
    }
}

static void reply_attribute_sample(struct call *call)
{
    if (reply_is_resp3(call)) {
        resp_write_aggregate(reply_buffer(call), RESP3, RESP_ATTRIBUTES, 1);
        reply_text(call, "key-popularity");
        reply_array(call, 2);
        reply_text(call, "key:123");
        reply_integer(call, 90);
    }
    reply_text(call, "Some real reply following the attribute");
}

static void reply_push_sample(struct call *call)
{
    if (!reply_is_resp3(call)) {
        reply_error(call, "ERR RESP2 is not supported by this command");
        return;
    }
    reply_push(call, 2);
    reply_text(call, "server-cpu-usage");
    reply_integer(call, 42);
    reply_text(call, "Some real reply following the push reply");
}

/* Client libraries test their parsers against these very replies. */
static void debug_protocol(struct call *call)
{
    if (arg_is(call, 2, "string"))
        reply_text(call, "Hello World");
    else if (arg_is(call, 2, "integer"))
        reply_integer(call, 12345);
    else if (arg_is(call, 2, "double"))
        reply_double(call, 3.141);
    else if (arg_is(call, 2, "bignum"))
        resp_write_big_number(reply_buffer(call), call->client->protocol,
                              SLICE("1234567999999999999999999999999999999"));
    else if (arg_is(call, 2, "null"))
        reply_null(call);
    else if (arg_is(call, 2, "array"))
        reply_aggregate_sample(call, RESP_ARRAY);
    else if (arg_is(call, 2, "set"))
        reply_aggregate_sample(call, RESP_SET);
    else if (arg_is(call, 2, "map"))
        reply_aggregate_sample(call, RESP_MAP);
    else if (arg_is(call, 2, "attrib"))
        reply_attribute_sample(call);
    else if (arg_is(call, 2, "push"))
        reply_push_sample(call);
    else if (arg_is(call, 2, "verbatim"))
        reply_verbatim(call, SLICE("This is a verbatim\nstring"));
    else if (arg_is(call, 2, "true") || arg_is(call, 2, "false"))
        reply_bool(call, arg_is(call, 2, "true"));
    else
        reply_error(call, "ERR Wrong protocol type name. Please use one of the following: "
                          "string|integer|double|bignum|null|array|set|map|attrib|push|verbatim|true|false");
}

static void debug_log(struct call *call)
{
    log_warning("DEBUG LOG: %.*s", SLICE_FORMAT(call->argv[2]));
    reply_ok(call);
}

static void debug_segfault(struct call *call)
{
    (void)call;
    raise(SIGSEGV);
}

static void debug_panic(struct call *call)
{
    (void)call;
    panic("DEBUG PANIC was called");
}

static const struct command_spec commands[] = {
    {"debug", NULL, -2, CMD_DEBUG & ~CMD_UNLISTED,
     .summary = "Subcommands for tests; see enable-debug-command."},
    {"debug|sleep", debug_sleep, 3, CMD_DEBUG, .syntax = "seconds",
     .summary = "Stops the whole server for a time."},
    {"debug|set-active-expire", debug_set_active_expire, 3, CMD_DEBUG, .syntax = "0|1",
     .summary = "Turns the periodic removal of expired keys off or on."},
    {"debug|populate", debug_populate, -3, CMD_DEBUG & ~CMD_LOADING, .syntax = "count [prefix [size]]",
     .summary = "Creates numbered string keys, which do not reach replicas."},
    {"debug|object", debug_object, 3, CMD_DEBUG, .syntax = "key",
     .summary = "Describes how a value is held, even if it has expired."},
    {"debug|protocol", debug_protocol, 3, CMD_DEBUG, .syntax = "type",
     .summary = "Returns a sample of one RESP3 type."},
    {"debug|log", debug_log, 3, CMD_DEBUG, .syntax = "message", .summary = "Writes a line to the log."},
    {"debug|segfault", debug_segfault, 2, CMD_DEBUG, .summary = "Crashes the server with SIGSEGV."},
    {"debug|panic", debug_panic, 2, CMD_DEBUG, .summary = "Crashes the server as a broken invariant would."},
    {0},
};

MODULE(debug_commands, .daemons = DAEMON_SERVER, .commands = commands)
