/* The commands that store a whole string, and GETEX, which shares SET's options. */
#include "commands/expire_commands.h"
#include "commands/kit.h"

enum condition { ALWAYS, IF_ABSENT, IF_PRESENT, IF_EQUAL };

enum lifetime {
    LIFETIME_UNSAID,
    LIFETIME_EX,
    LIFETIME_PX,
    LIFETIME_EXAT,
    LIFETIME_PXAT,
    LIFETIME_KEEP,
    LIFETIME_PERSIST
};

struct set_options {
    enum condition condition;
    struct slice expected;
    bool get;
    enum lifetime lifetime;
    size_t time_index;
    int64_t expiry;
};

static enum lifetime lifetime_named(struct slice word)
{
    static const char *const words[] = {"", "ex", "px", "exat", "pxat", "keepttl", "persist"};
    for (size_t i = LIFETIME_EX; i < COUNT_OF(words); i++)
        if (slice_is(word, words[i]))
            return (enum lifetime)i;
    return LIFETIME_UNSAID;
}

/* Takes the option at `*index`, if it is one about the lifetime that may stand here. */
static bool take_lifetime(const struct call *call, size_t *index, enum lifetime forbidden,
                          struct set_options *options)
{
    enum lifetime lifetime = lifetime_named(call->argv[*index]);
    if (!lifetime || lifetime == forbidden || (options->lifetime && options->lifetime != lifetime))
        return false;
    options->lifetime = lifetime;
    if (lifetime <= LIFETIME_PXAT)
        options->time_index = ++*index;
    return *index < call->argc;
}

static bool take_condition(const struct call *call, size_t *index, struct set_options *options)
{
    enum condition condition = arg_is(call, *index, "nx")                                ? IF_ABSENT
                               : arg_is(call, *index, "xx")                              ? IF_PRESENT
                               : arg_is(call, *index, "ifeq") && *index + 1 < call->argc ? IF_EQUAL
                                                                                         : ALWAYS;
    if (!condition || (options->condition && options->condition != condition))
        return false;
    options->condition = condition;
    if (condition == IF_EQUAL)
        options->expected = call->argv[++*index];
    return true;
}

static bool read_expiry(struct call *call, struct set_options *options)
{
    if (!options->time_index)
        return true;
    bool in_seconds = options->lifetime == LIFETIME_EX || options->lifetime == LIFETIME_EXAT;
    return arg_expiry(call, options->time_index, in_seconds ? UNIT_SECONDS : UNIT_MILLISECONDS,
                      options->lifetime <= LIFETIME_PX, 1, &options->expiry);
}

static void reply_string(struct call *call, const struct record *record)
{
    if (record)
        reply_bulk(call, record_string(record));
    else
        reply_null(call);
}

static bool condition_holds(const struct set_options *options, const struct record *old)
{
    if (options->condition == IF_EQUAL)
        return old && slice_equal(record_string(old), options->expected);
    return options->condition == ALWAYS || (options->condition == IF_PRESENT) == (old != NULL);
}

static void store(struct open_key *key, struct slice value, int64_t expiry)
{
    db_put_string(key, value, expiry);
    db_changed(key, EVENT_STRING, "set");
}

static void set_with_options(struct call *call, struct slice value, struct set_options *options)
{
    struct open_key key;
    bool reads_old = options->get || options->condition == IF_EQUAL;
    if (!read_expiry(call, options) ||
        !(options->get ? key_read_to_write(call, 1, TYPE_STRING, &key)
                       : key_write(call, 1, reads_old ? TYPE_STRING : TYPE_ANY, &key)))
        return;
    bool setting = condition_holds(options, key.record);
    if (options->get)
        reply_string(call, key.record);
    else if (setting)
        reply_ok(call);
    else
        reply_null(call);
    if (!setting)
        return;

    bool keeping = options->lifetime == LIFETIME_KEEP;
    store(&key, value, keeping && key.record ? record_expiry(key.record) : options->expiry);
    if (options->time_index) {
        db_announce(&key, EVENT_GENERIC, "expire");
        if (feed_wants_effects())
            propagate(call,
                      ARGV(SLICE("SET"), key.key.name, value, SLICE("PXAT"), NUMBER_SLICE(options->expiry)));
    } else if (reads_old) {
        propagate(call, keeping ? 4 : 3,
                  (const struct slice[]){SLICE("SET"), key.key.name, value, SLICE("KEEPTTL")});
    }
}

static void set(struct call *call)
{
    if (LIKELY(call->argc == 3)) {
        struct open_key key;
        key_write(call, 1, TYPE_ANY, &key);
        store(&key, call->argv[2], NO_EXPIRY);
        reply_ok(call);
        return;
    }
    struct set_options options = {.expiry = NO_EXPIRY};
    for (size_t i = 3; i < call->argc; i++) {
        if (arg_is(call, i, "get")) {
            options.get = true;
        } else if (!take_condition(call, &i, &options) &&
                   !take_lifetime(call, &i, LIFETIME_PERSIST, &options)) {
            reply_syntax_error(call);
            return;
        }
    }
    set_with_options(call, call->argv[2], &options);
}

