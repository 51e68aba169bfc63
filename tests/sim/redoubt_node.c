/* A data node's life and roles, and its side of the sentinels' orders. */
#include "base/mem.h"
#include "sim/redoubt.h"

enum { TICK_MS = 200, HANDSHAKE_TIMEOUT_MS = 5000, ROLE_CONFIRM_MS = 10000, FAILED_SAVE_PERCENT = 3 };

struct roster_member redoubt_member(const struct host *host, uint64_t node)
{
    struct roster_member member = {.id = node, .port = host->address.port};
    memcpy(member.host, host->address.host, strlen(host->address.host));
    return member;
}

static struct replication_id new_id(struct sim *sim)
{
    struct replication_id id;
    memcpy(id.text, sim_random_id(sim).text, sizeof id.text);
    return id;
}

static void fork_lineage(struct host *host)
{
    struct saved_data *data = &process_of(host)->data;
    struct replication_id id = new_id(host->sim);
    lineage_fork(&data->lineage, &id, data->tip->offset);
}

static bool save_pledge(void *context, const struct pledge *pledge, struct error *error)
{
    struct host *host = context;
    if (!host->sim->is_calm && sim_chance(host->sim, FAILED_SAVE_PERCENT)) {
        TRACE(host, "fails to save its state");
        return error_set(error, "disk error");
    }
    node_of(host)->pledge = *pledge;
    return true;
}

static void take_lead(struct host *host, bool announce)
{
    struct redoubt_process *process = process_of(host);
    node_of(host)->upstream = NULL;
    process->swap_target = NULL;
    process->unconfirmed_until = 0;
    link_drop(host);
    link_drop_replicas(host, NULL);
    fork_lineage(host);
    primary_begin(host, announce);
}

void redoubt_lead_alone(struct host *host)
{
    standing_lead_alone(&process_of(host)->standing);
    take_lead(host, false);
}

void redoubt_follow(struct host *host, struct host *upstream, enum link_reason reason)
{
    struct redoubt_process *process = process_of(host);
    if (upstream == host) {
        sim_fail(host->sim, "%s was told to replicate itself", host->name);
        return;
    }
    if (!node_of(host)->upstream) {
        standing_step_down(&process->standing);
        primary_close_held(host, INT64_MAX);
        link_drop_replicas(host, NULL);
        process->has_synced = process->data.tip->parent != NULL;
    }
    link_drop(host);
    node_of(host)->upstream = upstream;
    process->reason = reason;
    process->is_commanded = true;
    process->unconfirmed_until = 0;
    link_connect(host);
}

static void crash(struct host *host)
{
    node_of(host)->was_witness = process_of(host)->standing.witness;
}

static void start(struct host *host, bool without_data)
{
    struct redoubt_node *node = host->state;
    struct redoubt_process *process = &node->process;
    struct redoubt_group *group = group_of(host);
    struct sim *sim = host->sim;
    struct saved_data data = process->data;
    if (without_data && node->loses_disk)
        node->pledge = (struct pledge){0};
    if (without_data)
        data = node->older = node->loses_disk || sim_chance(sim, 50) ? (struct saved_data){0} : node->older;
    if (without_data)
        sim_count(node->loses_disk ? "restarts with a new disk" : "restarts with old data or none");

    memset(process, 0, sizeof *process);
    process->has_synced = data.tip && data.tip->parent;
    process->data = data.tip ? (struct saved_data){data.tip, {.id = data.lineage.id}}
                             : (struct saved_data){&group->history.empty, {.id = new_id(sim)}};
    struct standing *standing = &process->standing;
    standing->save = save_pledge;
    standing->context = host;
    standing->rng = rng_seeded(rng_next(&sim->rng));
    standing->wanted = node->wanted;
    standing_start(standing, node->pledge.managed ? &node->pledge : NULL, process->data.tip->era,
                   node->was_witness && !without_data, !node->upstream);
    standing->witness |= group->bug == PLANT_RESTARTED_WITNESS && standing->pledge.bound;
    TRACE(host, "is node %016llx, at %d of epoch %d%s", (unsigned long long)standing->pledge.node,
          (int)process->data.tip->offset, (int)standing->era.epoch, standing->witness ? ", a witness" : "");

    if (!node->upstream) {
        if (standing->leading)
            fork_lineage(host);
        if (standing->leading && standing->pledge.managed)
            process->unconfirmed_until = sim->now + ROLE_CONFIRM_MS;
        primary_begin(host, false);
    }
    link_connect(host);
    sim_timer(host, sim_random(sim, 1, TICK_MS), TIMER_TICK);
}

