#include "sentinel/describe.h"

#include "sentinel/failover.h"
#include "sentinel/health.h"
#include "sentinel/node.h"
#include "sentinel/output.h"
#include "service/reply.h"

struct fields {
    struct call *call;
    const struct sentinel *sentinel;
    size_t mark, count;
};

static void text(struct fields *fields, const char *name, const char *value)
{
    reply_text(fields->call, name);
    reply_text(fields->call, value);
    fields->count++;
}

static void number(struct fields *fields, const char *name, int64_t value)
{
    reply_text(fields->call, name);
    reply_bulk_integer(fields->call, value);
    fields->count++;
}

static void age(struct fields *fields, const char *name, int64_t time)
{
    number(fields, name, time == NEVER ? 0 : fields->sentinel->now - time);
}

static void flag(struct buffer *flags, bool is_set, const char *name)
{
    if (is_set)
        buffer_printf(flags, "%s%s", flags->len ? "," : "", name);
}

static bool is_failing_over(const struct watch *watch)
{
    return watch->failover.state != FAILOVER_NONE;
}

static void add_node_flags(struct buffer *flags, const struct node *node)
{
    const struct watch *watch = node->member.watch;
    const struct failover *failover = &watch->failover;
    bool is_primary = node == watch->primary;
    bool is_repointing = failover->state == FAILOVER_REPOINT && !is_primary;
    flag(flags, is_primary && is_failing_over(watch), "failover_in_progress");
    flag(flags, !is_primary && node == failover->chosen, "promoted");
    flag(flags, is_repointing && node->repointing == REPOINT_SENT, "reconf_sent");
    flag(flags, is_repointing && node->repointing == REPOINT_IN_PROGRESS, "reconf_inprog");
    flag(flags, is_repointing && node->repointing == REPOINT_DONE, "reconf_done");
    flag(flags, is_primary && failover->plan.exists, "force_failover");
    flag(flags, node->script_kill_sent, "script_kill_sent");
    flag(flags, node->belonging == BELONGING_FOREIGN, "foreign");
}

static void write_flags(struct fields *fields, const struct member *member)
{
    const struct watch *watch = member->watch;
    const struct node *node = member->is_peer ? NULL : CONTAINER_OF(member, struct node, member);
    bool is_primary = node == watch->primary;
    /* A replica is not offered to clients before its first report has shown that it is sound. */
    bool is_unknown = node && !is_primary && !node_is_identified(node);
    struct buffer flags = {0};
    flag(&flags, member->is_down, "s_down");
    flag(&flags, is_primary && watch->is_objectively_down, "o_down");
    flag(&flags, true, member_type(member));
    flag(&flags, !member_is_connected(member) || is_unknown, "disconnected");
    if (node)
        add_node_flags(&flags, node);
    else
        flag(&flags, peer_says_primary_is_down(CONTAINER_OF(member, struct peer, member)), "master_down");
    text(fields, "flags", buffer_text(&flags));
    buffer_release(&flags);
}

static struct fields begin_member(struct call *call, const struct member *member)
{
    const struct watch *watch = member->watch;
    const struct sentinel *sentinel = watch->sentinel;
    const struct link *link = member->link;
    bool is_primary = member == &watch->primary->member;
    struct fields fields = {call, sentinel, reply_mark(call), 0};
    char name[MEMBER_NAME_SIZE];
    text(&fields, "name", member_name(member, name));
    text(&fields, "ip", member_address(member).host);
    number(&fields, "port", link->address.port);
    text(&fields, "runid", member->id.text);
    write_flags(&fields, member);
    number(&fields, "link-pending-commands", (int64_t)link->queue_length);
    number(&fields, "link-refcount", (int64_t)link->users);
    if (is_primary && is_failing_over(watch))
        text(&fields, "failover-state", failover_step_name(watch->failover.state));
    age(&fields, "last-ping-sent", link->silent_since);
    age(&fields, "last-ok-ping-reply", link->valid_reply_at - sentinel->stalled);
    age(&fields, "last-ping-reply", link->replied_at - sentinel->stalled);
    if (member->is_down)
        age(&fields, "s-down-time", member->down_since);
    if (is_primary && watch->is_objectively_down)
        age(&fields, "o-down-time", watch->objectively_down_since);
    number(&fields, "down-after-milliseconds", watch->settings.down_after);
    return fields;
}

static void write_group_fields(struct fields *fields, const struct watch *watch)
{
    const struct watch_settings *settings = &watch->settings;
    number(fields, "config-epoch", watch->config_epoch);
    number(fields, "num-slaves", (int64_t)watch->node_count - 1);
    number(fields, "num-other-sentinels", (int64_t)watch->peer_count);
    number(fields, "quorum", settings->quorum);
    number(fields, "failover-timeout", settings->failover_timeout);
    number(fields, "parallel-syncs", settings->parallel_syncs);
    if (settings->notification_script)
        text(fields, "notification-script", settings->notification_script);
    if (settings->reconfig_script)
        text(fields, "client-reconfig-script", settings->reconfig_script);
}

static void write_replica_fields(struct fields *fields, const struct node_report *report)
{
    number(fields, "master-link-down-time", report->link_down_ms < 0 ? -1000 : report->link_down_ms);
    text(fields, "master-link-status", report->link_up ? "ok" : "err");
    text(fields, "master-host", report->upstream.host ? report->upstream.host : "?");
    number(fields, "master-port", report->upstream.port);
    number(fields, "slave-priority", report->priority);
    number(fields, "slave-repl-offset", report->offset);
    number(fields, "replica-announced", !report->unannounced);
}

void describe_node(struct call *call, const struct node *node)
{
    const struct watch *watch = node->member.watch;
    bool has_report = node->report.role != ROLE_UNKNOWN;
    struct fields fields = begin_member(call, &node->member);
    age(&fields, "info-refresh", has_report ? node->reported_at : NEVER);
    bool seems_primary = has_report ? node->report.role == ROLE_PRIMARY : node == watch->primary;
    text(&fields, "role-reported", seems_primary ? "master" : "slave");
    age(&fields, "role-reported-time", node->role_since);
    if (node == watch->primary)
        write_group_fields(&fields, watch);
    else
        write_replica_fields(&fields, &node->report);
    reply_close(call, fields.mark, RESP_MAP, fields.count);
}

void describe_peer(struct call *call, const struct peer *peer)
{
    struct fields fields = begin_member(call, &peer->member);
    age(&fields, "last-hello-message", peer->heard_at);
    text(&fields, "voted-leader", hex_id_is_set(&peer->voted_for) ? peer->voted_for.text : "?");
    number(&fields, "voted-leader-epoch", peer->voted_epoch);
    reply_close(call, fields.mark, RESP_MAP, fields.count);
}
