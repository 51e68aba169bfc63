/* Groups of Redoubt nodes: `synchronous`, in which no write that a reply showed may be lost, and
 * `asynchronous`. Nodes join, leave, and restart with their data, with older data, with none, or on a new
 * disk, and the operator changes K.
 *
 * The group must recover by itself unless it lost more than the promise covers. Then it must refuse until
 * the operator forces a failover. */
#include "base/mem.h"
#include "sim/redoubt.h"

#include <stdlib.h>

enum { MOST_NODES = 5, OPERATOR_PERIOD_MS = 500, FORCE_AFTER_MS = 4000 };

static enum planted_bug planted_bug(void)
{
    static const char *const names[] = {"", "no-fence", "offsets-only", "restarted-witness"};
    const char *name = getenv("SIM_PLANT");
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (!name || strcmp(name, names[i]) == 0)
            return (enum planted_bug)i;
    panic("SIM_PLANT must be no-fence, offsets-only or restarted-witness");
}

static size_t count_active(const struct sim *sim)
{
    size_t count = 0;
    for (size_t i = 0; i < sim->node_count; i++)
        count += !sim->nodes[i]->is_retired;
    return count;
}

/* K + 1 nodes that know nothing of the group would form a new one, which nothing could prevent. */
static size_t count_blank(const struct sim *sim)
{
    size_t count = 0;
    for (size_t i = 0; i < sim->node_count; i++)
        count += !sim->nodes[i]->is_retired && !node_of(sim->nodes[i])->pledge.bound;
    return count;
}

static bool may_add_blank(const struct sim *sim)
{
    size_t blank = count_blank(sim);
    for (size_t i = 0; i < sim->node_count; i++)
        if (blank >= node_of(sim->nodes[i])->wanted)
            return false;
    return true;
}

static const struct host *host_of_member(const struct sim *sim, uint64_t id)
{
    for (size_t i = 0; i < sim->node_count; i++)
        if (!sim->nodes[i]->is_retired && node_of(sim->nodes[i])->pledge.node == id)
            return sim->nodes[i];
    return NULL;
}

static bool can_testify(const struct standing *standing)
{
    return standing->witness && roster_lists(&standing->era.roster, standing->pledge.node);
}

/* Whether the set can still elect a primary and commit, once `victim` has lost its data or is gone. */
static bool set_survives(struct sim *sim, const struct roster_set *set, const struct host *victim,
                         bool is_gone)
{
    size_t damaged = 0;
    size_t replaced = 0;
    size_t departed = 0;
    size_t promotable = 0;
    for (size_t i = 0; i < set->count; i++) {
        const struct host *host = host_of_member(sim, set->members[i].id);
        const struct host *at_address = sim_host_at(sim, (struct address){NULL, set->members[i].port});
        damaged += !host || host == victim || !can_testify(&process_of(host)->standing);
        replaced += !host || (host == victim && is_gone);
        departed += at_address->is_retired;
        promotable += host && !(host == victim && is_gone) && node_of(host)->priority != 0;
    }
    if (set->count > 0 && promotable == 0)
        return false;
    if (set->count == set->copies + 1)
        return damaged <= set->copies && departed == 0;
    return set->count == 0 || (damaged <= set->copies && set->count - replaced > set->copies);
}

static bool group_survives(struct sim *sim, const struct host *victim, bool is_gone)
{
    bool has_roster = false;
    for (size_t i = 0; i < sim->node_count; i++) {
        const struct roster *roster = &process_of(sim->nodes[i])->standing.era.roster;
        if (sim->nodes[i]->is_retired)
            continue;
        if (!set_survives(sim, &roster->current, victim, is_gone) ||
            !set_survives(sim, &roster->next, victim, is_gone))
            return false;
        has_roster |= roster_exists(roster);
    }
    return has_roster || ((const struct redoubt_group *)sim->world_state)->wanted == 0;
}

static bool permits_loss(struct sim *sim, const struct host *victim, bool is_gone)
{
    struct redoubt_group *group = sim->world_state;
    bool survives = group_survives(sim, victim, is_gone);
    group->may_be_stuck |= !survives && group->is_reckless;
    return survives || group->is_reckless;
}

