#include "service/command.h"

#include "base/buffer.h"
#include "base/bytes.h"
#include "base/mem.h"
#include "service/command_help.h"

enum { MOST_COMMANDS = 1024, LOOKUP_BITS = 11, LOOKUP_SIZE = 1 << LOOKUP_BITS };

const char *const acl_category_names[ACL_CATEGORY_COUNT] = {
    "keyspace", "read",   "write",       "set",       "sortedset",  "list",        "hash",
    "string",   "bitmap", "hyperloglog", "geo",       "stream",     "pubsub",      "admin",
    "fast",     "slow",   "blocking",    "dangerous", "connection", "transaction", "scripting",
};

/* Open addressing. Most names fit in `prefix`, so that finding one compares no text. */
struct lookup_slot {
    uint64_t prefix;
    struct slice name;
    struct command *command; /* NULL for a name that was taken away */
};

static struct command commands[MOST_COMMANDS];
static size_t command_count;
static struct lookup_slot lookup[LOOKUP_SIZE];

static inline uint64_t lower_case(uint64_t bytes)
{
    const uint64_t each = 0x0101010101010101, ascii = bytes & 0x7f * each;
    uint64_t from_a = ascii + (0x80 - 'A') * each, past_z = ascii + (0x7f - 'Z') * each;
    return bytes | (from_a & ~past_z & ~bytes & 0x80 * each) >> 2;
}

static inline uint64_t prefix_of(struct slice name)
{
    return lower_case(name.len >= 8 ? load_le64(name.data) : load_le_short(name.data, name.len));
}

/* The slot with this name, or the free one where it belongs. */
static inline struct lookup_slot *slot_for(struct slice name)
{
    uint64_t prefix = prefix_of(name);
    for (size_t index = (prefix + name.len) * 0x9e3779b97f4a7c15 >> (64 - LOOKUP_BITS);; index++) {
        struct lookup_slot *slot = &lookup[index % LOOKUP_SIZE];
        if (LIKELY(slot->prefix == prefix && slot->name.len == name.len &&
                   (name.len <= sizeof prefix || slice_is(name, slot->name.data))))
            return slot;
        if (!slot->name.data)
            return slot;
    }
}

static void set_lookup(struct slice name, struct command *command)
{
    struct lookup_slot *slot = slot_for(name);
    if (!slot->name.data)
        *slot = (struct lookup_slot){prefix_of(name), {mem_copy_text(name), name.len}, NULL};
    slot->command = command;
}

static NOINLINE struct command *subcommand_or_container(struct command *container, struct slice name)
{
    for (struct command *sub = container->subcommands; sub; sub = sub->next_sibling)
        if (slice_is(name, command_own_name(sub)))
            return sub;
    return container;
}

struct command *command_for_request(size_t argc, const struct slice *argv)
{
    struct command *command = slot_for(argv[0])->command;
    if (LIKELY(!command || !command->subcommands) || argc < 2)
        return command;
    return subcommand_or_container(command, argv[1]);
}

struct command *command_by_name(struct slice name)
{
    for (size_t i = 0; i < command_count; i++)
        if (slice_is(name, commands[i].spec.name))
            return &commands[i];
    return NULL;
}

bool command_rename(struct command *command, struct slice name)
{
    if (command->container || (name.len && slot_for(name)->command))
        return false;
    for (size_t i = 0; i < LOOKUP_SIZE; i++)
        if (lookup[i].command == command)
            lookup[i].command = NULL;
    command->disabled = name.len == 0;
    if (name.len)
        set_lookup(name, command);
    return true;
}

const char *command_group(const struct command *command)
{
    static const struct {
        uint32_t category;
        const char *name;
    } groups[] = {{ACL_KEYSPACE, "generic"},
                  {ACL_STRING, "string"},
                  {ACL_LIST, "list"},
                  {ACL_SET, "set"},
                  {ACL_SORTEDSET, "sorted-set"},
                  {ACL_HASH, "hash"},
                  {ACL_BITMAP, "bitmap"},
                  {ACL_HYPERLOGLOG, "hyperloglog"},
                  {ACL_GEO, "geo"},
                  {ACL_STREAM, "stream"},
                  {ACL_PUBSUB, "pubsub"},
                  {ACL_TRANSACTION, "transactions"},
                  {ACL_SCRIPTING, "scripting"},
                  {ACL_CONNECTION, "connection"}};
    const struct command *family = command->container ? command->container : command;
    uint32_t categories = (family->subcommands ? family->subcommands : family)->spec.categories;
    if ((categories & ACL_LIST) && (categories & ACL_SET))
        return "generic";
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        if (categories & groups[i].category)
            return groups[i].name;
    return "server";
}

