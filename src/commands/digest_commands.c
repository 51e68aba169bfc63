/* DEBUG DIGEST and DEBUG DIGEST-VALUE. Both see keys that have expired and are not yet removed. */
#include "commands/kit.h"

#include "store/digest.h"

static void reply_digest(struct call *call, struct sha1_digest digest)
{
    char hex[SHA1_HEX_SIZE];
    reply_status(call, sha1_hex(hex, digest).data);
}

static void digest_all(struct call *call)
{
    reply_digest(call, digest_of_keyspace(&keyspace));
}

static void digest_values(struct call *call)
{
    reply_array(call, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++) {
        const struct record *record = db_peek(call_db(call), call_key(call, i));
        reply_digest(call, record ? digest_of_value(record) : (struct sha1_digest){0});
    }
}

// clang-format off
static const struct command_spec commands[] = {
    {"debug|digest", digest_all, 2, CMD_DEBUG, 0,
     .syntax = "", .summary = "Returns a fingerprint of all databases."},
    {"debug|digest-value", digest_values, -2, CMD_DEBUG, 0,
     .syntax = "[key ...]", .summary = "Returns a fingerprint of each key's value."},
    {0},
};
// clang-format on

MODULE(digest, .daemons = DAEMON_SERVER, .commands = commands)