static bool may_lose_data(struct host *host)
{
    struct sim *sim = host->sim;
    struct redoubt_node *node = host->state;
    if (node->wanted > 0) {
        node->loses_disk = sim_chance(sim, 40) && may_add_blank(sim);
        return permits_loss(sim, host, node->loses_disk);
    }
    node->loses_disk = sim_chance(sim, 40);
    for (size_t i = 0; i < sim->node_count; i++)
        if (sim->nodes[i] != host && sim->nodes[i]->is_up && process_of(sim->nodes[i])->has_synced)
            return true;
    return false;
}

static void set_wanted(struct host *host, size_t wanted)
{
    if (node_of(host)->wanted != wanted)
        TRACE(host, "has sync-replicas %zu", wanted);
    node_of(host)->wanted = process_of(host)->standing.wanted = wanted;
}

static void change_k(struct sim *sim)
{
    struct redoubt_group *group = sim->world_state;
    if (count_blank(sim) > 0)
        return;
    group->wanted = (size_t)sim_random(sim, 1, MIN((int64_t)count_active(sim) - 1, 3));
    sim_count("changes of K");
    /* The rest follow when the faults have ended. */
    for (size_t i = 0; i < sim->node_count; i++)
        if (sim_chance(sim, 80))
            set_wanted(sim->nodes[i], group->wanted);
}

static void join(struct host *host)
{
    struct sim *sim = host->sim;
    struct host *primary = sim_primary_named_by(sim->sentinels[0]);
    if (!primary || primary == host || !may_add_blank(sim))
        return;
    sim_count("nodes that joined");
    node_of(host)->upstream = primary;
    node_of(host)->loses_disk = node_of(host)->may_be_stranger = true;
    node_of(primary)->may_be_stranger = true;
    sim_start(host, true);
}

static void leave(struct host *host)
{
    struct sim *sim = host->sim;
    for (size_t i = 0; i < sim->node_count; i++)
        if (count_active(sim) < node_of(sim->nodes[i])->wanted + 2)
            return;
    host->is_retired = count_active(sim) >= group_of(host)->wanted + 2 && node_of(host)->priority != 100;
    host->is_retired = host->is_retired && permits_loss(sim, host, true);
    if (host->is_retired) {
        sim_count("nodes that left");
        sim_crash(host, sim_chance(sim, 30));
    }
}

static void disturb(struct sim *sim)
{
    struct host *host = sim->nodes[rng_below(&sim->rng, sim->node_count)];
    if (host->is_retired)
        join(host);
    else if (sim_chance(sim, 50))
        leave(host);
    else
        change_k(sim);
}

static bool commits(const struct host *primary)
{
    const struct redoubt_process *process = process_of(primary);
    return primary->is_up && !node_of(primary)->upstream && !process->swap_target &&
           commit_can_accept(&process->commit, &process->standing, primary->sim->now) &&
           process->commit.offset >= process->commit.record_end;
}

/* Once the faults have ended, the operator finishes what was begun and forces a group that may be stuck. */
static void operate(struct host *host, int tag)
{
    struct sim *sim = host->sim;
    struct redoubt_group *group = sim->world_state;
    sim_timer(host, OPERATOR_PERIOD_MS, tag);
    if (!sim->is_calm) {
        group->calm_since = sim->now;
        return;
    }
    struct host *primary = sim_primary_named_by(sim->sentinels[0]);
    for (size_t i = 0; i < sim->node_count; i++) {
        struct host *node = sim->nodes[i];
        set_wanted(node, group->wanted);

        if (node->is_up && node_of(node)->may_be_stranger && node != primary &&
            node_of(node)->upstream != primary &&
            sim->now - group->calm_since > 2 * (int64_t)OPERATOR_PERIOD_MS)
            redoubt_follow(node, primary, LINK_ORDINARY);
    }
    /* A loss that the roster could bear may be too much once K has been lowered. */
    bool may_be_stuck = group->may_be_stuck || (group->wanted > 0 && !group_survives(sim, NULL, false));
    if (may_be_stuck && !commits(primary) && sim->now - group->calm_since > FORCE_AFTER_MS &&
        sim_request_failover(sim->sentinels[0], NULL, true)) {
        sim_count(group->is_reckless ? "groups forced after losing more than K copies"
                                     : "other groups forced");
        group->calm_since = sim->now;
    }
}

