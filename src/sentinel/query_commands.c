/* The commands that clients and peers use, and that change no setting. */
#include "base/clock.h"
#include "sentinel/ballot.h"
#include "sentinel/daemon.h"
#include "sentinel/describe.h"
#include "sentinel/failover.h"
#include "sentinel/output.h"
#include "sentinel/scripts.h"
#include "sentinel/transport.h"
#include "sentinel/watch.h"
#include "sentinel/wire.h"
#include "service/args.h"
#include "service/module.h"

static void masters(struct call *call)
{
    const struct sentinel *sentinel = daemon_begin_command();
    reply_array(call, sentinel->watch_count);
    for (size_t i = 0; i < sentinel->watch_count; i++)
        describe_node(call, sentinel->watches[i]->primary);
}

static void master(struct call *call)
{
    const struct watch *watch = daemon_begin_group_command(call);
    if (watch)
        describe_node(call, watch->primary);
}

static void replicas(struct call *call)
{
    const struct watch *watch = daemon_begin_group_command(call);
    if (!watch)
        return;
    size_t mark = reply_mark(call);
    size_t count = 0;
    for (size_t i = 0; i < watch->node_count; i++) {
        if (watch->nodes[i] != watch->primary && !watch->nodes[i]->report.unannounced) {
            describe_node(call, watch->nodes[i]);
            count++;
        }
    }
    reply_close(call, mark, RESP_ARRAY, count);
}

static void sentinels(struct call *call)
{
    const struct watch *watch = daemon_begin_group_command(call);
    if (!watch)
        return;
    reply_array(call, watch->peer_count);
    for (size_t i = 0; i < watch->peer_count; i++)
        describe_peer(call, watch->peers[i]);
}

static void get_master_address(struct call *call)
{
    const struct watch *watch = watch_find(daemon_sentinel(), call->argv[2]);
    if (!watch) {
        reply_null_array(call);
        return;
    }
    struct address address = member_address(&watch->primary->member);
    reply_array(call, 2);
    reply_text(call, address.host);
    reply_bulk_integer(call, address.port);
}

/* SENTINEL IS-MASTER-DOWN-BY-ADDR host port epoch id */
static void is_master_down(struct call *call)
{
    int64_t port;
    char host[HOST_MAX_LEN + 1];
    struct hex_id candidate;
    struct request request = {.kind = REQUEST_OPINION};
    if (!arg_int64(call, 3, &port) || !arg_int64(call, 4, &request.epoch))
        return;
    if (!arg_is(call, 5, "*")) {
        if (!hex_id_parse(call->argv[5], &candidate)) {
            reply_error(call, "ERR The run id must be * or have %d letters and digits", HEX_ID_LEN);
            return;
        }
        request.candidate = &candidate;
    }
    /* An address that cannot exist is nobody's primary. */
    if (!address_parse(call->argv[2], call->argv[3], host, &request.target))
        request.target = (struct address){"", 0};
    ballot_ask(daemon_sentinel(), call->client, &request);
}

static void my_id(struct call *call)
{
    reply_text(call, daemon_sentinel()->id.text);
}

static bool check_quorum(struct call *call, const struct watch *watch)
{
    size_t usable = watch_usable_sentinels(watch);
    bool has_quorum = usable >= (size_t)watch->settings.quorum;
    bool has_majority = usable >= watch_majority(watch);
    return (has_quorum && has_majority) ||
           reply_error(call, "NOQUORUM %zu usable Sentinels. %s%s%s", usable,
                       has_quorum
                           ? ""
                           : "Not enough available Sentinels to reach the specified quorum for this master",
                       has_quorum || has_majority ? "" : ". ",
                       has_majority
                           ? ""
                           : "Not enough available Sentinels to reach the majority and authorize a failover");
}

static void ckquorum(struct call *call)
{
    const struct watch *watch = daemon_begin_group_command(call);
    if (watch && check_quorum(call, watch))
        buffer_printf(reply_buffer(call),
                      "+OK %zu usable Sentinels. Quorum and failover authorization can be reached\r\n",
                      watch_usable_sentinels(watch));
}

static void ckfailover(struct call *call)
{
    const struct watch *watch = daemon_begin_group_command(call);
    struct error error;
    if (!watch || !check_quorum(call, watch))
        return;
    if (failover_could_replace_primary(watch, &error))
        reply_status(call, "OK The primary could be replaced if it failed now");
    else
        reply_error(call, "NOGOODSLAVE %s", error.text);
}

static void reply_cached_info(struct call *call, const struct node *node)
{
    struct slice info = transport_last_info(node->member.link);
    reply_array(call, 2);
    reply_integer(call, info.data ? node->member.watch->sentinel->now - node->reported_at : 0);
    if (info.data)
        reply_bulk(call, info);
    else
        reply_null(call);
}

static bool is_named(const struct call *call, const struct watch *watch)
{
    for (size_t i = 2; i < call->argc; i++)
        if (slice_equal(call->argv[i], slice_of(watch->name)))
            return true;
    return call->argc == 2;
}

