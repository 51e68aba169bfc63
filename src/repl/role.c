#include "repl/role.h"

#include "base/log.h"
#include "base/words.h"
#include "config/option.h"
#include "repl/downstream.h"
#include "repl/journal.h"
#include "repl/local_expiry.h"
#include "repl/managed.h"
#include "repl/min_replicas.h"
#include "repl/node.h"
#include "repl/sync_mode.h"
#include "service/dispatch.h"
#include "service/info.h"
#include "service/module.h"
#include "service/output.h"
#include "service/reply.h"
#include "service/service.h"
#include "store/expiry.h"

static bool read_only, serves_stale_data, announced;
static int64_t priority;
/* The primary's address; the host is empty on a primary. */
static struct upstream_target followed;

bool role_is_replica(void)
{
    return followed.host[0];
}

const struct upstream_target *role_primary(void)
{
    return &followed;
}

bool role_follows(struct slice host, uint16_t port)
{
    return role_is_replica() && followed.port == port && slice_is(host, followed.host);
}

static enum verdict guard_read_only(struct call *call)
{
    if (!(call->flags & CMD_WRITE))
        return VERDICT_RUN;
    reply_error(call, "READONLY You can't write against a read only replica.");
    return VERDICT_REFUSED;
}

static enum verdict guard_stale(struct call *call)
{
    if (call->flags & CMD_STALE)
        return VERDICT_RUN;
    reply_error(call, "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.");
    return VERDICT_REFUSED;
}

static void update_guards(void)
{
    bool is_stale = role_is_replica() && !serves_stale_data && upstream_state() != UPSTREAM_UP;
    dispatch_set_guard(GUARD_READ_ONLY, role_is_replica() && read_only ? guard_read_only : NULL);
    dispatch_set_guard(GUARD_STALE, is_stale ? guard_stale : NULL);
    local_expiry_enable(role_is_replica() && !read_only);
}

static void settle_role(void)
{
    service_set_replica(role_is_replica());
    expiry_set_hold(HOLD_AS_REPLICA, role_is_replica());
    update_guards();
    min_replicas_take_role(!role_is_replica());
    managed_confirm_role();
}

/* What they wait for will now happen elsewhere. */
static void evict_blocked_clients(void)
{
    LIST_FOR_EACH (link, clients_all()) {
        struct client *client = CONTAINER_OF(link, struct client, in_all);
        if (!(client->flags & CLIENT_BLOCKED) || (client->flags & CLIENT_CLOSING) ||
            !client->blocker->timed_out)
            continue;
        struct call call = client_call(client);
        reply_error(
            &call,
            "UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)");
        reply_finish(&call);
        client_unblock(client);
        client_close_after_reply(client);
        client_schedule_flush(client);
    }
}

bool role_parse_target(struct slice host, int64_t port, struct upstream_target *target)
{
    if (!roster_host_is_valid(host) || port < 0 || port > UINT16_MAX)
        return false;
    *target = (struct upstream_target){.port = (uint16_t)port};
    memcpy(target->host, host.data, host.len);
    return true;
}

void role_follow(const struct upstream_target *target)
{
    bool was_primary = !role_is_replica();
    followed = *target;
    if (was_primary) {
        standing_step_down(node_standing());
        sync_mode_follow();
        downstream_drop_all();
        evict_blocked_clients();
    }
    upstream_follow(target);
    settle_role();
    log_notice("Now a replica of %s:%u", target->host, target->port);
}

static void take_lead(bool announce)
{
    followed.host[0] = '\0';
    local_expiry_forget_all();
    downstream_drop_all();
    journal_fork(NULL);
    sync_mode_lead(announce, true);
    settle_role();
    log_notice("Now a primary");
}

void role_lead_alone(void)
{
    struct standing *standing = node_standing();
    bool had_era = era_exists(&standing->era);
    if (standing_is_bound(standing))
        log_warning("Promoted without an election by Redoubt's sentinels: this node leaves its roster, and "
                    "writes that the group acknowledged may be lost");
    upstream_stop();
    standing_lead_alone(standing);
    take_lead(had_era);
}

