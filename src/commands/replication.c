/* REPLICAOF, ROLE, SYNC and PSYNC. */
#include "base/log.h"
#include "commands/kit.h"
#include "repl/failover.h"
#include "repl/full_sync.h"
#include "repl/journal.h"
#include "repl/managed.h"
#include "repl/node.h"
#include "repl/role.h"
#include "repl/settings.h"

#include <inttypes.h>

static bool may_change_role(struct call *call)
{
    if (failover_is_running())
        return reply_error(call, "ERR REPLICAOF not allowed while failing over.");
    if (call->client->flags & (CLIENT_REPLICA | CLIENT_REPLAYING))
        return reply_error(call, "ERR Command is not valid when client is a replica.");
    /* It has missed that the group is in synchronous mode. */
    if (managed_is_sentinel(call->client) && standing_is_bound(node_standing()))
        return reply_error(call, "ERR in synchronous mode a sentinel's orders need an epoch");
    return true;
}

/* REPLICAOF host port | NO ONE */
static void replicaof(struct call *call)
{
    if (!may_change_role(call))
        return;
    if (arg_is(call, 1, "no") && arg_is(call, 2, "one")) {
        if (role_is_replica() || !node_standing()->leading)
            role_lead_alone();
        managed_confirm_role();
        reply_ok(call);
        return;
    }

    int64_t port;
    struct upstream_target target;
    if (!arg_int64_in(call, 2, 0, UINT16_MAX, "Invalid master port", &port))
        return;
    if (!role_parse_target(call->argv[1], port, &target)) {
        reply_error(call, "ERR Invalid master host");
        return;
    }
    target.commanded = true;
    target.reason = LINK_OVERRIDE;
    if (!role_follows(call->argv[1], target.port)) {
        role_follow(&target);
        reply_ok(call);
        return;
    }
    if (upstream_state() < UPSTREAM_TRANSFER)
        role_follow(&target);
    reply_status(call, "OK Already connected to specified master");
}

static void reply_primary_role(struct call *call)
{
    reply_array(call, 3);
    reply_text(call, "master");
    reply_integer(call, journal_offset());
    size_t mark = reply_mark(call);
    size_t count = 0;
    LIST_FOR_EACH (link, downstream_replicas()) {
        const struct replica *replica = replica_at(link);
        if (replica->state < REPLICA_LOADING)
            continue;
        reply_array(call, 3);
        reply_text(call, replica->member.host);
        reply_bulk_integer(call, replica->member.port);
        reply_bulk_integer(call, replica->acked);
        count++;
    }
    reply_close(call, mark, RESP_ARRAY, count);
}

/* ROLE */
static void role(struct call *call)
{
    if (!role_is_replica()) {
        reply_primary_role(call);
        return;
    }
    static const char *const states[] = {"connect",   "connect", "connecting",
                                         "handshake", "sync",    "connected"};
    reply_array(call, 5);
    reply_text(call, "slave");
    reply_text(call, role_primary()->host);
    reply_integer(call, role_primary()->port);
    reply_text(call, states[upstream_state()]);
    reply_integer(call, upstream_state() == UPSTREAM_UP ? journal_offset() : -1);
}

static bool may_serve(struct call *call)
{
    if (failover_is_running())
        return reply_error(call, "NOMASTERLINK Can't SYNC while failing over");
    /* A fenced replica has no link, yet the leader may tell another node to copy it. */
    const struct pledge *pledge = &node_standing()->pledge;
    const struct replica *asker = call->client->slots[SLOT_REPLICA];
    bool hands_over = pledge->leader != 0 && pledge->primary == 0 && asker && asker->member.id != 0;
    if (role_is_replica() && upstream_state() != UPSTREAM_UP && !hands_over)
        return reply_error(call, "NOMASTERLINK Can't SYNC while not connected with my master");
    return true;
}

