/* COMMAND: the command table as clients see it. */
#include "base/glob.h"
#include "service/args.h"
#include "service/command_syntax.h"
#include "service/module.h"

/* By bit number. */
static const char *const flag_names[] = {"write",    "readonly",     "denyoom",           "admin",
                                         "pubsub",   "noscript",     "blocking",          "loading",
                                         "stale",    "skip_monitor", "skip_slowlog",      "asking",
                                         "fast",     "no_auth",      "no_mandatory_keys", "no_async_loading",
                                         "no_multi", "movablekeys",  "allow_busy"};
static const char *const key_flag_names[] = {
    "RO",     "RW",     "OW",      "RM",         "access",        "update",
    "insert", "delete", "not_key", "incomplete", "variable_flags"};

typedef void command_writer(struct call *call, const struct command *command);

static void reply_bit_names(struct call *call, uint32_t bits, const char *prefix, const char *const *names,
                            size_t name_count)
{
    bits &= (1U << name_count) - 1;
    reply_set(call, (size_t)__builtin_popcount(bits));
    for (; bits; bits &= bits - 1)
        buffer_printf(reply_buffer(call), "+%s%s\r\n", prefix, names[__builtin_ctz(bits)]);
}

static void reply_key_flags(struct call *call, unsigned flags)
{
    reply_bit_names(call, flags, "", key_flag_names, COUNT_OF(key_flag_names));
}

static void reply_number_field(struct call *call, const char *name, int64_t value)
{
    reply_text(call, name);
    reply_integer(call, value);
}

static void reply_text_field(struct call *call, const char *name, const char *text)
{
    reply_text(call, name);
    reply_text(call, text);
}

static void open_search(struct call *call, const char *step, const char *type, size_t fields)
{
    reply_text(call, step);
    reply_map(call, 2);
    reply_text_field(call, "type", type);
    reply_text(call, "spec");
    reply_map(call, fields);
}

static void reply_key_spec(struct call *call, const struct key_spec *spec)
{
    reply_map(call, 3);
    reply_text(call, "flags");
    reply_key_flags(call, spec->flags);
    if (spec->kind == KEYS_UNKNOWN) {
        open_search(call, "begin_search", "unknown", 0);
        open_search(call, "find_keys", "unknown", 0);
        return;
    }
    open_search(call, "begin_search", spec->keyword ? "keyword" : "index", spec->keyword ? 2 : 1);
    if (spec->keyword)
        reply_text_field(call, "keyword", spec->keyword);
    reply_number_field(call, spec->keyword ? "startfrom" : "index", spec->start);
    if (spec->kind == KEYS_COUNTED) {
        open_search(call, "find_keys", "keynum", 3);
        reply_number_field(call, "keynumidx", 0);
        reply_number_field(call, "firstkey", 1);
        reply_number_field(call, "keystep", spec->step);
    } else {
        open_search(call, "find_keys", "range", 3);
        reply_number_field(call, "lastkey", spec->last);
        reply_number_field(call, "keystep", spec->step);
        reply_number_field(call, "limit", spec->share);
    }
}

static size_t key_spec_count(const struct command *command)
{
    size_t count = 0;
    while (count < COMMAND_MAX_KEY_SPECS && command->spec.keys[count].flags)
        count++;
    return count;
}

/* The first key, last key and step of older clients: the fixed ranges, joined. */
static void reply_key_positions(struct call *call, const struct command *command)
{
    int first = 0, last = 0, step = 0;
    for (const struct key_spec *spec = command->spec.keys;
         spec < command->spec.keys + key_spec_count(command); spec++) {
        if (spec->keyword || spec->kind != KEYS_RANGE || (first && spec->start != last + 1))
            continue;
        first = first ? first : spec->start;
        last = spec->last < 0 ? spec->last : spec->start + spec->last;
        step = spec->step;
    }
    reply_integer(call, first);
    reply_integer(call, last);
    reply_integer(call, step);
}

static bool is_listed(const struct command *command)
{
    return !(command->spec.flags & CMD_UNLISTED) && !command->disabled;
}

static void reply_subcommands(struct call *call, const struct command *command, enum resp_aggregate kind,
                              command_writer *write)
{
    size_t mark = reply_mark(call), count = 0;
    for (const struct command *sub = command->subcommands; sub && is_listed(sub);
         sub = sub->next_sibling, count++)
        write(call, sub);
    reply_close(call, mark, kind, count);
}

static void reply_info(struct call *call, const struct command *command)
{
    reply_array(call, 10);
    reply_text(call, command->spec.name);
    reply_integer(call, command->spec.arity);
    reply_bit_names(call, command->spec.flags, "", flag_names, COUNT_OF(flag_names));
    reply_key_positions(call, command);
    reply_bit_names(call, command->spec.categories, "@", acl_category_names, ACL_CATEGORY_COUNT);
    reply_set(call, 0); /* tips, which only Cluster's clients use */
    reply_set(call, key_spec_count(command));
    for (size_t i = 0; i < key_spec_count(command); i++)
        reply_key_spec(call, &command->spec.keys[i]);
    reply_subcommands(call, command, command->subcommands ? RESP_ARRAY : RESP_SET, reply_info);
}

static void reply_docs(struct call *call, const struct command *command)
{
    const struct command_spec *spec = &command->spec;
    bool has_syntax = spec->syntax && spec->syntax[0],
         has_subcommands = command->subcommands && is_listed(command->subcommands);
    reply_text(call, spec->name);
    reply_map(call, 3U + has_syntax + has_subcommands);
    reply_text_field(call, "summary",
                     spec->summary ? spec->summary : "A family of subcommands; its HELP lists them.");
    reply_text_field(call, "since", "1.0.0");
    reply_text_field(call, "group", command_group(command));
    if (has_syntax) {
        reply_text(call, "arguments");
        reply_syntax_tree(call, spec->syntax);
    }
    if (has_subcommands) {
        reply_text(call, "subcommands");
        reply_subcommands(call, command, RESP_MAP, reply_docs);
    }
}