static void find_set_key(size_t argc, const struct slice *argv, key_visitor *visit, void *context)
{
    bool reads_old = false;
    for (size_t i = 3; i < argc; i++)
        reads_old |= slice_is(argv[i], "get") || slice_is(argv[i], "ifeq");
    visit(context, 1, reads_old ? KEY_EDITS : KEY_OVERWRITES);
}

static void setex(struct call *call)
{
    set_with_options(call, call->argv[3], &(struct set_options){.lifetime = LIFETIME_EX, .time_index = 2});
}

static void psetex(struct call *call)
{
    set_with_options(call, call->argv[3], &(struct set_options){.lifetime = LIFETIME_PX, .time_index = 2});
}

static void getset(struct call *call)
{
    set_with_options(call, call->argv[2], &(struct set_options){.get = true, .expiry = NO_EXPIRY});
}

static void getex(struct call *call)
{
    struct set_options options = {.expiry = NO_EXPIRY};
    for (size_t i = 2; i < call->argc; i++) {
        if (!take_lifetime(call, &i, LIFETIME_KEEP, &options)) {
            reply_syntax_error(call);
            return;
        }
    }
    struct open_key key;
    if (!key_read_to_write(call, 1, TYPE_STRING, &key) || (key.record && !read_expiry(call, &options)))
        return;
    reply_string(call, key.record);
    if (key.record && options.time_index)
        key_expire_at(call, &key, options.expiry);
    else if (key.record && options.lifetime == LIFETIME_PERSIST)
        key_persist(call, &key);
}

static void store_pairs(struct call *call)
{
    for (size_t i = 1; i < call->argc; i += 2) {
        struct open_key key;
        key_write(call, i, TYPE_ANY, &key);
        store(&key, call->argv[i + 1], NO_EXPIRY);
    }
}

static void mset(struct call *call)
{
    if (call->argc % 2 == 0) {
        reply_arity_error(call);
        return;
    }
    store_pairs(call);
    reply_ok(call);
}

static void msetnx(struct call *call)
{
    if (call->argc % 2 == 0) {
        reply_arity_error(call);
        return;
    }
    bool all_absent = true;
    for (size_t i = 1; i < call->argc && all_absent; i += 2)
        all_absent = !db_read(call_db(call), call_key(call, i), READ_NO_STATS);
    if (all_absent)
        store_pairs(call);
    reply_integer(call, all_absent);
}

enum { STORES = CMD_WRITE | CMD_DENY_OOM };

// clang-format off
static const struct command_spec commands[] = {
    {"set", set, -3, STORES, ACL_STRING, {KEY_AT(1, KEY_EDITS | KEY_VARIABLE_FLAGS)},
     .find_keys = find_set_key,
     .syntax = "key value [NX|XX|IFEQ expected] [GET] [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT "
               "unix-milliseconds|KEEPTTL]",
     .summary = "Stores a string, replacing a value of any type."},
    {"setnx", msetnx, 3, STORES | CMD_FAST, ACL_STRING, {KEY_AT(1, KEY_OW | KEY_INSERT)},
     .syntax = "key value", .summary = "Stores a string unless the key exists."},
    {"setex", setex, 4, STORES, ACL_STRING, {KEY_AT(1, KEY_OVERWRITES)},
     .syntax = "key seconds value", .summary = "Stores a string that expires after some seconds."},
    {"psetex", psetex, 4, STORES, ACL_STRING, {KEY_AT(1, KEY_OVERWRITES)},
     .syntax = "key milliseconds value", .summary = "Stores a string that expires after some milliseconds."},
    {"getset", getset, 3, STORES | CMD_FAST, ACL_STRING, {KEY_AT(1, KEY_EDITS)},
     .syntax = "key value", .summary = "Stores a string and returns the one before."},
    {"getex", getex, -2, CMD_WRITE | CMD_FAST, ACL_STRING, {KEY_AT(1, KEY_EDITS)},
     .syntax = "key [EX seconds|PX milliseconds|EXAT unix-seconds|PXAT unix-milliseconds|PERSIST]",
     .summary = "Returns a string and changes its expiry."},
    {"mset", mset, -3, STORES, ACL_STRING, {KEYS_FROM(1, -1, 2, KEY_OVERWRITES)},
     .syntax = "key value [key value ...]", .summary = "Stores several strings at once."},
    {"msetnx", msetnx, -3, STORES, ACL_STRING, {KEYS_FROM(1, -1, 2, KEY_OW | KEY_INSERT)},
     .syntax = "key value [key value ...]",
     .summary = "Stores several strings, or none if any of the keys exists."},
    {0},
};
// clang-format on

MODULE(string_set_commands, .daemons = DAEMON_SERVER, .commands = commands)
