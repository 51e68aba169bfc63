/* The promises that sentinels make, checked from outside. */
#include "sim/engine.h"

static uint8_t number_of(const struct host *host)
{
    return (uint8_t)(host->index + 1);
}

static bool fits_ledger(struct sim *sim, int64_t epoch)
{
    if (epoch >= LEDGER_EPOCHS)
        sim_fail(sim, "the epoch has run away to %d", (int)epoch);
    return epoch < LEDGER_EPOCHS;
}

/* Returns whoever else the entry names already, or NULL. */
static const struct host *record(struct sim *sim, uint8_t *entry, const struct host *host)
{
    if (*entry && *entry != number_of(host))
        return &sim->hosts[*entry - 1];
    *entry = number_of(host);
    return NULL;
}

void check_vote(struct host *voter, int64_t epoch, const struct hex_id *candidate)
{
    struct sim *sim = voter->sim;
    for (size_t i = 0; i < sim->sentinel_count && fits_ledger(sim, epoch); i++) {
        const struct host *chosen = sim->sentinels[i];
        if (!hex_id_equal(&chosen->sentinel_id, candidate))
            continue;
        const struct host *other = record(sim, &sim->engine->ledger.vote[voter->index][epoch], chosen);
        if (other)
            sim_fail(sim, "%s voted twice in epoch %d: for %s and for %s", voter->name, (int)epoch,
                     other->name, chosen->name);
    }
}

void check_restart(struct host *sentinel, const struct watch *watch)
{
    const uint8_t *votes = sentinel->sim->engine->ledger.vote[sentinel->index];
    for (int64_t epoch = watch->vote.epoch + 1; epoch < LEDGER_EPOCHS; epoch++)
        if (votes[epoch])
            sim_fail(sentinel->sim, "%s restarted without its vote in epoch %d", sentinel->name, (int)epoch);
}

void check_leader(struct host *leader, const struct watch *watch)
{
    struct sim *sim = leader->sim;
    struct ledger *ledger = &sim->engine->ledger;
    int64_t epoch = watch->failover.epoch;
    check_vote(leader, epoch, &leader->sentinel_id);
    if (!fits_ledger(sim, epoch))
        return;
    if (watch->failover.is_unelected && watch->failover.plan.exists) {
        ledger->is_forced[epoch] = true;
        return;
    }
    sim_count("elections won");
    if (ledger->leader[epoch])
        sim_fail(sim, "two leaders in epoch %d: %s and %s", (int)epoch,
                 sim->hosts[ledger->leader[epoch] - 1].name, leader->name);
    ledger->leader[epoch] = number_of(leader);
}

void check_configuration(struct host *sentinel, const struct watch *watch)
{
    struct sim *sim = sentinel->sim;
    struct ledger *ledger = &sim->engine->ledger;
    if (!fits_ledger(sim, watch->config_epoch) || ledger->is_forced[watch->config_epoch])
        return;
    const struct host *primary = sim_primary_named_by(sentinel);
    const struct host *other = record(sim, &ledger->primary[watch->config_epoch], primary);
    if (other)
        sim_fail(sim, "two primaries in epoch %d: %s and %s", (int)watch->config_epoch, other->name,
                 primary->name);
}

static bool is_in_place(struct host *node, const struct host *primary)
{
    static struct report_box box;
    box.report = (struct node_report){.replicas = box.replicas};
    node->model->report(node, &box);
    if (node == primary)
        return box.report.role == ROLE_PRIMARY && !box.report.loading && !box.report.unconfirmed;
    return box.report.role == ROLE_REPLICA && box.report.link_up &&
           box.report.upstream.port == primary->address.port;
}

struct host *check_agreement(struct sim *sim)
{
    struct host *primary = NULL;
    int64_t epoch = 0;
    for (size_t i = 0; i < sim->sentinel_count; i++) {
        const struct watch *watch = sentinel_watch_of(sim->sentinels[i]);
        if (!watch)
            continue;
        struct host *named = sim_primary_named_by(sim->sentinels[i]);
        if ((primary && (named != primary || watch->config_epoch != epoch)) ||
            watch->primary->member.is_down || watch->failover.state != FAILOVER_NONE ||
            watch->failover.plan.exists)
            return NULL;
        primary = named;
        epoch = watch->config_epoch;
    }
    if (!primary || !primary->is_up)
        return NULL;
    for (size_t i = 0; i < sim->node_count; i++)
        if (sim->nodes[i]->is_up && !is_in_place(sim->nodes[i], primary))
            return NULL;
    return !sim->world->is_settled || sim->world->is_settled(sim, primary) ? primary : NULL;
}

bool check_discovery(struct sim *sim)
{
    size_t running = 0;
    for (size_t i = 0; i < sim->node_count; i++)
        running += sim->nodes[i]->is_up;
    for (size_t i = 0; i < sim->sentinel_count; i++) {
        const struct watch *watch = sentinel_watch_of(sim->sentinels[i]);
        if (watch->node_count < running || watch->peer_count + 1 != sim->sentinel_count ||
            !sentinel_has_saved(sim->sentinels[i]))
            return false;
    }
    return true;
}
