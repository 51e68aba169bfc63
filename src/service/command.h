/* The command table. A module lists its commands as specs:
 *
 *     {"lindex", lindex, 3, CMD_READONLY, ACL_LIST, {KEY_AT(1, KEY_READS)},
 *      .syntax = "key index", .summary = "Returns the element at an index."},
 *
 * "config|get" is a subcommand. Its container, with a HELP made from the summaries, appears by itself;
 * list the container too only to give it flags, a summary or a handler for the bare name. */
#pragma once

#include "base/slice.h"

struct call;

enum command_flag {
    CMD_WRITE = 1 << 0,
    CMD_READONLY = 1 << 1,
    CMD_DENY_OOM = 1 << 2,
    CMD_ADMIN = 1 << 3,
    CMD_PUBSUB = 1 << 4,
    CMD_NO_SCRIPT = 1 << 5,
    CMD_BLOCKING = 1 << 6,
    CMD_LOADING = 1 << 7,
    CMD_STALE = 1 << 8,
    CMD_SKIP_MONITOR = 1 << 9,
    CMD_SKIP_SLOWLOG = 1 << 10,
    CMD_ASKING = 1 << 11,
    CMD_FAST = 1 << 12,
    CMD_NO_AUTH = 1 << 13,
    CMD_NO_MANDATORY_KEYS = 1 << 14,
    CMD_NO_ASYNC_LOADING = 1 << 15,
    CMD_NO_MULTI = 1 << 16,
    CMD_MOVABLE_KEYS = 1 << 17, /* derived from the key specs */
    CMD_ALLOW_BUSY = 1 << 18,
    /* COMMAND does not show the rest. */
    CMD_MAY_REPLICATE = 1 << 19,    /* not a write, yet it can reach replicas */
    CMD_UNLISTED = 1 << 20,         /* a subcommand that Redis treats as an argument, as DEBUG's */
    CMD_WHILE_SUBSCRIBED = 1 << 21, /* allowed to a RESP2 subscriber */
    CMD_NOT_QUEUED = 1 << 22,       /* runs at once inside MULTI */
    CMD_SECRET = 1 << 23,           /* its arguments may hold a password */
};

/* A spec names only those that its flags do not imply: read, write, admin, fast, slow, pubsub, blocking
 * and, for admin commands, dangerous are added. */
enum acl_category {
    ACL_KEYSPACE = 1 << 0,
    ACL_READ = 1 << 1,
    ACL_WRITE = 1 << 2,
    ACL_SET = 1 << 3,
    ACL_SORTEDSET = 1 << 4,
    ACL_LIST = 1 << 5,
    ACL_HASH = 1 << 6,
    ACL_STRING = 1 << 7,
    ACL_BITMAP = 1 << 8,
    ACL_HYPERLOGLOG = 1 << 9,
    ACL_GEO = 1 << 10,
    ACL_STREAM = 1 << 11,
    ACL_PUBSUB = 1 << 12,
    ACL_ADMIN = 1 << 13,
    ACL_FAST = 1 << 14,
    ACL_SLOW = 1 << 15,
    ACL_BLOCKING = 1 << 16,
    ACL_DANGEROUS = 1 << 17,
    ACL_CONNECTION = 1 << 18,
    ACL_TRANSACTION = 1 << 19,
    ACL_SCRIPTING = 1 << 20,
};
enum { ACL_CATEGORY_COUNT = 21 };
/* By bit number, without the "@". */
extern const char *const acl_category_names[ACL_CATEGORY_COUNT];

/* As in COMMAND INFO. ACCESS needs read permission; UPDATE, INSERT and DELETE need write permission. */
enum key_flag {
    KEY_RO = 1 << 0,
    KEY_RW = 1 << 1,
    KEY_OW = 1 << 2,
    KEY_RM = 1 << 3,
    KEY_ACCESS = 1 << 4,
    KEY_UPDATE = 1 << 5,
    KEY_INSERT = 1 << 6,
    KEY_DELETE = 1 << 7,
    KEY_NOT_KEY = 1 << 8, /* a shard channel */
    KEY_INCOMPLETE = 1 << 9,
    KEY_VARIABLE_FLAGS = 1 << 10,

