/* One execution of a command. The arguments point into the input and die with the call. */
#pragma once

#include "service/client.h"
#include "service/command.h"

enum call_origin {
    CALL_DIRECT,
    CALL_RESUMED, /* a blocked command, run again */
    CALL_IN_EXEC,
    CALL_IN_SCRIPT,
};

/* Whether the request itself goes to the append-only file and the replicas. */
enum propagation {
    PROPAGATE_IF_CHANGED,
    PROPAGATE_NEVER,
    PROPAGATE_ALWAYS,
    PROPAGATE_TO_REPLICAS,
};

struct call {
    struct client *client;
    struct command *command;
    size_t argc;
    const struct slice *argv;
    /* The command's flags, or its effective flags. */
    uint32_t flags;
    enum call_origin origin;
    enum propagation propagation;
    bool failed; /* an error was written */
    bool key_hashed;
    uint64_t key_hash; /* of the first key, if prefetching computed it */
    /* The request as it arrived; empty for a call that was made up. */
    struct slice raw;
    /* Where this call's reply starts in the client's output. */
    size_t reply_start;
    /* The EXEC or script that runs this call. */
    struct call *parent;
    uint64_t duration_ns; /* set for observers */
};

static inline bool call_may_block(const struct call *call)
{
    return call->origin <= CALL_RESUMED && !(call->client->flags & (CLIENT_REPLAYING | CLIENT_INTERNAL));
}

/* The call that a client really made, for one that EXEC or a script runs. */
static inline const struct call *call_outermost(const struct call *call)
{
    while (call->parent)
        call = call->parent;
    return call;
}

/* A call without a command, to write a reply outside of one; follow with reply_finish. */
static inline struct call client_call(struct client *client)
{
    return (struct call){.client = client, .reply_start = client->output.len};
}
