/* Both ends of a replication link between two data nodes. */
#include "sim/redoubt.h"

enum { RETRY_MS = 50, BACKLOG_BYTES = 20000 };

struct greeting {
    struct message message;
    struct hex_id run_id;
    struct sync_report report;
};

static struct downstream *downstream_on(struct host *host, const struct wire *wire)
{
    struct downstream *replicas = process_of(host)->replicas;
    for (size_t i = 0; i < MOST_DOWNSTREAM; i++)
        if (replicas[i].wire == wire)
            return &replicas[i];
    return NULL;
}

static void drop_replica(struct host *host, struct downstream *replica)
{
    if (replica->is_attached)
        commit_forget(&process_of(host)->commit, replica->member.id);
    sim_close(host, replica->wire);
    replica->wire = NULL;
    replica->is_attached = false;
}

void link_drop_replicas(struct host *host, const struct wire *spared)
{
    struct downstream *replicas = process_of(host)->replicas;
    for (size_t i = 0; i < MOST_DOWNSTREAM; i++)
        if (replicas[i].wire && replicas[i].wire != spared)
            drop_replica(host, &replicas[i]);
}

static void send_entry(struct host *host, struct wire *wire, const struct entry *entry)
{
    send_message(host, wire, (struct message){.kind = MESSAGE_ENTRY, .data.tip = entry});
}

void link_append(struct host *host, const struct entry *entry)
{
    struct redoubt_process *process = process_of(host);
    process->data.tip = entry;
    for (size_t i = 0; i < MOST_DOWNSTREAM; i++)
        if (process->replicas[i].is_attached)
            send_entry(host, process->replicas[i].wire, entry);
}

static void greet(struct host *host, struct wire *wire, const struct message *request)
{
    struct redoubt_process *process = process_of(host);
    struct downstream *replica = downstream_on(host, NULL);
    if (!replica) {
        replica = &process->replicas[sim_random(host->sim, 0, MOST_DOWNSTREAM - 1)];
        drop_replica(host, replica);
    }
    *replica = (struct downstream){wire, redoubt_member(wire->ends[0], request->node), false};
    struct greeting greeting;
    greeting.message =
        (struct message){.kind = MESSAGE_GREETING, .data = process->data, .flag = !node_of(host)->upstream};
    greeting.run_id = host->run_id;
    standing_report(&process->standing, process->data.tip->offset, &greeting.report);
    sim_send(host, wire, &greeting, sizeof greeting);
}

static void send_backlog(struct host *host, struct wire *wire, const struct entry *from)
{
    const struct entry *missed[BACKLOG_BYTES / 30 + 1];
    size_t count = 0;
    const struct entry *entry = process_of(host)->data.tip;
    for (; entry->offset > from->offset; entry = entry->parent)
        missed[count++] = entry;
    if (entry != from)
        sim_fail(host->sim, "%s let a replica continue from another history", host->name);
    while (count)
        send_entry(host, wire, missed[--count]);
}

static void serve_psync(struct host *host, struct downstream *replica, const struct message *request)
{
    struct redoubt_process *process = process_of(host);
    const struct saved_data *data = &process->data;
    struct wire *wire = replica->wire;
    if (request->flag && node_of(host)->upstream &&
        replication_id_equal(&request->data.lineage.id, &data->lineage.id)) {
        replica->wire = NULL;
        redoubt_lead_alone(host);
        replica->wire = wire;
    } else if (request->flag || process->swap_target ||
               (node_of(host)->upstream && process->link_state != LINK_UP &&
                (process->standing.pledge.leader == 0 || process->standing.pledge.primary != 0))) {
        drop_replica(host, replica);
        return;
    }
    for (size_t i = 0; i < MOST_DOWNSTREAM; i++)
        if (process->replicas[i].is_attached && process->replicas[i].member.id == replica->member.id)
            drop_replica(host, &process->replicas[i]);
    replica->is_attached = true;

    int64_t end = data->tip->offset;
    if (lineage_refuse_psync(&data->lineage, end - BACKLOG_BYTES, end, &request->data.lineage.id,
                             request->data.tip->offset)) {
        sim_count("full syncs");
        send_message(host, wire, (struct message){.kind = MESSAGE_FULL_SYNC});
        send_message(host, wire, (struct message){.kind = MESSAGE_SNAPSHOT, .data = *data});
    } else {
        send_message(host, wire, (struct message){.kind = MESSAGE_CONTINUE, .data = *data});
        send_backlog(host, wire, request->data.tip);
    }
}

static void hear_replica(struct host *host, struct downstream *replica, const struct message *message)
{
    struct redoubt_process *process = process_of(host);
    if (message->kind == MESSAGE_PSYNC) {
        serve_psync(host, replica, message);
    } else if (!node_of(host)->upstream) {
        bool is_new = !commit_is_present(&process->commit, replica->member.id, host->sim->now);
        commit_confirm(&process->commit, &replica->member, message->data.tip->offset, host->sim->now);
        primary_end_turn(host, is_new);
        if (process->swap_target == replica->wire->ends[0] && message->data.tip == process->data.tip)
            redoubt_follow(host, process->swap_target, LINK_OVERRIDE);
    }
}