    KEY_READS = KEY_RO | KEY_ACCESS,
    KEY_EDITS = KEY_RW | KEY_ACCESS | KEY_UPDATE,
    KEY_POPS = KEY_RW | KEY_ACCESS | KEY_DELETE,
    KEY_OVERWRITES = KEY_OW | KEY_UPDATE,
};

struct key_spec {
    unsigned flags; /* 0 ends the list */
    /* Keys begin at argument `start`, or after `keyword`, which is sought from `start` (backwards if
     * negative). */
    int start;
    const char *keyword;
    enum { KEYS_RANGE, KEYS_COUNTED, KEYS_UNKNOWN } kind;
    /* A range ends `last` after its beginning or, if negative, that far from the end of the arguments;
     * a `share` of 2 takes only the first half of what is left. */
    int last, step, share;
};

// clang-format off
#define KEY_AT(index, key_flags) {.flags = (key_flags), .start = (index), .step = 1}
#define KEYS_FROM(index, last_key, key_step, key_flags) {.flags = (key_flags), .start = (index), .last = (last_key), .step = (key_step)}
/* The argument at `index` says how many keys follow it. */
#define KEYS_COUNTED_AT(index, key_flags) {.flags = (key_flags), .start = (index), .kind = KEYS_COUNTED, .step = 1}
#define KEY_AFTER(word, from, key_flags) {.flags = (key_flags), .start = (from), .keyword = (word), .step = 1}
// clang-format on

enum { COMMAND_MAX_KEY_SPECS = 3 };

typedef void key_visitor(void *context, size_t argument, unsigned key_flags);

struct command_spec {
    const char *name; /* lower case */
    void (*run)(struct call *call);
    /* The number of arguments with the name; -N means at least N. */
    int arity;
    uint32_t flags;
    uint32_t categories;
    struct key_spec keys[COMMAND_MAX_KEY_SPECS];
    /* The arguments after the name, as in "key [NX|XX] score member [score member ...]". */
    const char *syntax;
    /* One sentence, for HELP, COMMAND DOCS and the reference. */
    const char *summary;
    /* Optional. Finds the keys when the specs cannot, or their flags depend on the arguments. */
    void (*find_keys)(size_t argc, const struct slice *argv, key_visitor *visit, void *context);
    /* Optional. The flags that guards should judge, when they depend on what will run (EXEC, EVAL). */
    uint32_t (*effective_flags)(const struct call *call);
};

struct command_stats {
    uint64_t calls, nanoseconds, rejected, failed;
    uint64_t *histogram; /* NULL before the first call, and without latency-tracking */
};

struct command {
    struct command_spec spec; /* with the implied flags and categories */
    /* Dense from 0, for tables that other modules keep. */
    unsigned id;
    /* The argument that is always the first key, or 0. */
    unsigned first_key;
    bool disabled; /* by rename-command */
    struct command *container, *subcommands, *next_sibling;
    struct command_stats stats;
};

void commands_register(const struct command_spec *table);
size_t commands_count(void); /* with subcommands */
struct command *command_by_id(size_t id);

/* The command or subcommand that a request names. For an unknown subcommand, its container. */
struct command *command_for_request(size_t argc, const struct slice *argv);
/* By its original full name in any case, such as "config|get". */
struct command *command_by_name(struct slice name);
/* Changes what requests call a command; an empty name disables it. Fails if the new name is taken. */
bool command_rename(struct command *command, struct slice name);

/* The family that COMMAND DOCS and the reference put it in, such as "sorted-set". */
const char *command_group(const struct command *command);

/* For a subcommand, the part of its name after the bar. */
static inline const char *command_own_name(const struct command *command)
{
    return command->spec.name + (command->container ? strlen(command->container->spec.name) + 1 : 0);
}

static inline bool command_accepts_count(const struct command *command, size_t argc)
{
    int arity = command->spec.arity;
    return arity > 0 ? argc == (size_t)arity : argc >= (size_t)-arity;
}

/* Visits the keys of a request of valid arity, with shard channels marked KEY_NOT_KEY. Returns false when
 * a count or a position is wrong, which the command itself will refuse. */
bool command_visit_keys(const struct command *command, size_t argc, const struct slice *argv,
                        key_visitor *visit, void *context);
