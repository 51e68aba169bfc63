/* The faults of a run, chosen by its seed. Each ends by itself or when the run turns calm. */
#include "sim/engine.h"

static struct host *any_sentinel(struct sim *sim)
{
    return sim->sentinels[sim_random(sim, 0, (int64_t)sim->sentinel_count - 1)];
}

static struct host *any_node(struct sim *sim)
{
    return sim->nodes[sim_random(sim, 0, (int64_t)sim->node_count - 1)];
}

/* Most of what is worth testing begins with the loss of the primary. */
static struct host *any_victim(struct sim *sim)
{
    struct host *sentinel = any_sentinel(sim);
    struct host *primary = sim_primary_named_by(sentinel);
    if (primary && sim_chance(sim, 45))
        return primary;
    return sim_chance(sim, 55) ? sentinel : any_node(sim);
}

static int64_t any_duration(struct sim *sim)
{
    return sim_chance(sim, 30) ? sim_random(sim, 1, 100) : sim_random(sim, 100, 4 * sim->down_after + 500);
}

static void restart(struct sim *sim, struct host *host)
{
    if (host->is_up || host->is_retired)
        return;
    const struct world *world = sim->world;
    sim_start(host, host->kind == HOST_NODE && world->may_lose_data && sim_chance(sim, 30) &&
                        world->may_lose_data(host));
}

static void resume(struct sim *sim, struct host *host)
{
    (void)sim;
    sim_resume(host);
}

static void crash_someone(struct sim *sim)
{
    struct host *host = any_victim(sim);
    sim_crash(host, sim_chance(sim, 30));
    sim_call_later(sim, any_duration(sim), restart, host);
}

static void pause_someone(struct sim *sim)
{
    struct host *host = any_victim(sim);
    sim_pause(host);
    sim_call_later(sim, sim_chance(sim, 20) ? sim_random(sim, 2000, 3000) : any_duration(sim), resume, host);
}

static void heal(struct sim *sim, struct host *unused)
{
    (void)unused;
    if (sim->is_tracing)
        sim_print(sim, "net", "heals");
    memset(sim->engine->cuts, 0, sizeof sim->engine->cuts);
    network_retransmit(sim);
}

static void partition(struct sim *sim)
{
    const struct host *victim = any_victim(sim);
    int share = sim_chance(sim, 40) ? 0 : 40;
    bool is_inside[SIM_MAX_HOSTS] = {0};
    for (size_t i = 0; i < sim->host_count; i++)
        is_inside[i] = i == victim->index || sim_chance(sim, sim->hosts[i].kind == HOST_CLIENT ? 50 : share);
    bool blocks_out = sim_chance(sim, 80);
    bool blocks_in = !blocks_out || sim_chance(sim, 75);
    for (size_t i = 0; i < sim->host_count; i++) {
        if (!is_inside[i])
            continue;
        TRACE(&sim->hosts[i], "is in a partition that %s%s", blocks_out ? "nothing leaves" : "nothing enters",
              blocks_out && blocks_in ? " or enters" : "");
        for (size_t j = 0; j < sim->host_count; j++) {
            sim->engine->cuts[i][j] |= !is_inside[j] && blocks_out;
            sim->engine->cuts[j][i] |= !is_inside[j] && blocks_in;
        }
    }
    sim_call_later(sim, any_duration(sim), heal, NULL);
}

/* Single paths fail, so that two who both reach a third may not reach each other. */
static void cut_paths(struct sim *sim)
{
    for (int64_t count = sim_random(sim, 1, 2 * (int64_t)sim->sentinel_count); count > 0; count--) {
        struct host *from = any_victim(sim);
        struct host *to = any_victim(sim);
        TRACE(from, "cannot send to %s", to->name);
        sim->engine->cuts[from->index][to->index] = 1;
    }
    sim_call_later(sim, any_duration(sim), heal, NULL);
}

