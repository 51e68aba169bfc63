/* The commands that read or set hash fields and also delete them or change their expiry. */
#include "base/mem.h"
#include "commands/hash_fields.h"
#include "commands/reply_element.h"

/* Whether the argument is EX, PX, EXAT or PXAT. */
static bool arg_is_time_option(const struct call *call, size_t index, struct time_form *form)
{
    bool seconds = arg_is(call, index, "ex") || arg_is(call, index, "exat");
    form->unit = seconds ? UNIT_SECONDS : UNIT_MILLISECONDS;
    form->absolute = arg_is(call, index, "exat") || arg_is(call, index, "pxat");
    return seconds || form->absolute || arg_is(call, index, "px");
}

/* Writes the values of the fields from argument `first` on, and changes each after reading it. */
static void get_and_change(struct field_change *change, size_t first)
{
    struct call *call = change->call;
    hash_prepare_fields(call, change->key, first, 1);
    reply_array(call, call->argc - first);
    for (size_t i = first; i < call->argc; i++) {
        struct hash_item item;
        if (!hash_get(change->key->record, call->argv[i], &item)) {
            reply_null(call);
            continue;
        }
        reply_element(call, item.value);
        if (change->kind != FIELDS_PERSIST || item.expiry != NO_EXPIRY)
            field_change_apply(change, call->argv[i]);
    }
    field_change_finish(change);
}

static void hgetdel(struct call *call)
{
    struct open_key key;
    if (!hash_key_write(call, &key) || !arg_fields_clause(call, 2, NULL))
        return;
    struct field_change change = field_change_deleting(call, &key);
    get_and_change(&change, 4);
}

static void hgetex(struct call *call)
{
    struct time_form form;
    bool timed = arg_is_time_option(call, 2, &form), persists = arg_is(call, 2, "persist");
    size_t clause = timed ? 4 : 2U + persists;
    int64_t expiry = NO_EXPIRY;
    struct open_key key;
    if (!hash_key_write(call, &key) || !arg_fields_clause(call, clause, NULL) ||
        (timed && !arg_field_expiry(call, 3, form, &expiry)))
        return;
    if (timed || persists) {
        struct field_change change = field_change_expiring(call, &key, expiry);
        get_and_change(&change, clause + 2);
    } else {
        reply_hash_values(call, key.record, clause + 2);
    }
}

struct hsetex_options {
    enum { ANY_FIELDS, NEW_FIELDS, EXISTING_FIELDS } condition;
    int64_t expiry; /* or NO_EXPIRY, or HASH_KEEP_EXPIRY */
    size_t first;   /* the argument with the first field */
};

/* Moves `*at` past one option. */
static bool parse_hsetex_option(struct call *call, size_t *at, struct hsetex_options *options)
{
    size_t index = (*at)++;
    if (arg_is(call, index, "fnx") || arg_is(call, index, "fxx")) {
        if (options->condition != ANY_FIELDS)
            return reply_error(call, "ERR Only one of FXX or FNX arguments can be specified");
        options->condition = arg_is(call, index, "fnx") ? NEW_FIELDS : EXISTING_FIELDS;
        return true;
    }
    struct time_form form;
    bool timed = arg_is_time_option(call, index, &form);
    if (!timed && !arg_is(call, index, "keepttl"))
        return reply_error(call, "ERR unknown argument: %.*s", SLICE_FORMAT_MAX(call->argv[index], 128));
    if (options->expiry != NO_EXPIRY)
        return reply_error(call, "ERR Only one of EX, PX, EXAT, PXAT or KEEPTTL arguments can be specified");
    options->expiry = HASH_KEEP_EXPIRY;
    if (timed && *at == call->argc)
        return reply_error(call, "ERR missing expire time");
    return !timed || arg_field_expiry(call, (*at)++, form, &options->expiry);
}

