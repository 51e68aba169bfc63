/* REPLCONF: what replicas tell their primary, and the orders of Redoubt's sentinels.
 * docs/node-protocol.md describes the extensions. */
#include "base/log.h"
#include "persist/rdb_format.h"
#include "repl/applier.h"
#include "repl/downstream.h"
#include "repl/failover.h"
#include "repl/handshake.h"
#include "repl/journal.h"
#include "repl/managed.h"
#include "repl/node.h"
#include "repl/role.h"
#include "service/args.h"
#include "service/service.h"

#include <inttypes.h>

/* REPLCONF ACK offset [FACK offset [HELD offset]] */
static void take_ack(struct call *call)
{
    int64_t applied;
    if (!(call->client->flags & CLIENT_REPLICA) || !call->client->slots[SLOT_REPLICA] ||
        !number_parse_int64(call->argv[2], &applied))
        return;
    int64_t synced = -1;
    int64_t held = applied;
    if ((arg_is(call, 3, "fack") && !number_parse_int64(call->argv[4], &synced)) ||
        (arg_is(call, 5, "held") && !number_parse_int64(call->argv[6], &held)))
        return;
    downstream_take_ack(call->client->slots[SLOT_REPLICA], applied, synced, held);
}

static bool set_host(struct call *call, struct replica *replica, struct slice host)
{
    if (host.len >= sizeof replica->member.host)
        return reply_error(
            call, "ERR REPLCONF ip-address provided by replica instance is too long: %zu bytes", host.len);
    if (!roster_host_is_valid(host))
        return reply_error(call, "ERR REPLCONF ip-address is not a host name or an address");
    memcpy(replica->member.host, host.data, host.len);
    replica->member.host[host.len] = '\0';
    return true;
}

static bool set_filter(struct call *call, struct replica *replica, struct slice filter)
{
    if (!slice_is(filter, "functions"))
        return reply_error(call, "ERR Unsupported rdb-filter-only option: %.*s",
                           SLICE_FORMAT_MAX(filter, 128));
    replica->functions_only = replica->snapshot_only = true;
    return true;
}

static bool set_property(struct call *call, struct replica *replica, size_t at)
{
    int64_t number;
    if (arg_is(call, at, "listening-port")) {
        if (!arg_int64_in(call, at + 1, 0, UINT16_MAX, NULL, &number))
            return false;
        replica->member.port = (uint16_t)number;
    } else if (arg_is(call, at, "capa")) {
        replica->takes_eof_mark |= arg_is(call, at + 1, "eof");
        replica->takes_new_id |= arg_is(call, at + 1, "psync2");
    } else if (arg_is(call, at, "rdb-only")) {
        if (!arg_int64_in(call, at + 1, 0, 1, NULL, &number))
            return false;
        replica->snapshot_only = number || replica->functions_only;
    } else if (arg_is(call, at, "ip-address")) {
        return set_host(call, replica, call->argv[at + 1]);
    } else if (arg_is(call, at, "rdb-filter-only")) {
        return set_filter(call, replica, call->argv[at + 1]);
    } else {
        return reply_error(call, "ERR Unrecognized REPLCONF option: %.*s",
                           SLICE_FORMAT_MAX(call->argv[at], 128));
    }
    return true;
}

static bool arg_node_id(struct call *call, size_t index, uint64_t *id)
{
    return (node_id_parse(call->argv[index], id) && *id != 0) ||
           reply_error(call, "ERR an id is 16 hex digits, not all 0");
}

static bool arg_epoch(struct call *call, size_t index, uint64_t least, uint64_t *epoch)
{
    return (number_parse_uint64(call->argv[index], epoch) && *epoch >= least && *epoch <= INT64_MAX) ||
           reply_error(call, "ERR invalid epoch");
}

/* REPLCONF REDOUBT LINK node-id rdb-version */
static void greet(struct call *call)
{
    uint64_t id;
    int64_t version;
    if (!arg_node_id(call, 3, &id) || !arg_int64_in(call, 4, RDB_VERSION_ZIPLISTS, INT32_MAX, NULL, &version))
        return;
    if (id == node_standing()->pledge.node) {
        reply_error(
            call,
            "SAMENODE that is this node's own id: it follows itself, or its node-state-file was copied");
        return;
    }
    struct replica *replica = downstream_introduce(call->client);
    replica->member.id = id;
    replica->rdb_version = MIN((int)version, RDB_VERSION_NEWEST);

    struct link_greeting greeting = {.is_primary = !role_is_replica(), .lineage = *journal_lineage()};
    replication_id_parse(slice_of(service_run_id()), &greeting.run_id);
    node_report(&greeting.report);
    struct buffer text = {0};
    link_greeting_format(&greeting, &text);
    reply_bulk(call, buffer_slice(&text));
    buffer_release(&text);
}

static void reply_order(struct call *call, bool accepted, const struct error *error)
{
    if (accepted)
        reply_ok(call);
    else
        reply_error(call, "%s", error->text);
}

