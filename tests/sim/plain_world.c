/* Data nodes that behave as Redis does, without any extension. A replica looks at its primary's state
 * directly whenever the two can talk, since only the sentinels are under test here. */
#include "sim/sim.h"

#include "base/mem.h"

enum { TIMER_TICK, TIMER_SOON };
enum { TICK_MS = 250, LINK_TIMEOUT_MS = 2000 };

struct plain_node {
    /* NULL for a primary. */
    struct host *upstream;
    int64_t priority;
    bool has_data;
    struct hex_id history, earlier_history;
    int64_t offset;

    int64_t loading_until;
    bool link_up, link_was_up;
    struct hex_id upstream_run_id;
    int64_t heard_at, link_down_at;
    /* When a full sync will be over, or 0. */
    int64_t synced_at;
    struct host *swap_target;
    int64_t swap_deadline;
    int64_t paused_until;
};

static void drop_link(struct host *host)
{
    struct plain_node *node = host->state;
    if (node->link_up)
        node->link_down_at = host->sim->now;
    node->link_up = false;
    node->synced_at = 0;
}

static void set_upstream(struct host *host, struct host *upstream)
{
    struct plain_node *node = host->state;
    if (node->upstream == upstream)
        return;
    drop_link(host);
    node->link_was_up &= node->upstream != NULL;
    node->upstream = upstream;
    if (upstream) {
        sim_timer(host, sim_random(host->sim, 1, 10), TIMER_SOON);
    } else {
        node->earlier_history = node->history;
        node->history = sim_random_id(host->sim);
        node->has_data = true;
    }
}

static bool is_loading(const struct host *host)
{
    return host->sim->now < ((const struct plain_node *)host->state)->loading_until;
}

static void replicate(struct host *host)
{
    struct plain_node *node = host->state;
    const struct host *upstream = node->upstream;
    const struct plain_node *source = upstream->state;
    int64_t now = host->sim->now;
    if (!hex_id_equal(&node->upstream_run_id, &upstream->run_id) || !upstream->is_up ||
        now - node->heard_at > LINK_TIMEOUT_MS || (source->upstream && !source->link_up))
        drop_link(host);
    if (!sim_can_talk(host, upstream) || is_loading(upstream) || (source->upstream && !source->link_up))
        return;
    node->upstream_run_id = upstream->run_id;
    node->heard_at = now;
    bool can_continue =
        node->offset <= source->offset && (hex_id_equal(&node->history, &source->history) ||
                                           hex_id_equal(&node->history, &source->earlier_history));
    if (!can_continue && !node->synced_at) {
        drop_link(host);
        node->synced_at = now + sim_random(host->sim, 0, 300);
    }
    if (can_continue || now >= node->synced_at) {
        node->history = source->history;
        node->earlier_history = source->earlier_history;
        node->offset = source->offset;
        node->has_data = node->link_up = node->link_was_up = true;
        node->synced_at = 0;
    }
}

static void try_to_swap(struct host *host)
{
    struct plain_node *node = host->state;
    struct host *target = node->swap_target;
    struct plain_node *replica = target->state;
    if (sim_can_talk(host, target) && replica->upstream == host && replica->link_up) {
        TRACE(host, "swaps roles with %s", target->name);
        replica->offset = node->offset;
        set_upstream(target, NULL);
        set_upstream(host, target);
        node->swap_target = NULL;
    } else if (host->sim->now >= node->swap_deadline) {
        node->swap_target = NULL;
    }
}

static void on_timer(struct host *host, int tag)
{
    struct plain_node *node = host->state;
    if (tag == TIMER_TICK)
        sim_timer(host, TICK_MS, TIMER_TICK);
    if (is_loading(host))
        return;
    if (node->swap_target)
        try_to_swap(host);
    else if (node->upstream)
        replicate(host);
    else if (host->sim->now >= node->paused_until)
        node->offset += sim_random(host->sim, 14, 1000);
}

static void start(struct host *host, bool without_data)
{
    struct plain_node *node = host->state;
    struct sim *sim = host->sim;
    *node = (struct plain_node){.upstream = node->upstream,
                                .priority = node->priority,
                                .has_data = node->has_data && !without_data,
                                .history = node->history,
                                .offset = node->offset};
    if (!node->has_data) {
        node->history = sim_random_id(sim);
        node->offset = 0;
    } else {
        node->loading_until = sim->now + (sim_chance(sim, 50) ? 0 : sim_random(sim, 1, 500));
    }
    if (!node->upstream) {
        node->earlier_history = node->history;
        node->history = sim_random_id(sim);
        node->has_data = true;
    }
    sim_timer(host, sim_random(sim, 1, 50), TIMER_TICK);
}