static void change_network(struct sim *sim)
{
    sim->engine->latency = sim_chance(sim, 50) ? sim_random(sim, 1, 5) : sim_random(sim, 20, 150);
    sim->engine->loss_percent = sim_chance(sim, 50) ? 0 : (int)sim_random(sim, 1, 15);
    if (sim->is_tracing)
        sim_print(sim, "net", "delays up to %d ms and loses %d%%", (int)sim->engine->latency,
                  sim->engine->loss_percent);
}

static void reset_connections(struct sim *sim)
{
    struct host *host = any_victim(sim);
    TRACE(host, "has connections reset");
    for (struct wire *wire = host->wires; wire; wire = wire->next_of[wire_side(wire, host)])
        if (sim_chance(sim, 60))
            network_reset(wire);
}

static void mend_disk(struct sim *sim, struct host *host)
{
    (void)sim;
    sentinel_set_disk(host, false, HEALTHY_DISK_MS);
}

static void break_disk(struct sim *sim)
{
    struct host *host = any_sentinel(sim);
    bool fails = sim_chance(sim, 60);
    TRACE(host, "has a %s disk", fails ? "failing" : "slow");
    sentinel_set_disk(host, fails, fails ? HEALTHY_DISK_MS : 400);
    sim_call_later(sim, 2 * any_duration(sim), mend_disk, host);
}

static void ask_for_failover(struct sim *sim)
{
    struct host *sentinel = any_sentinel(sim);
    if (sim_request_failover(sentinel, sim_chance(sim, 30) ? any_node(sim) : NULL, false))
        sim_count("planned failovers");
}

static void disturb_world(struct sim *sim)
{
    if (sim->world->disturb)
        sim->world->disturb(sim);
}

static void inject(struct sim *sim, struct host *unused)
{
    static const struct {
        int weight;
        void (*inject)(struct sim *sim);
    } faults[] = {{26, crash_someone}, {12, pause_someone},   {18, partition},
                  {8, cut_paths},      {8, change_network},   {4, reset_connections},
                  {8, break_disk},     {6, ask_for_failover}, {10, disturb_world}};
    if (!sim->engine->has_faults)
        return;
    size_t chosen = 0;
    for (int64_t lot = sim_random(sim, 0, 99); lot >= faults[chosen].weight; chosen++)
        lot -= faults[chosen].weight;
    faults[chosen].inject(sim);
    sim_call_later(sim, sim_random(sim, 0, sim_chance(sim, 30) ? 30 : 2 * sim->down_after), inject, unused);
}

static void strike(struct sim *sim, struct host *host)
{
    if (!sim->engine->has_faults)
        return;
    sim_count("sentinels killed at a vote or an order");
    sim_crash(host, false);
    sim_call_later(sim, sim_chance(sim, 70) ? sim_random(sim, 0, 10) : any_duration(sim), restart, host);
}

void faults_ambush(struct host *sentinel)
{
    struct sim *sim = sentinel->sim;
    if (sim->engine->has_faults && sim_chance(sim, sim->engine->ambush_percent))
        sim_call_later(sim, 0, strike, sentinel);
}

void faults_begin(struct sim *sim)
{
    sim->engine->has_faults = true;
    sim->engine->ambush_percent = sim_chance(sim, 50) ? 0 : (int)sim_random(sim, 3, 25);
    if (sim_chance(sim, 30))
        change_network(sim);
    inject(sim, NULL);
}

void faults_end(struct sim *sim)
{
    if (sim->is_tracing)
        sim_print(sim, "---", "faults end");
    sim->engine->has_faults = false;
    sim->is_calm = true;
    sim->engine->latency = 2;
    sim->engine->loss_percent = 0;
    heal(sim, NULL);
    for (size_t i = 0; i < sim->sentinel_count; i++)
        mend_disk(sim, sim->sentinels[i]);
    for (size_t i = 0; i < sim->host_count; i++) {
        sim_resume(&sim->hosts[i]);
        restart(sim, &sim->hosts[i]);
    }
}
