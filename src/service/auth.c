/* AUTH and HELLO. */
#include "service/acl.h"
#include "service/acl_log.h"
#include "service/args.h"
#include "service/service.h"
#include "service/users.h"

/* The answer does not tell a wrong password from a missing or disabled user. */
static bool log_in(struct call *call, struct slice name, struct slice password)
{
    struct client *client = call->client;
    struct sha256_digest digest = sha256(password);
    struct user *user = acl_find_user(name);
    if (!user || !user_accepts(user, &digest)) {
        acl_log_record(client, DENIED_AUTH,
                       call->origin == CALL_IN_EXEC ? DENIED_IN_TRANSACTION : DENIED_AT_TOP_LEVEL,
                       call->argv[0], name);
        return reply_error(call, "WRONGPASS invalid username-password pair or user is disabled.");
    }
    client->user = user;
    client->flags &= ~(uint32_t)CLIENT_UNAUTHENTICATED;
    return true;
}

/* AUTH [username] password */
static void auth(struct call *call)
{
    if (call->argc > 3)
        reply_syntax_error(call);
    else if (call->argc == 2 && users_default()->needs_no_password)
        reply_error(call, "ERR AUTH <password> called without any password configured for the default user. "
                          "Are you sure your configuration is correct?");
    else if (log_in(call, call->argc == 3 ? call->argv[1] : SLICE("default"), call->argv[call->argc - 1]))
        reply_ok(call);
}

static void reply_greeting(struct call *call)
{
    bool is_sentinel = modules_daemon() == DAEMON_SENTINEL;
    reply_map(call, is_sentinel ? 6 : 7);
    /* Clients choose their features by these two. */
    reply_text(call, "server");
    reply_text(call, "redis");
    reply_text(call, "version");
    reply_text(call, REDIS_COMPATIBLE_VERSION);
    reply_text(call, "proto");
    reply_integer(call, call->client->protocol);
    reply_text(call, "id");
    reply_count(call, call->client->id);
    reply_text(call, "mode");
    reply_text(call, is_sentinel ? "sentinel" : "standalone");
    if (!is_sentinel) {
        reply_text(call, "role");
        reply_text(call, service_is_replica() ? "replica" : "master");
    }
    reply_text(call, "modules");
    reply_array(call, 0);
}

struct greeting {
    int64_t protocol;
    const struct slice *credentials; /* a name and a password, or NULL */
    const struct slice *client_name;
};

static bool is_valid_client_name(struct slice name)
{
    for (size_t i = 0; i < name.len; i++)
        if (name.data[i] <= ' ' || name.data[i] > '~')
            return false;
    return true;
}

static bool parse_greeting(struct call *call, struct greeting *greeting)
{
    *greeting = (struct greeting){.protocol = call->client->protocol};
    if (call->argc > 1 && !number_parse_int64(call->argv[1], &greeting->protocol))
        return reply_error(call, "ERR Protocol version is not an integer or out of range");
    if (greeting->protocol != RESP2 && greeting->protocol != RESP3)
        return reply_error(call, "NOPROTO unsupported protocol version");
    for (size_t i = 2; i < call->argc; i++) {
        if (arg_is(call, i, "auth") && i + 2 < call->argc) {
            greeting->credentials = &call->argv[i + 1];
            i += 2;
        } else if (arg_is(call, i, "setname") && i + 1 < call->argc) {
            greeting->client_name = &call->argv[++i];
            if (!is_valid_client_name(*greeting->client_name))
                return reply_error(call,
                                   "ERR Client names cannot contain spaces, newlines or special characters.");
        } else {
            return reply_error(call, "ERR Syntax error in HELLO option '%.*s'", SLICE_FORMAT(call->argv[i]));
        }
    }
    return true;
}

/* HELLO [protover [AUTH username password] [SETNAME name]] */
static void hello(struct call *call)
{
    struct greeting greeting;
    if (!parse_greeting(call, &greeting))
        return;
    if (greeting.credentials && !log_in(call, greeting.credentials[0], greeting.credentials[1]))
        return;
    if (call->client->flags & CLIENT_UNAUTHENTICATED) {
        reply_error(call,
                    "NOAUTH HELLO must be called with the client already authenticated, otherwise the "
                    "HELLO <proto> AUTH <user> <pass> option can be used to authenticate the client and "
                    "select the RESP protocol version at the same time");
        return;
    }
    if (greeting.client_name)
        client_set_name(call->client, *greeting.client_name);
    call->client->protocol = greeting.protocol == RESP3 ? RESP3 : RESP2;
    reply_greeting(call);
}

enum {
    LOGIN_FLAGS =
        CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE | CMD_FAST | CMD_NO_AUTH | CMD_ALLOW_BUSY | CMD_SECRET
};

static const struct command_spec commands[] = {
    {"auth", auth, -2, LOGIN_FLAGS, ACL_CONNECTION, .syntax = "[username] password",
     .summary = "Logs the connection in as a user."},
    {"hello", hello, -1, LOGIN_FLAGS, ACL_CONNECTION,
     .syntax = "[protover [AUTH username password] [SETNAME name]]",
     .summary = "Chooses the protocol version, optionally logs in, and describes the server."},
    {0},
};

MODULE(auth, .daemons = DAEMON_BOTH, .commands = commands)
