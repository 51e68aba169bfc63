#include "sentinel/node.h"

#include "base/mem.h"
#include "sentinel/output.h"

enum { POLL_LEAST_MS = 4, POLL_MOST_MS = 250, INFO_LEAST_MS = 100 };

struct node *node_find(const struct watch *watch, struct address address)
{
    if (link_leads_to(watch->primary->member.link, address))
        return watch->primary;
    for (size_t i = 0; i < watch->node_count; i++)
        if (link_leads_to(watch->nodes[i]->member.link, address))
            return watch->nodes[i];
    return NULL;
}

static void ask_for_info(struct node *node)
{
    exchange_ask(&node->member, &node->info, &(struct request){.kind = REQUEST_INFO});
}

static bool may_ask(const struct node *node)
{
    return member_is_connected(&node->member) && !exchange_is_awaited(&node->member, &node->info);
}

bool node_refresh(struct node *node, uint64_t stamp)
{
    if (member_is_connected(&node->member) && !exchange_was_asked(&node->member, &node->info, stamp))
        ask_for_info(node);
    return node->info.answered > stamp;
}

void node_poll(struct node *node, int64_t since)
{
    struct watch *watch = node->member.watch;
    int64_t period = MIN(MAX((node->info.asked_at - since) / 4, POLL_LEAST_MS), POLL_MOST_MS);
    if (may_ask(node) && time_has_come(watch, node->info.asked_at + period))
        ask_for_info(node);
}

/* The primary's report names new replicas, so it is read about as often as the primary is pinged. */
static int64_t longest_info_period(const struct node *node)
{
    const struct watch *watch = node->member.watch;
    const struct timing *timing = &watch->sentinel->timing;
    bool is_settled = node != watch->primary && node->report.link_up && !node->report.loading &&
                      !watch->primary->member.is_down;
    return is_settled ? timing->info_period : MIN(timing->info_period, 1000);
}

void node_advance(struct node *node)
{
    struct watch *watch = node->member.watch;
    if (!may_ask(node))
        return;
    int64_t longest = longest_info_period(node);
    int64_t since_change = MAX(node->info.asked_at - node->changed_at, INFO_LEAST_MS);
    int64_t due = since_change < longest ? node->info.asked_at + since_change
                                         : next_on_grid(node->info.asked_at, longest);
    bool is_outdated = node->info.asked < MAX(node->member.link->opened_stamp, node->outdated_stamp);
    if (is_outdated || time_has_come(watch, due))
        ask_for_info(node);
}

void node_expect_changes(struct node *node)
{
    struct sentinel *sentinel = node->member.watch->sentinel;
    node->changed_at = sentinel->now;
    node->outdated_stamp = output_stamp(sentinel);
}

void node_on_new_configuration(struct node *node)
{
    node_expect_changes(node);
    node->astray_stamp = 0;
    node->is_listed_by_primary = false;
    node->repointing = REPOINT_WAITING;
}

void node_order(struct node *node, const struct request *request)
{
    exchange_ask(&node->member, &node->order, request);
    node->order_failed = false;
    node->changed_at = node->member.watch->sentinel->now;
    ask_for_info(node);
}

void node_order_to_follow(struct node *node, bool is_synchronous)
{
    const struct watch *watch = node->member.watch;
    const struct sync_report *primary = watch->primary->report.sync;
    if (node->report.swapping && !node_follows_primary(node))
        link_send(&node->member, &(struct request){.kind = REQUEST_ABORT_SWAP});
    node_order(node,
               &(struct request){
                   .kind = is_synchronous && node->report.sync ? REQUEST_FOLLOW : REQUEST_BECOME_REPLICA,
                   .target = member_address(&watch->primary->member),
                   .epoch = primary ? (int64_t)primary->position.epoch : watch->config_epoch,
                   .close_clients = !node_follows_primary(node) || node == watch->failover.swapped,
               });
}

bool node_follows_primary(const struct node *node)
{
    const struct node *primary = node->member.watch->primary;
    const struct node_report *report = &node->report;
    if (report->role != ROLE_REPLICA || !report->upstream.host)
        return false;
    /* The replica may know the primary by a name that we do not. */
    return link_leads_to(primary->member.link, report->upstream) ||
           (node->is_listed_by_primary && report->link_up &&
            !node_find(node->member.watch, report->upstream));
}

bool node_is_in_step(const struct node *node)
{
    return node->report.link_up && node_follows_primary(node) &&
           hex_id_equal(&node->report.history, &node->member.watch->primary->report.history);
}

static void copy_roster_set(struct roster_set *to, const struct roster_set *from)
{
    memcpy(to, from, offsetof(struct roster_set, members) + from->count * sizeof from->members[0]);
}

/* Rosters are large and mostly unused, so only their members are copied. */
static const struct sync_report *keep_sync_report(const struct sync_report *kept,
                                                  const struct sync_report *fresh)
{
    struct sync_report *copy = (struct sync_report *)kept;
    if (!fresh) {
        mem_free(copy);
        return NULL;
    }
    if (!copy)
        copy = mem_alloc(sizeof *copy);
    _Static_assert(offsetof(struct sync_report, roster) + sizeof fresh->roster == sizeof *fresh,
                   "the roster is the last field");
    memcpy(copy, fresh, offsetof(struct sync_report, roster));
    copy_roster_set(&copy->roster.current, &fresh->roster.current);
    copy_roster_set(&copy->roster.next, &fresh->roster.next);
    return copy;
}

static const char *keep_host(const char *kept, const char *fresh)
{
    if (kept && fresh && strcmp(kept, fresh) == 0)
        return kept;
    mem_free((char *)kept);
    return fresh ? mem_copy_text(slice_of(fresh)) : NULL;
}

void node_keep_report(struct node *node, const struct node_report *report)
{
    struct node_report kept = *report;
    kept.upstream.host = keep_host(node->report.upstream.host, report->upstream.host);
    kept.sync = keep_sync_report(node->report.sync, report->sync);
    kept.replicas = NULL;
    if (kept.priority < 0)
        kept.priority = node->report.priority;
    node->report = kept;
}

void node_release_report(struct node *node)
{
    mem_free((char *)node->report.upstream.host);
    mem_free((struct sync_report *)node->report.sync);
    node->report = (struct node_report){.priority = NODE_DEFAULT_PRIORITY};
}

void node_forget_process(struct node *node)
{
    node_release_report(node);
    node->report_stamp = 0;
    node->member.id = (struct hex_id){0};
    node->belonging = BELONGING_MEMBER;
    node->is_newcomer = false;
}
