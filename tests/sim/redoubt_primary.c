/* A data node as a primary: it runs clients' commands at once, and holds their replies. */
#include "sim/redoubt.h"

enum { SYNC_TIMEOUT_MS = 1500 };

static void write_era(struct host *host)
{
    struct redoubt_process *process = process_of(host);
    if (host->sim->is_tracing) {
        struct buffer text = {0};
        era_format(&process->standing.era, &text);
        TRACE(host, "writes at %d: %s", (int)process->data.tip->offset, buffer_text(&text));
        buffer_release(&text);
    }
    redoubt_ambush(host);
    link_append(host,
                history_add_record(&group_of(host)->history, process->data.tip, &process->standing.era));
    process->commit.record_end = process->data.tip->offset;
}

void primary_begin(struct host *host, bool announce)
{
    struct redoubt_process *process = process_of(host);
    if (announce)
        write_era(host);
    commit_start(&process->commit, process->data.tip->offset, host->sim->now);
}

static void update_roster(struct host *host)
{
    struct redoubt_process *process = process_of(host);
    struct roster_member self = redoubt_member(host, process->standing.pledge.node);
    struct era record;
    while (commit_plan_record(&process->commit, &process->standing, &self, host->sim->now, &record)) {
        if (roster_is_changing(&process->standing.era.roster) && !roster_is_changing(&record.roster))
            sim_count("roster changes");
        standing_take_era(&process->standing, &record);
        write_era(host);
    }
}

static void answer(struct host *host, const struct held_reply *reply)
{
    struct redoubt_group *group = group_of(host);
    if (node_of(host)->wanted > 0 && !group->is_forced)
        history_show(&group->history, host, reply->tip);
    group->acknowledged_at = host->sim->now;
    send_message(host, reply->wire, (struct message){.kind = MESSAGE_DONE});
}

static void forget_held(struct redoubt_process *process, size_t count)
{
    process->held_count -= count;
    memmove(process->held, process->held + count, process->held_count * sizeof *process->held);
}

void primary_close_held(struct host *host, int64_t latest)
{
    struct redoubt_process *process = process_of(host);
    size_t count = 0;
    for (; count < process->held_count && process->held[count].since <= latest; count++)
        sim_close(host, process->held[count].wire);
    forget_held(process, count);
}

void primary_end_turn(struct host *host, bool reviews_roster)
{
    struct redoubt_process *process = process_of(host);
    struct commit *commit = &process->commit;
    if (node_of(host)->upstream)
        return;
    if (node_of(host)->wanted > 0 && !roster_exists(&process->standing.era.roster))
        update_roster(host);
    int64_t before = commit->offset;
    commit_advance(commit, &process->standing, process->data.tip->offset);
    reviews_roster |= before < commit->record_end && commit->offset >= commit->record_end;
    if (reviews_roster && node_of(host)->wanted > 0 && host->sim->now >= process->paused_until)
        update_roster(host);

    size_t count = 0;
    for (; count < process->held_count && process->held[count].tip->offset <= commit->offset; count++)
        answer(host, &process->held[count]);
    forget_held(process, count);
    primary_close_held(host, host->sim->now - SYNC_TIMEOUT_MS);
}

void primary_serve_client(struct host *host, struct wire *wire, const struct message *message)
{
    struct redoubt_process *process = process_of(host);
    int64_t now = host->sim->now;
    bool writes = message->kind == MESSAGE_WRITE;
    /* A write that waits has no effect yet, so the client's next one stands for it. */
    if (writes && (now < process->paused_until || now < process->unconfirmed_until || process->swap_target))
        return;
    if (node_of(host)->upstream || process->held_count == MOST_HELD ||
        (writes && !commit_can_accept(&process->commit, &process->standing, now))) {
        send_message(host, wire, (struct message){.kind = MESSAGE_REFUSED});
        return;
    }
    if (writes)
        link_append(host, history_add_write(&group_of(host)->history, process->data.tip,
                                            sim_random(host->sim, 30, 300)));
    process->held[process->held_count++] = (struct held_reply){wire, process->data.tip, now};
    primary_end_turn(host, false);
}
