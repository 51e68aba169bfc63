/* One run: the group forms, suffers faults, must settle, and must then survive the loss of its primary. */
#include "sim/engine.h"

#include "base/mem.h"

enum {
    STEP_MS = 20,
    DISCOVERY_BOUND_MS = 2000,
    FORMING_BOUND_MS = 5000,
    SETTLING_BOUND_MS = 15000,
    /* Longer than the wait before any late order, retransmission or retry. */
    STEADY_MS = 700,
    FAILOVER_BOUND_MS = 700,
};

static void create_group(struct sim *sim)
{
    sim->down_after = sim_random(sim, 3, 9) * 100;
    sim->engine->latency = 2;
    sim->world->populate(sim);
    int64_t count = sim_chance(sim, 50) ? 3 : sim_random(sim, 4, SIM_MAX_SENTINELS);
    sim->engine->quorum = sim_chance(sim, 60) ? count / 2 + 1 : sim_random(sim, 1, count);
    sentinels_add(sim, (size_t)count, sim_chance(sim, 70));
    if (sim->is_tracing)
        sim_print(sim, "---", "%zu nodes, %zu sentinels, quorum %d, down after %d ms", sim->node_count,
                  sim->sentinel_count, (int)sim->engine->quorum, (int)sim->down_after);
    for (size_t i = 0; i < sim->host_count; i++)
        if (!sim->hosts[i].is_up && !sim->hosts[i].is_retired)
            sim_start(&sim->hosts[i], false);
}

static void form(struct sim *sim)
{
    while (!sim->failure[0] && !check_discovery(sim)) {
        sim_run_for(sim, STEP_MS);
        if (sim->now > DISCOVERY_BOUND_MS)
            sim_fail(sim, "the group was not discovered in time");
    }
    while (!sim->failure[0] && sim->world->is_formed && !sim->world->is_formed(sim)) {
        sim_run_for(sim, STEP_MS);
        if (sim->now > FORMING_BOUND_MS)
            sim_fail(sim, "the group did not form in time");
    }
}

static bool is_any_sentinel_tilted(const struct sim *sim)
{
    for (size_t i = 0; i < sim->sentinel_count; i++)
        if (sentinel_watch_of(sim->sentinels[i])->sentinel->is_tilted)
            return true;
    return false;
}

/* Returns the primary, and sets `time` to how long agreement took. */
static struct host *settle(struct sim *sim, int64_t steady_for, int64_t *time)
{
    int64_t start = sim->now;
    struct host *primary = NULL;
    int64_t agreed_at = start;
    while (!sim->failure[0] &&
           (!primary || sim->now - agreed_at < steady_for || is_any_sentinel_tilted(sim))) {
        sim_run_for(sim, STEP_MS);
        struct host *agreed = check_agreement(sim);
        if (!agreed || agreed != primary)
            agreed_at = sim->now;
        primary = agreed;
        if (agreed_at - start > SETTLING_BOUND_MS)
            sim_fail(sim, "no agreement on one primary within %d ms", SETTLING_BOUND_MS);
    }
    *time = agreed_at - start;
    return primary;
}

static bool has_new_primary(const struct sim *sim, const struct host *old)
{
    for (size_t i = 0; i < sim->sentinel_count; i++)
        if (sim_primary_named_by(sim->sentinels[i]) == old)
            return false;
    return true;
}

static int64_t time_failover(struct sim *sim, struct host *primary)
{
    sim_crash(primary, false);
    primary->is_retired = true;
    int64_t start = sim->now + sim->down_after;
    sim_run_for(sim, sim->down_after);
    while (!sim->failure[0] && !has_new_primary(sim, primary)) {
        sim_run_for(sim, 1);
        if (sim->now - start > FAILOVER_BOUND_MS)
            sim_fail(sim, "no new primary within %d ms of down-after", FAILOVER_BOUND_MS);
    }
    return sim->now - start;
}

static void play(struct sim *sim, struct run_result *result)
{
    const struct world *world = sim->world;
    create_group(sim);
    form(sim);
    if (sim->failure[0])
        return;
    faults_begin(sim);
    sim_run_for(sim, sim_random(sim, 3, 9) * sim->down_after);
    if (sim->failure[0])
        return;
    faults_end(sim);
    struct host *primary = settle(sim, STEADY_MS, &result->settling_ms);
    if (!sim->failure[0] && world->can_fail_over && sim_chance(sim, 30) &&
        world->can_fail_over(sim, primary)) {
        int64_t unused;
        result->failover_ms = time_failover(sim, primary);
        primary = settle(sim, 0, &unused);
    }
    if (!sim->failure[0] && world->conclude)
        world->conclude(sim, primary);
}

static void release(struct sim *sim)
{
    for (size_t i = 0; i < sim->host_count; i++) {
        event_free_all(sim->hosts[i].held);
        if (sim->hosts[i].model->release)
            sim->hosts[i].model->release(&sim->hosts[i]);
    }
    if (sim->world->release)
        sim->world->release(sim);
    for (size_t slot = 0; slot < WHEEL_SLOTS; slot++)
        event_free_all(sim->engine->first[slot]);
    network_release(sim);
    mem_free(sim->engine);
    mem_free(sim);
}

void sim_run(const struct world *world, uint64_t seed, struct run_options options, struct run_result *result)
{
    struct sim *sim = mem_zalloc(sizeof *sim);
    sim->seed = seed;
    sim->rng = rng_seeded(seed);
    sim->world = world;
    sim->is_tracing = options.is_tracing;
    sim->engine = mem_zalloc(sizeof *sim->engine);
    sim->engine->disks_lie = options.disks_lie;
    *result = (struct run_result){.failover_ms = -1};
    play(sim, result);
    memcpy(result->failure, sim->failure, sizeof result->failure);
    release(sim);
}
