/* Faults aimed at the moments that matter to synchronous mode, which chance alone seldom hits: copies that
 * differ when a failover begins, and a second failure right after a promotion or a change of the roster. */
#include "sim/engine.h"
#include "sim/redoubt.h"

static void mend_paths(struct sim *sim, struct host *host)
{
    TRACE(host, "reaches everybody again");
    for (size_t i = 0; i < sim->host_count; i++)
        sim->engine->cuts[host->index][i] = 0;
    network_retransmit(sim);
}

static void cut(struct host *from, const struct host *to)
{
    TRACE(from, "cannot send to %s", to->name);
    from->sim->engine->cuts[from->index][to->index] = 1;
}

static void come_back(struct sim *sim, struct host *host)
{
    if (!host->is_up && !host->is_retired)
        sim_start(host, sim_chance(sim, 50) && sim->world->may_lose_data(host));
}

static void cut_off(struct sim *sim, struct host *host)
{
    for (size_t i = 0; i < sim->node_count; i++)
        if (sim->nodes[i] != host && sim_chance(sim, 50))
            cut(host, sim->nodes[i]);
    if (sim_chance(sim, 50)) {
        for (size_t i = 0; i < sim->sentinel_count; i++)
            cut(host, sim->sentinels[i]);
    }
    sim_call_later(sim, sim_random(sim, 1, 3 * sim->down_after), mend_paths, host);
}

static void kill_briefly(struct sim *sim, struct host *host)
{
    if (!sim->engine->has_faults)
        return;
    sim_crash(host, sim_chance(sim, 50));
    sim_call_later(sim, sim_random(sim, 0, sim_chance(sim, 50) ? 50 : 2 * sim->down_after), come_back, host);
}

void redoubt_ambush(struct host *primary)
{
    struct sim *sim = primary->sim;
    if (!sim->engine->has_faults || !sim_chance(sim, group_of(primary)->ambush_percent))
        return;
    sim_count("ambushes of a primary");
    cut_off(sim, primary);
    if (sim_chance(sim, 40))
        sim_call_later(sim, sim_random(sim, 0, 300), kill_briefly, primary);
    if (sim_chance(sim, 40))
        sim_call_later(sim, sim_random(sim, 0, sim->down_after), kill_briefly,
                       sim->nodes[rng_below(&sim->rng, sim->node_count)]);
}