/* For the commands that the arguments name, or for all. */
static void reply_each(struct call *call, enum resp_aggregate kind, command_writer *write)
{
    size_t mark = reply_mark(call), count = 0;
    for (size_t id = 0; call->argc <= 2 && id < commands_count(); id++) {
        const struct command *command = command_by_id(id);
        if (!command->container && is_listed(command)) {
            write(call, command);
            count++;
        }
    }
    for (size_t i = 2; i < call->argc; i++) {
        const struct command *command = command_by_name(call->argv[i]);
        if (command && is_listed(command))
            write(call, command);
        else if (kind == RESP_ARRAY)
            reply_null(call);
        else
            continue;
        count++;
    }
    reply_close(call, mark, kind, count);
}

static void command_info(struct call *call)
{
    reply_each(call, RESP_ARRAY, reply_info);
}

static void command_docs(struct call *call)
{
    reply_each(call, RESP_MAP, reply_docs);
}

static void command_count(struct call *call)
{
    size_t count = 0;
    for (size_t id = 0; id < commands_count(); id++)
        count += !command_by_id(id)->container && is_listed(command_by_id(id));
    reply_count(call, count);
}

static bool passes_filter(const struct call *call, const struct command *command)
{
    if (call->argc == 2)
        return true;
    if (arg_is(call, 3, "pattern"))
        return glob_match_any_case(call->argv[4], slice_of(command->spec.name));
    for (size_t bit = 0; arg_is(call, 3, "aclcat") && bit < ACL_CATEGORY_COUNT; bit++)
        if (arg_is(call, 4, acl_category_names[bit]))
            return command->spec.categories >> bit & 1;
    return false;
}

static void command_list(struct call *call)
{
    bool filtered = call->argc == 5 && arg_is(call, 2, "filterby") &&
                    (arg_is(call, 3, "pattern") || arg_is(call, 3, "aclcat") || arg_is(call, 3, "module"));
    if (call->argc != 2 && !filtered) {
        reply_syntax_error(call);
        return;
    }
    size_t mark = reply_mark(call), count = 0;
    for (size_t id = 0; id < commands_count(); id++) {
        const struct command *command = command_by_id(id);
        if (is_listed(command) && passes_filter(call, command)) {
            reply_text(call, command->spec.name);
            count++;
        }
    }
    reply_close(call, mark, RESP_ARRAY, count);
}

struct key_listing {
    struct call *call;
    bool with_flags;
    size_t count;
};

static void list_key(void *context, size_t argument, unsigned flags)
{
    struct key_listing *listing = context;
    if (flags & KEY_NOT_KEY)
        return;
    if (listing->with_flags)
        reply_array(listing->call, 2);
    reply_bulk(listing->call, listing->call->argv[2 + argument]);
    if (listing->with_flags)
        reply_key_flags(listing->call, flags);
    listing->count++;
}

static bool reply_keys(struct call *call, bool with_flags)
{
    size_t argc = call->argc - 2;
    const struct command *command = command_for_request(argc, call->argv + 2);
    if (!command || (command->subcommands && argc > 1))
        return reply_error(call, "ERR Invalid command specified");
    if (!command->spec.keys[0].flags || (command->spec.keys[0].flags & KEY_NOT_KEY))
        return reply_error(call, "ERR The command has no key arguments");
    if (!command_accepts_count(command, argc))
        return reply_error(call, "ERR Invalid number of arguments specified for command");
    struct key_listing listing = {call, with_flags, 0};
    size_t mark = reply_mark(call);
    if (!command_visit_keys(command, argc, call->argv + 2, list_key, &listing) || !listing.count) {
        reply_rewind(call, mark);
        listing.count = 0;
        if (!(command->spec.flags & CMD_NO_MANDATORY_KEYS))
            return reply_error(call, "ERR Invalid arguments specified for command");
    }
    reply_close(call, mark, RESP_ARRAY, listing.count);
    return true;
}

static void command_getkeys(struct call *call)
{
    reply_keys(call, false);
}

static void command_getkeysandflags(struct call *call)
{
    reply_keys(call, true);
}

#define ABOUT_COMMANDS CMD_LOADING | CMD_STALE, ACL_CONNECTION

static const struct command_spec commands[] = {
    {"command", command_info, -1, ABOUT_COMMANDS,
     .summary = "Returns every command's arity, flags and key positions."},
    {"command|count", command_count, 2, ABOUT_COMMANDS, .summary = "Counts the commands."},
    {"command|info", command_info, -2, ABOUT_COMMANDS, .syntax = "[name [name ...]]",
     .summary = "Returns the arity, flags and key positions of some commands."},
    {"command|docs", command_docs, -2, ABOUT_COMMANDS, .syntax = "[name [name ...]]",
     .summary = "Returns the summary and arguments of some commands."},
    {"command|list", command_list, -2, ABOUT_COMMANDS,
     .syntax = "[FILTERBY <ACLCAT category|PATTERN pattern|MODULE name>]",
     .summary = "Lists the names of commands."},
    {"command|getkeys", command_getkeys, -3, ABOUT_COMMANDS, .syntax = "command [argument [argument ...]]",
     .summary = "Returns the keys that a request would use."},
    {"command|getkeysandflags", command_getkeysandflags, -3, ABOUT_COMMANDS,
     .syntax = "command [argument [argument ...]]",
     .summary = "Returns the keys that a request would use, and how."},
    {0},
};

MODULE(command_commands, .daemons = DAEMON_BOTH, .commands = commands)