static void report(struct host *host, struct report_box *box)
{
    const struct plain_node *node = host->state;
    const struct sim *sim = host->sim;
    struct node_report *report = &box->report;
    report->role = node->upstream ? ROLE_REPLICA : ROLE_PRIMARY;
    report->loading = is_loading(host);
    report->history = node->history;
    report->earlier_history = node->earlier_history;
    report->offset = node->offset;
    report->swapping = node->swap_target != NULL;
    report->priority = node->priority;
    for (size_t i = 0; i < sim->node_count; i++) {
        const struct plain_node *other = sim->nodes[i]->state;
        if (sim->nodes[i]->is_up && other->upstream == host && (other->link_up || other->synced_at) &&
            hex_id_equal(&other->upstream_run_id, &host->run_id))
            box->replicas[report->replica_count++] = sim->nodes[i]->address;
    }
    if (!node->upstream)
        return;
    report->upstream = node->upstream->address;
    report->link_up = node->link_up;
    report->link_down_ms = node->link_was_up ? (sim->now - node->link_down_at) / 1000 * 1000 : -1;
    report->syncing = node->synced_at != 0;
    report->never_synced = !node->has_data;
}

static enum reply_status begin_swap(struct host *host, const struct request *request)
{
    struct plain_node *node = host->state;
    struct host *target = sim_host_at(host->sim, request->target);
    const struct plain_node *replica = target->state;
    if (node->upstream || node->swap_target || replica->upstream != host || !replica->link_up)
        return STATUS_FAILED;
    node->swap_target = target;
    node->swap_deadline = host->sim->now + request->duration;
    sim_timer(host, sim_random(host->sim, 1, 20), TIMER_SOON);
    return STATUS_OK;
}

static enum reply_status obey(struct host *host, const struct request *request)
{
    struct plain_node *node = host->state;
    if (is_loading(host))
        return STATUS_LOADING;
    switch (request->kind) {
    case REQUEST_PING:
        return STATUS_OK;
    case REQUEST_BECOME_PRIMARY:
    case REQUEST_BECOME_REPLICA:
        if (node->swap_target)
            return STATUS_FAILED;
        set_upstream(host, sim_host_at(host->sim, request->target));
        if (node->upstream == host)
            sim_fail(host->sim, "%s was told to replicate itself", host->name);
        return STATUS_OK;
    case REQUEST_SWAP:
        return begin_swap(host, request);
    case REQUEST_PAUSE:
    case REQUEST_UNPAUSE:
        node->paused_until = host->sim->now + request->duration;
        return STATUS_OK;
    case REQUEST_ABORT_SWAP:
        node->swap_target = NULL;
        return STATUS_OK;
    default:
        sim_fail(host->sim, "%s got an order that it had not offered to understand", host->name);
        return STATUS_FAILED;
    }
}

static void release(struct host *host)
{
    mem_free(host->state);
}

static const struct model model = {
    .start = start, .release = release, .timer = on_timer, .report = report, .obey = obey};

static void populate(struct sim *sim)
{
    for (int64_t count = sim_random(sim, 2, 4); count > 0; count--) {
        struct plain_node *node = mem_zalloc(sizeof *node);
        node->upstream = sim->node_count ? sim->nodes[0] : NULL;
        node->priority = sim_chance(sim, 80) ? 100 : sim_random(sim, 1, 200);
        sim_add_host(sim, HOST_NODE, &model, node);
    }
}

static bool may_lose_data(struct host *host)
{
    for (size_t i = 0; i < host->sim->node_count; i++)
        if (host->sim->nodes[i] != host && ((const struct plain_node *)host->sim->nodes[i]->state)->has_data)
            return true;
    return false;
}

static bool can_fail_over(struct sim *sim, struct host *primary)
{
    (void)primary;
    return sim->node_count > 1;
}

WORLD(plain, .populate = populate, .may_lose_data = may_lose_data, .can_fail_over = can_fail_over)