void link_connect(struct host *host)
{
    struct redoubt_process *process = process_of(host);
    if (!node_of(host)->upstream || process->link)
        return;
    process->link = sim_connect(host, node_of(host)->upstream);
    process->link_state = LINK_CONNECTING;
    process->connecting_since = host->sim->now;
}

void link_drop(struct host *host)
{
    struct redoubt_process *process = process_of(host);
    if (process->link_state == LINK_UP)
        process->link_down_at = host->sim->now;
    if (process->link)
        sim_close(host, process->link);
    process->link = NULL;
    process->link_state = LINK_DOWN;
    process->is_refusing = false;
    standing_unlink(&process->standing);
    sim_timer(host, RETRY_MS, TIMER_CONNECT);
}

void link_connected(struct host *host, struct wire *wire)
{
    send_message(host, wire,
                 (struct message){.kind = MESSAGE_LINK, .node = process_of(host)->standing.pledge.node});
}

void link_acknowledge(struct host *host)
{
    struct redoubt_process *process = process_of(host);
    if (process->link_state != LINK_UP)
        return;
    standing_advance(&process->standing, process->data.tip->offset);
    if (!process->standing.unsaved)
        send_message(host, process->link,
                     (struct message){.kind = MESSAGE_ACK, .data.tip = process->data.tip});
}

static bool refuses_offer(struct host *host, const struct greeting *greeting)
{
    const struct redoubt_process *process = process_of(host);
    struct full_sync_offer offer = {
        .own_id = process->data.lineage.id,
        .own_offset = process->data.tip->offset,
        .was_linked = process->was_linked,
        .offered = greeting->message.data.lineage,
        .offered_offset = greeting->report.position.offset,
        .same_process = hex_id_equal(&greeting->run_id, &process->linked_run_id),
        .source_is_replica = !greeting->message.flag,
    };
    return !process->is_commanded && process->has_synced && process->standing.pledge.managed &&
           !standing_is_bound(&process->standing) && lineage_offer_loses_data(&offer);
}

static void judge_greeting(struct host *host, const struct greeting *greeting)
{
    struct redoubt_process *process = process_of(host);
    uint64_t introduced_as = process->standing.pledge.node;
    struct link_source source = {&greeting->report, greeting->message.flag, process->reason};
    struct error error;
    if (refuses_offer(host, greeting)) {
        sim_count("refusals of a primary that lost data");
        link_drop(host);
        process->is_refusing = true;
    } else if (!standing_link(&process->standing, &source, process->data.tip->offset, &error) ||
               process->standing.pledge.node != introduced_as) {
        link_drop(host);
    } else {
        process->source_run_id = greeting->run_id;
        send_message(host, process->link,
                     (struct message){
                         .kind = MESSAGE_PSYNC, .data = process->data, .flag = process->swap_target != NULL});
    }
}

static void begin_stream(struct host *host)
{
    struct redoubt_process *process = process_of(host);
    TRACE(host, "follows %s from %d", node_of(host)->upstream->name, (int)process->data.tip->offset);
    process->link_state = LINK_UP;
    process->has_synced = process->was_linked = true;
    process->is_commanded = process->is_refusing = false;
    process->linked_run_id = process->source_run_id;
    process->swap_target = NULL;
    if (process->reason == LINK_OVERRIDE)
        process->reason = LINK_ORDINARY;
}

static void hear_source(struct host *host, const struct message *message)
{
    struct redoubt_process *process = process_of(host);
    const struct entry *entry = message->data.tip;
    if (message->kind == MESSAGE_GREETING) {
        judge_greeting(host, (const struct greeting *)message);
    } else if (message->kind == MESSAGE_FULL_SYNC) {
        process->link_state = LINK_TRANSFER;
        process->swap_target = NULL;
        standing_begin_transfer(&process->standing, process->data.tip->offset);
    } else if (message->kind == MESSAGE_SNAPSHOT) {
        link_drop_replicas(host, NULL);
        process->data = (struct saved_data){entry, {.id = message->data.lineage.id}};
        standing_end_transfer(&process->standing, entry->era, entry->offset);
        begin_stream(host);
    } else if (message->kind == MESSAGE_CONTINUE) {
        if (!replication_id_equal(&process->data.lineage.id, &message->data.lineage.id)) {
            lineage_fork(&process->data.lineage, &message->data.lineage.id, process->data.tip->offset);
            link_drop_replicas(host, NULL);
        }
        begin_stream(host);
    } else {
        link_append(host, entry);
        if (entry->is_record)
            standing_take_era(&process->standing, entry->era);
    }
    link_acknowledge(host);
}

void link_received(struct host *host, struct wire *wire, const struct message *message)
{
    struct downstream *replica = downstream_on(host, wire);
    if (wire == process_of(host)->link)
        hear_source(host, message);
    else if (message->kind == MESSAGE_LINK)
        greet(host, wire, message);
    else if (replica)
        hear_replica(host, replica, message);
}

void link_closed(struct host *host, struct wire *wire)
{
    struct downstream *replica = downstream_on(host, wire);
    if (replica)
        drop_replica(host, replica);
    else if (wire == process_of(host)->link && process_of(host)->swap_target)
        redoubt_lead_alone(host);
    else if (wire == process_of(host)->link)
        link_drop(host);
}