static void on_timer(struct host *host, int tag)
{
    struct redoubt_process *process = process_of(host);
    if (tag == TIMER_CONNECT) {
        link_connect(host);
        return;
    }
    sim_timer(host, TICK_MS, TIMER_TICK);
    struct error error;
    standing_ensure_saved(&process->standing, &error);
    if (sim_chance(host->sim, 10))
        node_of(host)->older = process->data;
    if (!node_of(host)->upstream && host->sim->now >= process->swap_deadline)
        process->swap_target = NULL;
    if (process->link_state == LINK_CONNECTING &&
        host->sim->now - process->connecting_since > HANDSHAKE_TIMEOUT_MS)
        link_closed(host, process->link);
    if (!node_of(host)->upstream && sim_chance(host->sim, 10))
        redoubt_ambush(host);
    link_acknowledge(host);
    primary_end_turn(host, true);
}

static void on_received(struct host *host, struct wire *wire, const void *bytes, size_t size)
{
    (void)size;
    const struct message *message = bytes;
    if (message->kind == MESSAGE_WRITE || message->kind == MESSAGE_READ)
        primary_serve_client(host, wire, message);
    else
        link_received(host, wire, message);
}

static void report(struct host *host, struct report_box *box)
{
    const struct redoubt_node *node = host->state;
    const struct redoubt_process *process = &node->process;
    struct node_report *report = &box->report;
    report->role = node->upstream ? ROLE_REPLICA : ROLE_PRIMARY;
    memcpy(report->history.text, process->data.lineage.id.text, sizeof report->history.text);
    memcpy(report->earlier_history.text, process->data.lineage.parent.text, sizeof report->history.text);
    report->offset = process->data.tip->offset;
    report->swapping = process->swap_target != NULL;
    report->priority = node->priority;
    report->unconfirmed = host->sim->now < process->unconfirmed_until;
    for (size_t i = 0; i < MOST_DOWNSTREAM && report->replica_count < SIM_MAX_NODES; i++)
        if (process->replicas[i].is_attached)
            box->replicas[report->replica_count++] = process->replicas[i].wire->ends[0]->address;

    standing_report(&process->standing, report->offset, &box->sync);
    report->sync = &box->sync;
    if (group_of(host)->bug == PLANT_OFFSETS_ONLY && box->sync.primary == 0)
        box->sync.position.epoch = 0;
    if (!node->upstream)
        return;
    report->upstream = node->upstream->address;
    report->link_up = process->link_state == LINK_UP;
    report->link_down_ms = process->was_linked ? (host->sim->now - process->link_down_at) / 1000 * 1000 : -1;
    report->syncing = process->link_state == LINK_TRANSFER;
    report->never_synced = !process->has_synced;
    report->refuses_sync = process->is_refusing;
}

static bool fence(struct host *host, const struct request *request)
{
    struct standing *standing = &process_of(host)->standing;
    struct error error;
    enum order_result result = standing_fence(standing, (uint64_t)request->epoch, request->leader, &error);
    if (result == ORDER_TAKEN)
        TRACE(host, "is fenced at %d of epoch %d%s", (int)process_of(host)->data.tip->offset,
              (int)standing->era.epoch, standing->witness ? "" : ", no witness");
    if (result == ORDER_TAKEN && group_of(host)->bug != PLANT_NO_FENCE)
        link_drop(host);
    return result != ORDER_REFUSED;
}