void role_lead_epoch(void)
{
    upstream_stop();
    take_lead(true);
}

void role_obey_fence(void)
{
    if (role_is_replica())
        upstream_retry("a sentinel has fenced this node");
    else
        sync_mode_suspend();
}

static bool start(struct error *error)
{
    (void)error;
    service_set_replica(role_is_replica());
    expiry_set_hold(HOLD_AS_REPLICA, role_is_replica());
    upstream_on_change(update_guards);
    return true;
}

static void ready(void)
{
    bool had_era = node_resume(!role_is_replica());
    if (role_is_replica()) {
        upstream_follow(&followed);
    } else {
        /* Replicas may hold more of the old stream than the saved data does. */
        if (journal_is_open() && node_standing()->leading)
            journal_fork(NULL);
        sync_mode_lead(had_era, false);
    }
    settle_role();
    if (!role_is_replica() && node_standing()->leading)
        managed_await_confirmation();
}

static void write_info(struct buffer *out)
{
    info_text(out, "role", role_is_replica() ? "slave" : "master");
    if (role_is_replica()) {
        info_text(out, "master_host", followed.host);
        info_number(out, "master_port", followed.port);
        upstream_write_info(out);
        info_number(out, "slave_priority", priority);
        info_number(out, "slave_read_only", read_only);
        info_number(out, "replica_announced", announced);
    }
    info_count(out, "connected_slaves", downstream_replicas()->length);
    min_replicas_write_info(out);
    downstream_write_info(out);
}

static bool parse_replicaof(const struct option_input *input, struct error *error)
{
    const struct slice *words = input->words;
    if (input->count == 0 || (input->count == 1 && words[0].len == 0) ||
        (input->count == 2 && slice_is(words[0], "no") && slice_is(words[1], "one"))) {
        followed.host[0] = '\0';
        return true;
    }
    int64_t port;
    if (input->count != 2)
        return error_set(error, "wrong number of arguments");
    if (!number_parse_int64(words[1], &port) || port < 0 || port > UINT16_MAX)
        return error_set(error, "Invalid master port");
    return role_parse_target(words[0], port, &followed) || error_set(error, "Invalid master host");
}

static void format_replicaof(struct buffer *out)
{
    if (!role_is_replica())
        return;
    words_append(out, slice_of(followed.host));
    buffer_printf(out, " %u", followed.port);
}

static void rewrite_replicaof(struct buffer *out)
{
    if (!role_is_replica())
        return;
    buffer_append(out, SLICE("replicaof "));
    format_replicaof(out);
    buffer_append_byte(out, '\n');
}

static bool apply_guards(struct error *error)
{
    (void)error;
    update_guards();
    return true;
}

static const struct option options[] = {
    {"replicaof", "slaveof", OPTION_CUSTOM, OPTION_IMMUTABLE | OPTION_MANY_WORDS, "",
     .parse = parse_replicaof, .format = format_replicaof, .rewrite = rewrite_replicaof,
     .help = "The host and port of the primary to copy."},
    {"replica-read-only", "slave-read-only", OPTION_BOOL, .initial = "yes", .flag = &read_only,
     .apply = apply_guards, .help = "A replica refuses its clients' writes."},
    {"replica-serve-stale-data", "slave-serve-stale-data", OPTION_BOOL, .initial = "yes",
     .flag = &serves_stale_data, .apply = apply_guards,
     .help = "A replica answers from the data that it has while its link is down."},
    {"replica-priority", "slave-priority", OPTION_INTEGER, .initial = "100", .number = &priority,
     .max = INT32_MAX,
     .help = "Sentinels prefer to promote the replica with the lower number, and never one with 0."},
    {"replica-announced", .kind = OPTION_BOOL, .initial = "yes", .flag = &announced,
     .help = "Sentinels list this replica to their clients."},
    {0},
};

static const struct info_part info[] = {{"replication", write_info}, {0}};

MODULE(repl_role, .daemons = DAEMON_SERVER, .options = options, .info = info, .start = start, .ready = ready)
