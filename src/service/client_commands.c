/* The CLIENT subcommands that name a connection or change how it behaves. */
#include "base/mem.h"
#include "service/args.h"
#include "service/client_list.h"
#include "service/module.h"

struct library {
    char *name, *version;
};

static void client_id(struct call *call)
{
    reply_count(call, call->client->id);
}

static void client_getname(struct call *call)
{
    if (call->client->name)
        reply_text(call, call->client->name);
    else
        reply_null(call);
}

static void client_setname(struct call *call)
{
    if (client_set_name(call->client, call->argv[2]))
        reply_ok(call);
    else
        reply_error(call, "ERR Client names cannot contain spaces, newlines or special characters.");
}

static void client_setinfo(struct call *call)
{
    bool naming = arg_is(call, 2, "lib-name");
    if (!naming && !arg_is(call, 2, "lib-ver")) {
        reply_error(call, "ERR Unrecognized option '%.*s'", SLICE_FORMAT(call->argv[2]));
        return;
    }
    void **slot = &call->client->slots[SLOT_LIBRARY];
    if (!*slot)
        *slot = mem_zalloc(sizeof(struct library));
    struct library *library = *slot;
    if (client_set_label(naming ? &library->name : &library->version, call->argv[3]))
        reply_ok(call);
    else
        reply_error(call, "ERR %.*s cannot contain spaces, newlines or special characters.",
                    SLICE_FORMAT(call->argv[2]));
}

static void describe_library(const struct client *client, struct client_facts *facts)
{
    const struct library *library = client->slots[SLOT_LIBRARY];
    if (library && library->name)
        facts->library_name = library->name;
    if (library && library->version)
        facts->library_version = library->version;
}

static void free_library(struct client *client)
{
    struct library *library = client->slots[SLOT_LIBRARY];
    if (!library)
        return;
    mem_free(library->name);
    mem_free(library->version);
    mem_free(library);
    client->slots[SLOT_LIBRARY] = NULL;
}

static void client_reply(struct call *call)
{
    struct client *client = call->client;
    /* A missing element would corrupt EXEC's array. */
    bool in_exec = call->origin == CALL_IN_EXEC;
    if (arg_is(call, 2, "on")) {
        client->flags &= ~(uint32_t)CLIENT_DROPS_REPLY;
        reply_ok(call);
    } else if (arg_is(call, 2, "off") || arg_is(call, 2, "skip")) {
        client->flags |= arg_is(call, 2, "off") ? CLIENT_SILENT : CLIENT_SKIP_NEXT_REPLY;
        if (in_exec)
            reply_ok(call);
    } else {
        reply_syntax_error(call);
    }
}

static void switch_flag(struct call *call, uint32_t flag)
{
    if (!arg_is(call, 2, "on") && !arg_is(call, 2, "off")) {
        reply_syntax_error(call);
        return;
    }
    call->client->flags = arg_is(call, 2, "on") ? call->client->flags | flag : call->client->flags & ~flag;
    reply_ok(call);
}

static void client_no_evict(struct call *call)
{
    switch_flag(call, CLIENT_NO_EVICT);
}

static void client_no_touch(struct call *call)
{
    switch_flag(call, CLIENT_NO_TOUCH);
}

static void client_unblock_command(struct call *call)
{
    bool with_error = arg_is(call, 3, "error");
    int64_t id;
    if (call->argc > 4) {
        reply_subcommand_error(call);
        return;
    }
    if (call->argc == 4 && !with_error && !arg_is(call, 3, "timeout")) {
        reply_error(call, "ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
        return;
    }
    if (!arg_int64(call, 2, &id))
        return;
    struct client *target = client_by_id((uint64_t)id);
    bool unblocking = target && target->blocker && target->blocker->timed_out;
    if (unblocking) {
        struct call answer = client_call(target);
        if (with_error)
            reply_error(&answer, "UNBLOCKED client unblocked via CLIENT UNBLOCK");
        else
            target->blocker->timed_out(&answer);
        reply_finish(&answer);
        client_unblock(target);
    }
    reply_integer(call, unblocking);
}

enum { ANY_STATE = CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE };

static const struct command_spec commands[] = {
    {"client|id", client_id, 2, ANY_STATE, ACL_CONNECTION, .summary = "Returns the connection's number."},
    {"client|getname", client_getname, 2, ANY_STATE, ACL_CONNECTION,
     .summary = "Returns the connection's name."},
    {"client|setname", client_setname, 3, ANY_STATE, ACL_CONNECTION, .syntax = "name",
     .summary = "Names the connection; an empty name removes it."},
    {"client|setinfo", client_setinfo, 4, ANY_STATE, ACL_CONNECTION, .syntax = "LIB-NAME|LIB-VER value",
     .summary = "Records which client library the connection uses."},
    {"client|reply", client_reply, 3, ANY_STATE, ACL_CONNECTION, .syntax = "ON|OFF|SKIP",
     .summary = "Turns replies on or off, or drops the next one."},
    {"client|no-evict", client_no_evict, 3, ANY_STATE | CMD_ADMIN, ACL_CONNECTION, .syntax = "ON|OFF",
     .summary = "Exempts the connection from maxmemory-clients."},
    {"client|no-touch", client_no_touch, 3, ANY_STATE, ACL_CONNECTION, .syntax = "ON|OFF",
     .summary = "Stops the connection's commands from marking keys as used."},
    {"client|unblock", client_unblock_command, -3, ANY_STATE | CMD_ADMIN, ACL_CONNECTION,
     .syntax = "id [TIMEOUT|ERROR]", .summary = "Ends another connection's blocking command."},
    {0},
};

MODULE(client_commands, .daemons = DAEMON_BOTH, .commands = commands, .describe_client = describe_library,
       .client_closed = free_library)