static bool parse_hsetex(struct call *call, struct hsetex_options *options)
{
    *options = (struct hsetex_options){.expiry = NO_EXPIRY};
    size_t at = 2;
    while (at < call->argc && !arg_is(call, at, "fields"))
        if (!parse_hsetex_option(call, &at, options))
            return false;
    options->first = at + 2;
    if (options->first >= call->argc)
        return reply_arity_error(call);
    int64_t count;
    if (!arg_int64_in(call, at + 1, 1, INT64_MAX, "invalid number of fields", &count))
        return false;
    return (uint64_t)count * 2 == call->argc - options->first || reply_arity_error(call);
}

static bool all_fields_qualify(const struct call *call, const struct record *hash,
                               const struct hsetex_options *options)
{
    struct hash_item item;
    for (size_t i = options->first; options->condition != ANY_FIELDS && i < call->argc; i += 2)
        if (hash_get(hash, call->argv[i], &item) != (options->condition == EXISTING_FIELDS))
            return false;
    return true;
}

static void propagate_as_hset(struct call *call, size_t first)
{
    size_t argc = call->argc - first + 2;
    struct slice *argv = mem_alloc(argc * sizeof *argv);
    argv[0] = SLICE("HSET");
    argv[1] = call->argv[1];
    memcpy(argv + 2, call->argv + first, (argc - 2) * sizeof *argv);
    propagate(call, argc, argv);
    mem_free(argv);
}

static void hsetex(struct call *call)
{
    struct hsetex_options options;
    struct open_key key;
    if (!parse_hsetex(call, &options) || !hash_key_write(call, &key))
        return;
    hash_prepare_fields(call, &key, options.first, 2);
    bool qualifies = all_fields_qualify(call, key.record, &options);
    reply_integer(call, qualifies);
    if (!qualifies)
        return;

    bool keeps = options.expiry == HASH_KEEP_EXPIRY;
    struct record *hash = hash_for_adding(&key);
    hash_reserve(hash, (call->argc - options.first) / 2);
    for (size_t i = options.first; i < call->argc; i += 2)
        hash_set(hash, call->argv[i], call->argv[i + 1],
                 options.expiry == NO_EXPIRY ? NO_EXPIRY : HASH_KEEP_EXPIRY);
    db_changed(&key, EVENT_HASH, "hset");
    propagate_as_hset(call, options.first);

    if (keeps) {
        for (size_t i = options.first; i < call->argc; i += 2)
            propagate_field_expiry(call, hash, call->argv[i]);
    } else if (options.expiry != NO_EXPIRY) {
        struct field_change change = field_change_expiring(call, &key, options.expiry);
        for (size_t i = options.first; i < call->argc; i += 2)
            field_change_apply(&change, call->argv[i]);
        field_change_finish(&change);
    }
}

#define TIME_SYNTAX "EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds"

// clang-format off
static const struct command_spec commands[] = {
    {"hgetdel", hgetdel, -5, CMD_WRITE | CMD_FAST, ACL_HASH, {KEY_AT(1, KEY_POPS)},
     .syntax = "key FIELDS numfields field [field ...]",
     .summary = "Returns the values of fields and removes them."},
    {"hgetex", hgetex, -5, CMD_WRITE | CMD_FAST, ACL_HASH, {KEY_AT(1, KEY_EDITS)},
     .syntax = "key [" TIME_SYNTAX "|PERSIST] FIELDS numfields field [field ...]",
     .summary = "Returns the values of fields and sets or removes their expiry."},
    {"hsetex", hsetex, -6, CMD_WRITE | CMD_DENY_OOM | CMD_FAST, ACL_HASH, {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key [FNX|FXX] [" TIME_SYNTAX "|KEEPTTL] FIELDS numfields field value [field value ...]",
     .summary = "Sets fields with an expiry, perhaps only if none or all of them exist."},
    {0},
};
// clang-format on

MODULE(hash_combined, .daemons = DAEMON_SERVER, .commands = commands)