static void info_cache(struct call *call)
{
    const struct sentinel *sentinel = daemon_begin_command();
    size_t mark = reply_mark(call);
    size_t count = 0;
    for (size_t i = 0; i < sentinel->watch_count; i++) {
        const struct watch *watch = sentinel->watches[i];
        if (!is_named(call, watch))
            continue;
        reply_text(call, watch->name);
        reply_array(call, watch->node_count);
        reply_cached_info(call, watch->primary);
        for (size_t j = 0; j < watch->node_count; j++)
            if (watch->nodes[j] != watch->primary)
                reply_cached_info(call, watch->nodes[j]);
        count += 2;
    }
    reply_close(call, mark, RESP_ARRAY, count);
}

static void pending_scripts(struct call *call)
{
    reply_array(call, scripts_queue()->length);
    LIST_FOR_EACH (link, scripts_queue()) {
        const struct script_job *job = CONTAINER_OF(link, struct script_job, link);
        int64_t elapsed = clock_monotonic_ms() - job->time;
        reply_map(call, 5);
        reply_text(call, "argv");
        reply_array(call, job->argv->count);
        for (size_t i = 0; i < job->argv->count; i++)
            reply_bulk(call, job->argv->at[i]);
        reply_text(call, "flags");
        reply_text(call, job->pid ? "running" : "scheduled");
        reply_text(call, "pid");
        reply_bulk_integer(call, job->pid);
        reply_text(call, job->pid ? "run-time" : "run-delay");
        reply_bulk_integer(call, job->pid ? elapsed : MAX(-elapsed, 0));
        reply_text(call, "retry-num");
        reply_bulk_integer(call, job->tries);
    }
}

static void role(struct call *call)
{
    const struct sentinel *sentinel = daemon_sentinel();
    reply_array(call, 2);
    reply_text(call, "sentinel");
    reply_array(call, sentinel->watch_count);
    for (size_t i = 0; i < sentinel->watch_count; i++)
        reply_text(call, sentinel->watches[i]->name);
}

static void publish(struct call *call)
{
    static struct wire_storage storage;
    struct hello hello;
    if (!slice_equal(call->argv[1], SLICE(HELLO_CHANNEL))) {
        reply_error(call, "ERR Only HELLO messages are accepted by Sentinel instances.");
    } else if (!wire_read_hello(call->argv[2], &hello, &storage)) {
        reply_error(call,
                    "ERR A hello is ip,port,id,current-epoch,name,primary-ip,primary-port,config-epoch");
    } else {
        sentinel_on_hello(daemon_sentinel(), clock_monotonic_ms(), &hello, NULL);
        reply_integer(call, 1);
    }
}

static const struct command_spec commands[] = {
    {"sentinel|masters", masters, 2, CMD_ADMIN, .summary = "Describes the primary of every group."},
    {"sentinel|primaries", masters, 2, CMD_ADMIN, .summary = "The same as MASTERS."},
    {"sentinel|master", master, 3, CMD_ADMIN, .syntax = "name", .summary = "Describes a group's primary."},
    {"sentinel|primary", master, 3, CMD_ADMIN, .syntax = "name", .summary = "The same as MASTER."},
    {"sentinel|replicas", replicas, 3, CMD_ADMIN, .syntax = "name",
     .summary = "Describes a group's replicas."},
    {"sentinel|slaves", replicas, 3, CMD_ADMIN, .syntax = "name", .summary = "The same as REPLICAS."},
    {"sentinel|sentinels", sentinels, 3, CMD_ADMIN, .syntax = "name",
     .summary = "Describes a group's other sentinels."},
    {"sentinel|get-master-addr-by-name", get_master_address, 3, CMD_ADMIN, .syntax = "name",
     .summary = "Returns the host and the port of a group's primary."},
    {"sentinel|get-primary-addr-by-name", get_master_address, 3, CMD_ADMIN, .syntax = "name",
     .summary = "The same as GET-MASTER-ADDR-BY-NAME."},
    {"sentinel|is-master-down-by-addr", is_master_down, 6, CMD_ADMIN, .syntax = "host port epoch id|*",
     .summary = "Tells a peer whether a primary is down, and with an id also votes."},
    {"sentinel|is-primary-down-by-addr", is_master_down, 6, CMD_ADMIN, .syntax = "host port epoch id|*",
     .summary = "The same as IS-MASTER-DOWN-BY-ADDR."},
    {"sentinel|myid", my_id, 2, CMD_ADMIN, .summary = "Returns this sentinel's id."},
    {"sentinel|ckquorum", ckquorum, 3, CMD_ADMIN, .syntax = "name",
     .summary = "Checks that enough sentinels answer for a failover."},
    {"sentinel|ckfailover", ckfailover, 3, CMD_ADMIN, .syntax = "name",
     .summary = "Checks that a failover would succeed if the primary failed now."},
    {"sentinel|info-cache", info_cache, -2, CMD_ADMIN, .syntax = "[name ...]",
     .summary = "Returns the last INFO of each data node, with its age."},
    {"sentinel|pending-scripts", pending_scripts, 2, CMD_ADMIN,
     .summary = "Lists the scripts that run or wait."},
    {"role", role, 1, CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE | CMD_FAST, ACL_ADMIN | ACL_DANGEROUS,
     .summary = "Says that this is a sentinel, and names its groups."},
    {"publish", publish, 3, CMD_PUBSUB | CMD_LOADING | CMD_STALE | CMD_FAST, .syntax = "channel message",
     .summary = "Takes a hello from another sentinel."},
    {0},
};

MODULE(sentinel_queries, .daemons = DAEMON_SENTINEL, .commands = commands)