size_t commands_count(void)
{
    return command_count;
}

struct command *command_by_id(size_t id)
{
    return &commands[id];
}

static uint32_t implied_categories(const struct command_spec *spec)
{
    uint32_t flags = spec->flags;
    return (flags & CMD_WRITE ? ACL_WRITE : 0) |
           ((flags & CMD_READONLY) && !(spec->categories & ACL_SCRIPTING) ? ACL_READ : 0) |
           (flags & CMD_ADMIN ? ACL_ADMIN | ACL_DANGEROUS : 0) | (flags & CMD_PUBSUB ? ACL_PUBSUB : 0) |
           (flags & CMD_BLOCKING ? ACL_BLOCKING : 0) | (flags & CMD_FAST ? ACL_FAST : ACL_SLOW);
}

static void describe(struct command *command, const struct command_spec *spec)
{
    command->spec = *spec;
    command->spec.categories |= implied_categories(spec);
    for (const struct key_spec *key = spec->keys; key < spec->keys + COMMAND_MAX_KEY_SPECS && key->flags;
         key++)
        if (key->keyword || key->kind != KEYS_RANGE)
            command->spec.flags |= CMD_MOVABLE_KEYS;
    const struct key_spec *first = &spec->keys[0];
    bool fixed =
        first->flags && !(first->flags & KEY_NOT_KEY) && !first->keyword && first->kind == KEYS_RANGE;
    command->first_key = fixed ? (unsigned)first->start : 0;
}

/* A made-up command keeps the name that was allocated for it. */
static void redescribe(struct command *command, struct command_spec spec)
{
    spec.name = command->spec.name;
    describe(command, &spec);
}

static struct command *add(const struct command_spec *spec)
{
    ASSERT(command_count < MOST_COMMANDS);
    struct command *command = &commands[command_count];
    command->id = (unsigned)command_count++;
    describe(command, spec);
    if (!strchr(spec->name, '|'))
        set_lookup(slice_of(spec->name), command);
    return command;
}

/* In name order, with HELP last. */
static void adopt(struct command *container, struct command *sub)
{
    struct command **place = &container->subcommands;
    while (*place && (*place)->spec.run != command_help && strcmp((*place)->spec.name, sub->spec.name) < 0)
        place = &(*place)->next_sibling;
    sub->container = container;
    sub->next_sibling = *place;
    *place = sub;
}

static struct command *container_for(const struct command_spec *sub)
{
    struct slice name = {sub->name, strcspn(sub->name, "|")};
    struct command *container = command_by_name(name);
    if (!container)
        container = add(&(struct command_spec){.name = mem_copy_text(name), .arity = -2});
    if (container->subcommands)
        return container;
    struct buffer help_name = {0};
    buffer_printf(&help_name, "%s|help", container->spec.name);
    uint32_t unlisted = sub->flags & CMD_UNLISTED;
    adopt(container, add(&(struct command_spec){.name = buffer_text(&help_name),
                                                .run = command_help,
                                                .arity = 2,
                                                .flags = unlisted ? sub->flags : CMD_LOADING | CMD_STALE,
                                                .categories = sub->categories & ~(uint32_t)ACL_DANGEROUS,
                                                .summary = "Lists the subcommands."}));
    return container;
}

void commands_register(const struct command_spec *table)
{
    for (const struct command_spec *spec = table; spec->name; spec++) {
        struct command *container = strchr(spec->name, '|') ? container_for(spec) : NULL;
        struct command *made_up = command_by_name(slice_of(spec->name));
        if (made_up && made_up->spec.run && made_up->spec.run != command_help)
            panic("the command %s is registered twice", spec->name);
        if (made_up)
            redescribe(made_up, *spec);
        else if (container)
            adopt(container, add(spec));
        else
            add(spec);
    }
}