/* SYNC */
static void sync_command(struct call *call)
{
    if (downstream_may_introduce(call->client) && may_serve(call))
        full_sync_begin(downstream_introduce(call->client), "it has sent SYNC");
}

static void continue_from(struct replica *replica, int64_t offset)
{
    log_notice("Replica %s:%u continues, %" PRId64 " bytes behind", replica->member.host,
               replica->member.port, journal_offset() - offset);
    link_stats.partial_syncs++;
    if (replica->takes_new_id)
        buffer_printf(&replica->preamble, "+CONTINUE %s\r\n", journal_lineage()->id.text);
    else
        buffer_append(&replica->preamble, SLICE("+CONTINUE\r\n"));
    backlog_attach(journal_backlog(), &replica->reader, offset);
    downstream_attach(replica, REPLICA_ONLINE);
}

static bool take_over(struct call *call, const struct replication_id *id)
{
    if (!role_is_replica())
        return reply_error(call, "ERR PSYNC FAILOVER can't be sent to a master.");
    if (!replication_id_equal(id, &journal_lineage()->id))
        return reply_error(call, "ERR PSYNC FAILOVER replid must match my replid.");
    role_lead_alone();
    return true;
}

/* PSYNC replicationid offset [FAILOVER] */
static void psync(struct call *call)
{
    int64_t next_byte;
    if (!downstream_may_introduce(call->client) || !arg_int64(call, 2, &next_byte))
        return;
    struct replication_id id = {0};
    bool has_history = replication_id_parse(call->argv[1], &id) && next_byte > 0;
    if ((arg_is(call, 3, "failover") && !take_over(call, &id)) || !may_serve(call))
        return;

    struct replica *replica = downstream_introduce(call->client);
    replica->uses_psync = true;
    journal_settle();
    const char *obstacle = "it has no data yet";
    if (has_history && !journal_is_open())
        obstacle = "this node has no backlog";
    else if (has_history)
        obstacle = lineage_refuse_psync(journal_lineage(), backlog_start(journal_backlog()), journal_offset(),
                                        &id, next_byte - 1);
    if (!obstacle) {
        continue_from(replica, next_byte - 1);
        return;
    }
    link_stats.refused_partial_syncs += !arg_is(call, 1, "?");
    full_sync_begin(replica, obstacle);
}

/* DEBUG CHANGE-REPL-ID */
static void change_replication_id(struct call *call)
{
    journal_disown_history();
    reply_ok(call);
}

enum {
    ROLE_CHANGE = CMD_ADMIN | CMD_NO_SCRIPT | CMD_STALE | CMD_NO_ASYNC_LOADING,
    DATA_REQUEST = CMD_ADMIN | CMD_NO_SCRIPT | CMD_NO_ASYNC_LOADING | CMD_NO_MULTI,
};

static const struct command_spec commands[] = {
    {"replicaof", replicaof, 3, ROLE_CHANGE, .syntax = "host port | NO ONE",
     .summary = "Makes this node a replica of another, or a primary."},
    {"slaveof", replicaof, 3, ROLE_CHANGE, .syntax = "host port | NO ONE",
     .summary = "The older name of REPLICAOF."},
    {"role", role, 1, CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE | CMD_FAST, ACL_ADMIN | ACL_DANGEROUS,
     .syntax = "", .summary = "Returns the node's role, its offset, and its primary or replicas."},
    {"sync", sync_command, 1, DATA_REQUEST, .syntax = "",
     .summary = "Asks for a snapshot and then the stream of writes."},
    {"psync", psync, -3, DATA_REQUEST, .syntax = "replicationid offset",
     .summary = "Asks for the stream of writes from an offset, with a snapshot first if need be."},
    {"debug|change-repl-id", change_replication_id, 2, CMD_DEBUG, .syntax = "",
     .summary = "Takes a new replication id, so that the next sync is a full one."},
    {0},
};

MODULE(replication_commands, .daemons = DAEMON_SERVER, .commands = commands)
