/* The smallest commands of a connection, which both daemons answer. */
#include "service/args.h"
#include "service/module.h"

static void ping(struct call *call)
{
    if (call->argc > 2) {
        reply_arity_error(call);
    } else if ((call->client->flags & CLIENT_SUBSCRIBER) && !reply_is_resp3(call)) {
        reply_array(call, 2);
        reply_text(call, "pong");
        reply_bulk(call, call->argc == 2 ? call->argv[1] : SLICE(""));
    } else if (call->argc == 2) {
        reply_bulk(call, call->argv[1]);
    } else {
        reply_status(call, "PONG");
    }
}

static void quit(struct call *call)
{
    reply_ok(call);
    client_close_after_reply(call->client);
}

static void reset(struct call *call)
{
    struct client *client = call->client;
    if (client->flags & (CLIENT_PRIMARY | CLIENT_REPLICA | CLIENT_INTERNAL)) {
        reply_error(call, "ERR can only reset normal client connections");
        return;
    }
    MODULES_CALL(client_reset, client);
    client->flags &= ~(uint32_t)(CLIENT_DROPS_REPLY | CLIENT_NO_EVICT | CLIENT_NO_TOUCH | CLIENT_READONLY);
    client->protocol = RESP2;
    client->db = 0;
    client_set_name(client, SLICE(""));
    reply_status(call, "RESET");
}

enum {
    ANY_TIME = CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE | CMD_FAST | CMD_NO_AUTH | CMD_ALLOW_BUSY |
               CMD_WHILE_SUBSCRIBED | CMD_NOT_QUEUED
};

static const struct command_spec commands[] = {
    {"ping", ping, -1, CMD_FAST | CMD_WHILE_SUBSCRIBED, ACL_CONNECTION, .syntax = "[message]",
     .summary = "Answers PONG, or with the message."},
    {"quit", quit, -1, ANY_TIME, ACL_CONNECTION,
     .summary = "Closes the connection after the replies so far."},
    {"reset", reset, 1, ANY_TIME, ACL_CONNECTION, .summary = "Returns the connection to its first state."},
    {0},
};

MODULE(session_commands, .daemons = DAEMON_BOTH, .commands = commands)