static void start_operator(struct host *host, bool without_data)
{
    (void)without_data;
    operate(host, 0);
}

static const struct model operator_model = {.start = start_operator, .timer = operate};

static void populate(struct sim *sim, bool is_synchronous)
{
    struct redoubt_group *group = sim->world_state = mem_zalloc(sizeof *group);
    int64_t active = sim_chance(sim, 40) ? 3 : sim_random(sim, 2, MOST_NODES);
    int64_t count = is_synchronous ? sim_random(sim, active, MOST_NODES) : active;
    group->bug = planted_bug();
    group->is_reckless = sim_chance(sim, 20);
    if (is_synchronous && sim_chance(sim, 70))
        group->ambush_percent = (int)sim_random(sim, 20, 70);
    if (is_synchronous)
        group->wanted = sim_chance(sim, 60) ? 1 : (size_t)sim_random(sim, 1, active - 1);
    for (int64_t i = 0; i < count; i++) {
        struct redoubt_node *node = mem_zalloc(sizeof *node);
        node->upstream = i ? sim->nodes[0] : NULL;
        node->wanted = group->wanted;
        /* Two nodes stay for good and may be promoted, so that there is always a candidate. */
        node->priority = i < 2                                   ? 100
                         : is_synchronous && sim_chance(sim, 30) ? 0
                                                                 : sim_random(sim, 1, 99) * 2 + 1;
        sim_add_host(sim, HOST_NODE, &redoubt_node_model, node)->is_retired = i >= active;
    }
    for (int i = 0; i < 2; i++)
        sim_add_host(sim, HOST_CLIENT, &redoubt_client_model, NULL);
    sim_add_host(sim, HOST_CLIENT, &operator_model, NULL);
}

static void populate_synchronous(struct sim *sim)
{
    populate(sim, true);
}

static void populate_asynchronous(struct sim *sim)
{
    populate(sim, false);
}

/* Every running node is a witness in the primary's roster, and clients get answers. */
static bool is_settled(struct sim *sim, struct host *primary)
{
    const struct redoubt_group *group = sim->world_state;
    const struct roster *roster = &process_of(primary)->standing.era.roster;
    if (!commits(primary) || sim->now - group->acknowledged_at > 400 || roster_is_changing(roster) ||
        roster->current.copies != group->wanted)
        return false;
    for (size_t i = 0; i < sim->node_count; i++) {
        const struct redoubt_process *process = process_of(sim->nodes[i]);
        if (sim->nodes[i]->is_up && group->wanted > 0 &&
            (!process->standing.witness || !roster_lists(roster, process->standing.pledge.node) ||
             process->data.tip->offset < process_of(primary)->commit.record_end))
            return false;
        if (sim->nodes[i]->is_up && !process->has_synced && sim->nodes[i] != primary)
            return false;
    }
    return true;
}

static bool is_formed(struct sim *sim)
{
    for (size_t i = 0; i < sim->node_count; i++)
        if (sim->nodes[i]->is_up && process_of(sim->nodes[i])->standing.unsaved)
            return false;
    return is_settled(sim, sim->nodes[0]);
}

static bool can_fail_over(struct sim *sim, struct host *primary)
{
    const struct redoubt_group *group = sim->world_state;
    return count_active(sim) >= group->wanted + 2 && group_survives(sim, primary, true);
}

static void conclude(struct sim *sim, struct host *primary)
{
    const struct redoubt_group *group = sim->world_state;
    if (!group->is_forced && !entry_includes(process_of(primary)->data.tip, group->history.shown))
        sim_fail(sim, "a write was lost: %s lacks what was shown at %d", primary->name,
                 (int)group->history.shown->offset);
}

static void release(struct sim *sim)
{
    struct redoubt_group *group = sim->world_state;
    history_release(&group->history);
    mem_free(group);
}

WORLD(synchronous, .populate = populate_synchronous, .is_formed = is_formed, .may_lose_data = may_lose_data,
      .disturb = disturb, .is_settled = is_settled, .can_fail_over = can_fail_over, .conclude = conclude,
      .release = release)

WORLD(asynchronous, .populate = populate_asynchronous, .is_formed = is_formed, .may_lose_data = may_lose_data,
      .is_settled = is_settled, .can_fail_over = can_fail_over, .release = release)
