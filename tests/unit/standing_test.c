#include "repl/standing.h"
#include "support/unit.h"
#include "unit/rosters.h"

enum { LEADER = 0xa, RIVAL = 0xb };

static struct pledge disk;
static bool disk_is_full;
static struct standing node;
static struct error problem;

static bool save(void *context, const struct pledge *pledge, struct error *error)
{
    (void)context;
    if (disk_is_full)
        return error_set(error, "disk full");
    disk = *pledge;
    return true;
}

static void restart(bool intact, bool as_primary)
{
    struct era era = node.era;
    node = (struct standing){.save = save, .rng = unit_rng(), .wanted = 1};
    standing_start(&node, &disk, &era, intact, as_primary);
}

/* Node 2, a witness under primary 1 in epoch 3. */
static void start_member(void)
{
    disk = (struct pledge){.node = 2, .managed = true, .bound = true, .fence = 3, .primary = 1};
    node.era = (struct era){3, 1, 1, roster_sketched("1:123")};
    restart(true, false);
}

static struct sync_report primary(uint64_t id, uint64_t epoch, int64_t offset)
{
    return (struct sync_report){
        id, true, epoch, 0, id, {epoch, offset}, true, true, roster_sketched("1:123")};
}

static bool links(struct sync_report report, enum link_reason reason)
{
    return standing_link(&node, &(struct link_source){&report, report.node == report.primary, reason}, 100,
                         &problem);
}

static bool is_witness(void)
{
    struct sync_report report;
    standing_report(&node, 0, &report);
    return report.witness;
}

TEST(a_fence_outlives_a_restart_and_refuses_older_leaders)
{
    start_member();
    CHECK_INT(ORDER_TAKEN, standing_fence(&node, 5, LEADER, &problem));
    restart(true, false);
    CHECK_INT(ORDER_REPEATED, standing_fence(&node, 5, LEADER, &problem));
    CHECK_INT(ORDER_REFUSED, standing_fence(&node, 5, RIVAL, &problem));
    CHECK_INT(ORDER_REFUSED, standing_fence(&node, 4, RIVAL, &problem));
    CHECK_INT(ORDER_REFUSED, standing_promote(&node, 4, RIVAL, true, &problem));
    CHECK(!standing_may_follow(&node, 4, false, &problem));
    CHECK(!links(primary(1, 3, 100), LINK_ORDINARY));
    CHECK(links(primary(3, 5, 100), LINK_ORDINARY));
    CHECK(!links(primary(1, 5, 100), LINK_ORDINARY));
}

TEST(an_order_that_cannot_be_saved_is_refused)
{
    start_member();
    disk_is_full = true;
    CHECK_INT(ORDER_REFUSED, standing_fence(&node, 5, LEADER, &problem));
    CHECK(!links(primary(3, 5, 100), LINK_ORDINARY));
    CHECK_INT(3, node.pledge.fence);

    standing_take_era(&node, &(struct era){6, 3, 1, roster_sketched("1:123")});
    CHECK(!standing_ensure_saved(&node, &problem));
    disk_is_full = false;
    CHECK(standing_ensure_saved(&node, &problem));
    CHECK_INT(6, disk.fence);
}

TEST(a_node_leads_an_epoch_only_once)
{
    start_member();
    standing_fence(&node, 5, LEADER, &problem);
    CHECK_INT(ORDER_TAKEN, standing_promote(&node, 5, LEADER, false, &problem));
    CHECK_INT(ORDER_REPEATED, standing_promote(&node, 5, LEADER, false, &problem));
    CHECK(!standing_may_follow(&node, 5, false, &problem));
    restart(true, true);
    CHECK(!node.leading);
    CHECK_INT(ORDER_REFUSED, standing_promote(&node, 5, LEADER, false, &problem));
}

TEST(only_force_promotes_a_node_that_is_no_witness)
{
    start_member();
    restart(false, false);
    standing_fence(&node, 5, LEADER, &problem);
    CHECK_INT(ORDER_REFUSED, standing_promote(&node, 5, LEADER, false, &problem));
    CHECK_INT(ORDER_TAKEN, standing_promote(&node, 5, LEADER, true, &problem));
    CHECK(!roster_exists(&node.era.roster));
}

TEST(a_node_is_a_witness_again_once_it_has_caught_up)
{
    start_member();
    restart(false, false);
    CHECK(links(primary(1, 3, 500), LINK_ORDINARY));
    standing_advance(&node, 499);
    CHECK(!is_witness());
    standing_advance(&node, 500);
    CHECK(is_witness());

    standing_begin_transfer(&node, 500);
    CHECK(!is_witness());
    standing_unlink(&node);
    CHECK(is_witness());
}

TEST(a_snapshot_keeps_a_witness_only_if_it_goes_further)
{
    start_member();
    struct era era = node.era;
    standing_begin_transfer(&node, 500);
    standing_end_transfer(&node, &era, 500);
    CHECK(is_witness());
    standing_begin_transfer(&node, 500);
    standing_end_transfer(&node, &era, 499);
    CHECK(!is_witness());
}

TEST(a_new_node_is_held_to_the_primary_whose_data_it_took)
{
    node = (struct standing){.save = save, .rng = unit_rng(), .wanted = 1};
    standing_start(&node, NULL, NULL, false, false);
    struct sync_report fenced = {3, true, 5, LEADER, 0, {0, 200}, true, false, roster_sketched("1:123")};
    CHECK(links(fenced, LINK_ORDINARY));
    standing_begin_transfer(&node, 0);
    standing_end_transfer(&node, &(struct era){0, 1, 1, fenced.roster}, 200);
    CHECK(!links(primary(9, 0, 0), LINK_ORDINARY));
}

TEST(a_primary_that_restarted_is_not_copied)
{
    start_member();
    struct sync_report restarted = primary(1, 3, 0);
    restarted.leading = false;
    CHECK(!links(restarted, LINK_ORDINARY));
    CHECK(!links(primary(9, 0, 0), LINK_ORDINARY));
    CHECK(!standing_link(&node, &(struct link_source){0}, 100, &problem));
}

TEST(a_hand_over_needs_the_same_leader_and_more_data)
{
    start_member();
    standing_fence(&node, 5, LEADER, &problem);
    struct sync_report source = {3, true, 5, LEADER, 0, {3, 200}, true, false, roster_sketched("1:123")};
    CHECK(!links(source, LINK_ORDINARY));
    CHECK(links(source, LINK_HANDOVER));
    source.position.offset = 50;
    CHECK(!links(source, LINK_HANDOVER));
    source.position.offset = 200;
    source.leader = RIVAL;
    CHECK(!links(source, LINK_HANDOVER));
}

TEST(an_override_costs_the_node_its_identity)
{
    start_member();
    CHECK(links(primary(1, 3, 100), LINK_OVERRIDE));
    CHECK_INT(2, disk.node);
    CHECK(links(primary(9, 0, 0), LINK_OVERRIDE));
    CHECK(disk.node != 2 && !is_witness());

    start_member();
    standing_lead_alone(&node);
    CHECK(disk.node != 2 && disk.fence == 0 && !roster_exists(&node.era.roster));
}
