#include "repl/failover.h"

#include "base/log.h"
#include "repl/downstream.h"
#include "repl/journal.h"
#include "repl/node.h"
#include "repl/pause.h"
#include "repl/role.h"
#include "service/args.h"
#include "service/info.h"
#include "service/service.h"

static void on_deadline(void *context);

struct failover_request {
    /* The host is empty when any replica will do. */
    struct upstream_target target;
    int64_t timeout_ms;
    bool force;
};

static enum { FAILOVER_NONE, FAILOVER_CATCHING_UP, FAILOVER_SWAPPING } state;
static struct failover_request request;
static struct timer deadline = {.fire = on_deadline};
static bool acks_requested;

bool failover_is_running(void)
{
    return state != FAILOVER_NONE;
}

static void finish(void)
{
    state = FAILOVER_NONE;
    timer_stop(service_loop(), &deadline);
    pause_set(PAUSE_FOR_FAILOVER, PAUSE_NONE);
}

static void abort_failover(const char *why)
{
    log_warning("FAILOVER aborted: %s", why);
    if (state == FAILOVER_SWAPPING)
        role_lead_alone();
    finish();
}

static void on_takeover(bool accepted, const char *problem)
{
    if (accepted)
        finish();
    else
        abort_failover(problem);
}

static void swap_roles(void)
{
    state = FAILOVER_SWAPPING;
    timer_stop(service_loop(), &deadline);
    request.target.commanded = true;
    request.target.reason = LINK_OVERRIDE;
    request.target.took_over = on_takeover;
    role_follow(&request.target);
}

static void on_deadline(void *context)
{
    (void)context;
    if (request.force)
        swap_roles();
    else
        abort_failover("the replica has not caught up in time");
}

static bool is_target(const struct replica *replica, const struct upstream_target *target)
{
    return replica->member.port == target->port && slice_is(slice_of(replica->member.host), target->host);
}

static void look_for_successor(void)
{
    if (state != FAILOVER_CATCHING_UP)
        return;
    LIST_FOR_EACH (link, downstream_replicas()) {
        const struct replica *replica = replica_at(link);
        if (replica->state != REPLICA_ONLINE || replica->acked < journal_offset() ||
            (request.target.host[0] && !is_target(replica, &request.target)))
            continue;
        role_parse_target(slice_of(replica->member.host), replica->member.port, &request.target);
        swap_roles();
        return;
    }
    if (!acks_requested)
        downstream_request_acks();
    acks_requested = true;
}

static bool parse_request(struct call *call, struct failover_request *parsed)
{
    for (size_t i = 1; i < call->argc; i++) {
        int64_t port;
        if (arg_is(call, i, "timeout") && i + 1 < call->argc && parsed->timeout_ms == 0) {
            if (!arg_int64(call, ++i, &parsed->timeout_ms))
                return false;
            if (parsed->timeout_ms <= 0)
                return reply_error(call, "ERR FAILOVER timeout must be greater than 0");
            parsed->timeout_ms = MIN(parsed->timeout_ms, INT32_MAX);
        } else if (arg_is(call, i, "to") && i + 2 < call->argc && !parsed->target.host[0]) {
            if (!arg_int64(call, i + 2, &port))
                return false;
            if (!role_parse_target(call->argv[i + 1], port, &parsed->target))
                return reply_error(call, "ERR FAILOVER target HOST and PORT is not a replica.");
            i += 2;
        } else if (arg_is(call, i, "force") && !parsed->force) {
            parsed->force = true;
        } else {
            return reply_syntax_error(call);
        }
    }
    return true;
}

static const char *objection_to(const struct failover_request *parsed)
{
    if (failover_is_running())
        return "FAILOVER already in progress.";
    if (role_is_replica())
        return "FAILOVER is not valid when server is a replica.";
    if (downstream_replicas()->length == 0)
        return "FAILOVER requires connected replicas.";
    if (parsed->force && (!parsed->timeout_ms || !parsed->target.host[0]))
        return "FAILOVER with force option requires both a timeout and target HOST and IP.";
    if (standing_is_bound(node_standing()))
        return "FAILOVER has no epoch, which synchronous mode needs: use SENTINEL FAILOVER.";
    if (!parsed->target.host[0])
        return NULL;
    LIST_FOR_EACH (link, downstream_replicas())
        if (is_target(replica_at(link), &parsed->target))
            return replica_at(link)->state >= REPLICA_LOADING ? NULL
                                                              : "FAILOVER target replica is not online.";
    return "FAILOVER target HOST and PORT is not a replica.";
}

/* FAILOVER [TO host port [FORCE]] [ABORT] [TIMEOUT milliseconds] */
static void failover(struct call *call)
{
    if (call->argc == 2 && arg_is(call, 1, "abort")) {
        if (!failover_is_running()) {
            reply_error(call, "ERR No failover in progress.");
            return;
        }
        abort_failover("a client asked for that");
        reply_ok(call);
        return;
    }

    struct failover_request parsed = {0};
    if (!parse_request(call, &parsed))
        return;
    const char *objection = objection_to(&parsed);
    if (objection) {
        reply_error(call, "ERR %s", objection);
        return;
    }
    log_notice("FAILOVER: writes are paused until a replica has caught up");
    request = parsed;
    state = FAILOVER_CATCHING_UP;
    acks_requested = false;
    if (request.timeout_ms)
        timer_start(service_loop(), &deadline, request.timeout_ms);
    pause_set(PAUSE_FOR_FAILOVER, PAUSE_WRITES);
    reply_ok(call);
}

static void write_info(struct buffer *out)
{
    static const char *const names[] = {"no-failover", "waiting-for-sync", "failover-in-progress"};
    info_text(out, "master_failover_state", names[state]);
}

static const struct info_part info[] = {{"replication", write_info}, {0}};

static const struct command_spec commands[] = {
    {"failover", failover, -1, CMD_ADMIN | CMD_NO_SCRIPT | CMD_STALE,
     .syntax = "[TO host port [FORCE]] [ABORT] [TIMEOUT milliseconds]",
     .summary = "Swaps roles with a replica without losing a write."},
    {0},
};

/* The last stage, so that INFO has the role first, as in Redis. */
MODULE(repl_failover, .daemons = DAEMON_SERVER, .stage = STAGE_LAST, .commands = commands, .info = info,
       .before_replies = look_for_successor)
