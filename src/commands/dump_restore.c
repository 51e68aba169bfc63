/* DUMP and RESTORE. */
#include "base/log.h"
#include "commands/kit.h"
#include "persist/payload.h"
#include "service/info.h"
#include "store/access.h"
#include "store/expiry.h"

struct restore_options {
    bool replaces, is_absolute;
    int64_t idle_seconds, frequency; /* -1 if not given */
};

static uint64_t validated_payloads;

static void dump(struct call *call)
{
    const struct record *record;
    if (!key_read(call, 1, TYPE_ANY, &record))
        return;
    struct buffer payload = {0};
    struct error error;
    if (!record)
        reply_null(call);
    else if (payload_of_record(record, &payload, &error))
        reply_bulk(call, buffer_slice(&payload));
    else
        reply_error(call, "ERR %s", error.text);
    buffer_release(&payload);
}

static bool arg_at_most(struct call *call, size_t index, int64_t most, const char *problem, int64_t *value)
{
    return arg_int64(call, index, value) &&
           ((*value >= 0 && *value <= most) || reply_error(call, "ERR %s", problem));
}

static bool parse_restore_options(struct call *call, struct restore_options *options)
{
    for (size_t i = 4; i < call->argc; i++) {
        bool has_value = i + 1 < call->argc;
        if (arg_is(call, i, "replace")) {
            options->replaces = true;
        } else if (arg_is(call, i, "absttl")) {
            options->is_absolute = true;
        } else if (arg_is(call, i, "idletime") && has_value && options->frequency < 0) {
            if (!arg_at_most(call, ++i, INT64_MAX, "Invalid IDLETIME value, must be >= 0",
                             &options->idle_seconds))
                return false;
        } else if (arg_is(call, i, "freq") && has_value && options->idle_seconds < 0) {
            if (!arg_at_most(call, ++i, UINT8_MAX, "Invalid FREQ value, must be >= 0 and <= 255",
                             &options->frequency))
                return false;
        } else {
            return reply_syntax_error(call);
        }
    }
    return true;
}

static bool parse_expiry(struct call *call, bool is_absolute, int64_t *expiry)
{
    if (!arg_at_most(call, 2, INT64_MAX, "Invalid TTL value, must be >= 0", expiry))
        return false;
    if (*expiry == 0)
        *expiry = NO_EXPIRY;
    else if (!is_absolute && __builtin_add_overflow(*expiry, clock_unix_ms(), expiry))
        return reply_error(call, "ERR invalid expire time in 'restore' command");
    return true;
}

static struct record *parse_payload(struct call *call, int64_t expiry)
{
    if (!payload_is_sealed(call->argv[3])) {
        reply_error(call, "ERR DUMP payload version or checksum are wrong");
        return NULL;
    }
    validated_payloads++;
    struct error error;
    struct record *record = payload_read_record(call->argv[3], call->argv[1], expiry, &error);
    if (!record) {
        log_verbose("RESTORE refused a payload: %s", error.text);
        reply_error(call, "ERR Bad data format");
    }
    return record;
}

/* With an absolute time, so that a replay gives the same one. */
static void propagate_with_expiry(struct call *call, const struct restore_options *options, int64_t expiry)
{
    bool has_idle_time = options->idle_seconds >= 0, has_history = has_idle_time || options->frequency >= 0;
    const struct slice argv[] = {SLICE("RESTORE"),
                                 call->argv[1],
                                 NUMBER_SLICE(expiry),
                                 call->argv[3],
                                 SLICE("REPLACE"),
                                 SLICE("ABSTTL"),
                                 has_idle_time ? SLICE("IDLETIME") : SLICE("FREQ"),
                                 NUMBER_SLICE(has_idle_time ? options->idle_seconds : options->frequency)};
    propagate(call, COUNT_OF(argv) - (has_history ? 0 : 2), argv);
}

static void restore(struct call *call)
{
    struct restore_options options = {.idle_seconds = -1, .frequency = -1};
    struct open_key key;
    if (!parse_restore_options(call, &options) || !key_write(call, 1, TYPE_ANY, &key))
        return;
    if (key.record && !options.replaces) {
        reply_error(call, "BUSYKEY Target key name already exists.");
        return;
    }
    int64_t expiry;
    struct record *record =
        parse_expiry(call, options.is_absolute, &expiry) ? parse_payload(call, expiry) : NULL;
    if (!record)
        return;
    reply_ok(call);
    if (expiry != NO_EXPIRY && expiry_is_immediate(expiry)) {
        record_free(record);
        if (key.record)
            key_delete(call, &key);
        return;
    }
    if (key.record)
        db_delete(&key, REMOVAL_IMPLIED);
    if (options.idle_seconds >= 0)
        access_set_idle_seconds(record, MIN(options.idle_seconds, ACCESS_MASK));
    if (options.frequency >= 0)
        access_set_frequency(record, (uint8_t)options.frequency);
    db_put(&key, record);
    db_changed(&key, EVENT_GENERIC, "restore");
    if (expiry != NO_EXPIRY)
        propagate_with_expiry(call, &options, expiry);
}

static void write_stats(struct buffer *out)
{
    info_count(out, "dump_payload_sanitizations", validated_payloads);
}

static void reset_stats(void)
{
    validated_payloads = 0;
}

static const struct info_part info[] = {{"stats", write_stats}, {0}};

static const struct command_spec commands[] = {
    {"dump",
     dump,
     2,
     CMD_READONLY,
     ACL_KEYSPACE,
     {KEY_AT(1, KEY_READS)},
     .syntax = "key",
     .summary = "Returns a key's value in the form that RESTORE takes."},
    {"restore",
     restore,
     -4,
     CMD_WRITE | CMD_DENY_OOM,
     ACL_KEYSPACE | ACL_DANGEROUS,
     {KEY_AT(1, KEY_OVERWRITES)},
     .syntax = "key milliseconds payload [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]",
     .summary = "Creates a key from what DUMP returned."},
    {0},
};

MODULE(dump_restore, .daemons = DAEMON_SERVER, .commands = commands, .info = info, .reset_stats = reset_stats)
