/* XGROUP: creating, moving and removing consumer groups and their consumers. */
#include "commands/stream_kit.h"

#include "base/clock.h"

/* The arguments are: XGROUP subcommand key group argument [option ...] */
enum { KEY_INDEX = 2, GROUP_INDEX = 3, ARGUMENT_INDEX = 4, FIRST_OPTION = 5 };

struct settings {
    bool makes_stream;
    int64_t entries_read;
};

static bool parse_settings(struct call *call, bool creating, struct settings *settings)
{
    *settings = (struct settings){.entries_read = STREAM_READ_UNKNOWN};
    for (size_t at = FIRST_OPTION; at < call->argc; at++) {
        if (creating && arg_is(call, at, "mkstream"))
            settings->makes_stream = true;
        else if (!arg_is(call, at, "entriesread") || ++at == call->argc)
            return reply_subcommand_error(call);
        else if (!arg_int64(call, at, &settings->entries_read))
            return false;
        else if (settings->entries_read < STREAM_READ_UNKNOWN)
            return reply_error(call, "ERR value for ENTRIESREAD must be positive or -1");
    }
    return true;
}

static bool open_stream(struct call *call, bool may_be_missing, struct open_key *key)
{
    if (!key_write(call, KEY_INDEX, TYPE_STREAM, key))
        return false;
    return key->record || may_be_missing ||
           reply_error(call,
                       "ERR The XGROUP subcommand requires the key to exist. Note that for CREATE you may "
                       "want to use the MKSTREAM option to create an empty stream automatically.");
}

/* NULL after an error. */
static struct stream_group *open_group(struct call *call, struct open_key *key)
{
    if (!open_stream(call, false, key))
        return NULL;
    struct stream_group *group = stream_group_find(stream_of(key->record), call->argv[GROUP_INDEX]);
    if (!group)
        reply_no_such_group(call);
    return group;
}

/* XGROUP CREATE key group id|$ [MKSTREAM] [ENTRIESREAD count] */
static void create(struct call *call)
{
    struct settings settings;
    struct open_key key;
    if (!parse_settings(call, true, &settings) || !open_stream(call, settings.makes_stream, &key))
        return;
    if (call->argc > FIRST_OPTION + 3) {
        reply_subcommand_error(call);
        return;
    }
    struct stream *stream = stream_of(key.record);
    struct stream_id id = stream ? stream->last_id : STREAM_ID_MIN;
    if (!arg_is(call, ARGUMENT_INDEX, "$") && !arg_stream_id(call, ARGUMENT_INDEX, &id))
        return;

    bool is_new_key = !stream;
    if (is_new_key)
        stream = stream_create_at(&key);
    if (!stream_group_create(stream, call->argv[GROUP_INDEX], id, settings.entries_read)) {
        reply_error(call, "BUSYGROUP Consumer Group name already exists");
        return;
    }
    if (is_new_key)
        db_changed(&key, EVENT_STREAM, "xgroup-create");
    else
        stream_state_changed(&key, "xgroup-create");
    reply_ok(call);
}

/* XGROUP SETID key group id|$ [ENTRIESREAD count] */
static void set_id(struct call *call)
{
    struct settings settings;
    struct open_key key;
    struct stream_group *group = parse_settings(call, false, &settings) ? open_group(call, &key) : NULL;
    if (!group)
        return;
    if (call->argc > FIRST_OPTION + 2) {
        reply_subcommand_error(call);
        return;
    }
    struct stream_id id = stream_of(key.record)->last_id;
    if (!arg_is(call, ARGUMENT_INDEX, "$") && !arg_stream_position(call, ARGUMENT_INDEX, 0, &id))
        return;
    group->last_id = id;
    group->entries_read = settings.entries_read;
    stream_state_changed(&key, "xgroup-setid");
    reply_ok(call);
}

/* XGROUP DESTROY key group */
static void destroy(struct call *call)
{
    struct open_key key;
    if (!open_stream(call, false, &key))
        return;
    struct stream_group *group = stream_group_find(stream_of(key.record), call->argv[GROUP_INDEX]);
    reply_integer(call, group != NULL);
    if (group) {
        stream_group_destroy(stream_of(key.record), group);
        stream_state_changed(&key, "xgroup-destroy");
    }
}

/* XGROUP CREATECONSUMER key group consumer */
static void create_consumer(struct call *call)
{
    struct open_key key;
    struct stream_group *group = open_group(call, &key);
    if (!group)
        return;
    bool created = stream_consumer_create(group, call->argv[ARGUMENT_INDEX], clock_unix_ms());
    if (created)
        stream_state_changed(&key, "xgroup-createconsumer");
    reply_integer(call, created);
}

/* XGROUP DELCONSUMER key group consumer */
static void delete_consumer(struct call *call)
{
    struct open_key key;
    struct stream_group *group = open_group(call, &key);
    if (!group)
        return;
    struct stream_consumer *consumer = stream_consumer_find(group, call->argv[ARGUMENT_INDEX]);
    reply_count(call, consumer ? consumer->pending.count : 0);
    if (consumer) {
        stream_consumer_destroy(group, consumer);
        stream_state_changed(&key, "xgroup-delconsumer");
    }
}

// clang-format off
static const struct command_spec commands[] = {
    {"xgroup|create", create, -5, CMD_WRITE | CMD_DENY_OOM, ACL_STREAM, {KEY_AT(2, KEY_RW | KEY_INSERT)},
     .syntax = "key group id|$ [MKSTREAM] [ENTRIESREAD count]",
     .summary = "Creates a consumer group that reads what follows an ID."},
    {"xgroup|setid", set_id, -5, CMD_WRITE, ACL_STREAM, {KEY_AT(2, KEY_RW | KEY_UPDATE)},
     .syntax = "key group id|$ [ENTRIESREAD count]", .summary = "Moves a consumer group to an ID."},
    {"xgroup|destroy", destroy, 4, CMD_WRITE, ACL_STREAM, {KEY_AT(2, KEY_RW | KEY_DELETE)},
     .syntax = "key group", .summary = "Removes a consumer group with its pending entries."},
    {"xgroup|createconsumer", create_consumer, 5, CMD_WRITE | CMD_DENY_OOM, ACL_STREAM,
     {KEY_AT(2, KEY_RW | KEY_INSERT)},
     .syntax = "key group consumer", .summary = "Adds a consumer to a group."},
    {"xgroup|delconsumer", delete_consumer, 5, CMD_WRITE, ACL_STREAM, {KEY_AT(2, KEY_RW | KEY_DELETE)},
     .syntax = "key group consumer", .summary = "Removes a consumer and returns how many entries it had pending."},
    {0},
};
// clang-format on

MODULE(stream_group, .daemons = DAEMON_SERVER, .commands = commands)