/* REPLCONF REDOUBT WATCH */
static void watch(struct call *call)
{
    managed_add_sentinel(call->client);
    reply_ok(call);
}

/* REPLCONF REDOUBT CONFIRM */
static void confirm(struct call *call)
{
    managed_confirm_role();
    reply_ok(call);
}

/* REPLCONF REDOUBT FENCE epoch leader */
static void fence(struct call *call)
{
    uint64_t epoch;
    uint64_t leader;
    if (!arg_epoch(call, 3, 1, &epoch) || !arg_node_id(call, 4, &leader))
        return;
    struct error error;
    enum order_result result = standing_fence(node_standing(), epoch, leader, &error);
    if (result == ORDER_TAKEN) {
        log_notice("Fenced under epoch %" PRIu64 ", at offset %" PRId64 " of epoch %" PRIu64, epoch,
                   journal_offset(), node_standing()->era.epoch);
        role_obey_fence();
    }
    reply_order(call, result != ORDER_REFUSED, &error);
}

/* REPLCONF REDOUBT PROMOTE epoch leader [FORCE] */
static void promote(struct call *call)
{
    uint64_t epoch;
    uint64_t leader;
    if (!arg_epoch(call, 3, 1, &epoch) || !arg_node_id(call, 4, &leader))
        return;
    bool force = arg_is(call, 5, "force");
    struct error error;
    enum order_result result = standing_promote(node_standing(), epoch, leader, force, &error);
    if (result == ORDER_TAKEN && force)
        log_warning("Promoted by force: writes that the group acknowledged may be lost");
    if (result == ORDER_TAKEN)
        role_lead_epoch();
    reply_order(call, result != ORDER_REFUSED, &error);
}

/* REPLCONF REDOUBT FOLLOW epoch host port [HANDOVER] */
static void follow(struct call *call)
{
    uint64_t epoch;
    int64_t port;
    struct upstream_target target;
    if (!arg_epoch(call, 3, 0, &epoch) || !arg_int64_in(call, 5, 0, UINT16_MAX, "Invalid master port", &port))
        return;
    if (!role_parse_target(call->argv[4], port, &target)) {
        reply_error(call, "ERR Invalid master host");
        return;
    }
    target.commanded = true;
    target.reason = arg_is(call, 6, "handover") ? LINK_HANDOVER : LINK_ORDINARY;
    struct error error;
    bool accepted = standing_may_follow(node_standing(), epoch, target.reason == LINK_HANDOVER, &error);
    bool under_way = role_follows(call->argv[4], target.port) && role_primary()->reason == target.reason &&
                     upstream_state() > UPSTREAM_WAITING;
    if (accepted && !under_way)
        role_follow(&target);
    reply_order(call, accepted, &error);
}

static const struct extension {
    const char *name;
    void (*run)(struct call *call);
    size_t argc;
    const char *optional_word;
    /* It may run in the middle of a load or a script. */
    bool at_any_time;
} extensions[] = {
    {"link", greet, 5, NULL, false},         {"watch", watch, 3, NULL, true},
    {"confirm", confirm, 3, NULL, true},     {"fence", fence, 5, NULL, false},
    {"promote", promote, 5, "force", false}, {"follow", follow, 6, "handover", false},
};

static void run_extension(struct call *call)
{
    for (const struct extension *each = extensions; each < extensions + COUNT_OF(extensions); each++) {
        if (!arg_is(call, 2, each->name))
            continue;
        bool has_word = each->optional_word && arg_is(call, each->argc, each->optional_word);
        if (call->argc != each->argc + has_word)
            break;
        if (!each->at_any_time && service_is_busy())
            reply_error(call, "TRYAGAIN the node is loading its data or running a script");
        else if (!each->at_any_time && each->run != greet && failover_is_running())
            reply_error(call, "TRYAGAIN a FAILOVER is in progress");
        else
            each->run(call);
        return;
    }
    reply_syntax_error(call);
}

/* REPLCONF [option value ...] */
static void replconf(struct call *call)
{
    bool is_link = !downstream_may_introduce(call->client);
    if (arg_is(call, 1, "redoubt") && !is_link) {
        run_extension(call);
    } else if (call->argc % 2 == 0) {
        reply_syntax_error(call);
    } else if (arg_is(call, 1, "ack")) {
        take_ack(call);
    } else if (arg_is(call, 1, "getack")) {
        applier_request_ack();
    } else {
        for (size_t at = 1; at < call->argc && !is_link; at += 2)
            if (!set_property(call, downstream_introduce(call->client), at))
                return;
        reply_ok(call);
    }
}

static const struct command_spec commands[] = {
    {"replconf", replconf, -1, CMD_ADMIN | CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE | CMD_ALLOW_BUSY,
     .syntax = "[option value ...]", .summary = "Carries what replicas and sentinels tell a node."},
    {0},
};

MODULE(replconf, .daemons = DAEMON_SERVER, .commands = commands)