static bool promote(struct host *host, const struct request *request)
{
    struct error error;
    enum order_result result = standing_promote(&process_of(host)->standing, (uint64_t)request->epoch,
                                                request->leader, request->force, &error);
    if (result == ORDER_TAKEN) {
        sim_count(request->force ? "forced promotions" : "fenced promotions");
        group_of(host)->is_forced |= request->force;
        take_lead(host, true);
    }
    return result != ORDER_REFUSED;
}

static bool follow(struct host *host, const struct request *request)
{
    const struct redoubt_process *process = process_of(host);
    struct host *target = sim_host_at(host->sim, request->target);
    enum link_reason reason = request->kind == REQUEST_HAND_OVER ? LINK_HANDOVER : LINK_ORDINARY;
    struct error error;
    if (!standing_may_follow(&process->standing, (uint64_t)request->epoch, reason == LINK_HANDOVER, &error))
        return false;
    if (reason == LINK_HANDOVER)
        sim_count("hand-overs");
    if (node_of(host)->upstream != target || process->reason != reason || process->link_state == LINK_DOWN)
        redoubt_follow(host, target, reason);
    return true;
}

/* REPLICAOF */
static bool change_role(struct host *host, struct host *target)
{
    struct redoubt_process *process = process_of(host);
    if (standing_is_bound(&process->standing))
        return false;
    if (!target && node_of(host)->upstream)
        redoubt_lead_alone(host);
    else if (target && (target != node_of(host)->upstream || process->link_state < LINK_TRANSFER))
        redoubt_follow(host, target, LINK_OVERRIDE);
    process->unconfirmed_until = 0;
    return true;
}

/* FAILOVER TO */
static bool begin_swap(struct host *host, const struct request *request)
{
    struct redoubt_process *process = process_of(host);
    struct host *target = sim_host_at(host->sim, request->target);
    if (node_of(host)->upstream || standing_is_bound(&process->standing))
        return false;
    for (size_t i = 0; i < MOST_DOWNSTREAM; i++)
        if (process->replicas[i].is_attached && process->replicas[i].wire->ends[0] == target)
            process->swap_target = target;
    process->swap_deadline = host->sim->now + request->duration;
    return process->swap_target != NULL;
}

static bool change_standing(struct host *host, const struct request *request)
{
    switch (request->kind) {
    case REQUEST_FENCE:
        return fence(host, request);
    case REQUEST_PROMOTE:
        return promote(host, request);
    case REQUEST_FOLLOW:
    case REQUEST_HAND_OVER:
        return follow(host, request);
    case REQUEST_SWAP:
        return begin_swap(host, request);
    case REQUEST_BECOME_PRIMARY:
        return change_role(host, NULL);
    case REQUEST_BECOME_REPLICA:
        return change_role(host, sim_host_at(host->sim, request->target));
    default:
        return false;
    }
}

static enum reply_status obey(struct host *host, const struct request *request)
{
    struct redoubt_process *process = process_of(host);
    if (request->kind == REQUEST_WATCH) {
        standing_set_managed(&process->standing, true);
    } else if (request->kind == REQUEST_CONFIRM) {
        process->unconfirmed_until = 0;
    } else if (request->kind == REQUEST_PAUSE || request->kind == REQUEST_UNPAUSE) {
        process->paused_until = request->kind == REQUEST_PAUSE ? host->sim->now + request->duration : 0;
    } else if (request->kind == REQUEST_ABORT_SWAP) {
        if (process->swap_target && node_of(host)->upstream)
            redoubt_lead_alone(host);
        process->swap_target = NULL;
    } else if (request->kind != REQUEST_PING && (process->swap_target || !change_standing(host, request))) {
        return STATUS_FAILED;
    }
    return STATUS_OK;
}

static void release(struct host *host)
{
    mem_free(host->state);
}

const struct model redoubt_node_model = {.start = start,
                                         .crash = crash,
                                         .release = release,
                                         .timer = on_timer,
                                         .connected = link_connected,
                                         .received = on_received,
                                         .closed = link_closed,
                                         .report = report,
                                         .obey = obey};
