#include "sentinel/fencing.h"
#include "support/unit.h"
#include "unit/rosters.h"

#include <stdio.h>

enum { NODES = 4, EPOCH = 9, LEADER = 0xa };

/* By node number; node 1 is the old primary, and element 0 is not used. */
static struct sync_report reports[NODES + 1];
static struct fencing_node nodes[NODES + 1];
static struct fencing_question question;

static void start_group(size_t count, const char *sketch)
{
    for (uint64_t id = 1; id <= count; id++) {
        reports[id] =
            (struct sync_report){id, true, 3, 0, 1, {3, 100}, true, id == 1, roster_sketched(sketch)};
        nodes[id] = (struct fencing_node){"h", (uint16_t)id, &reports[id], id != 1, id == 1, 100};
    }
    question =
        (struct fencing_question){.nodes = nodes + 1, .count = count, .epoch = EPOCH, .leader = LEADER};
}

static void answer(uint64_t id, uint64_t epoch, int64_t offset)
{
    reports[id].fence = EPOCH;
    reports[id].leader = LEADER;
    reports[id].position = (struct position){epoch, offset};
    nodes[id].reachable = true;
}

static const char *verdict(void)
{
    static char text[600];
    struct fencing_verdict result = fencing_decide(&question);
    if (result.action == FENCING_PROMOTE)
        (void)snprintf(text, sizeof text, "promote %zu", result.chosen + 1);
    else if (result.action == FENCING_HAND_OVER)
        (void)snprintf(text, sizeof text, "%zu hands over to %zu", result.source + 1, result.chosen + 1);
    else
        (void)snprintf(text, sizeof text, "%s", result.reason);
    return text;
}

TEST(enough_members_must_be_fenced)
{
    start_group(3, "1:123");
    answer(2, 3, 100);
    CHECK_TEXT("2 of 3 members must be witnesses and 1 can; missing: h:1 (no answer) h:3 (no answer)",
               verdict());
    answer(3, 3, 101);
    CHECK_TEXT("promote 3", verdict());
    reports[3].leader++;
    CHECK(strstr(verdict(), "h:3 (no answer)"));
}

TEST(the_epoch_outranks_the_offset)
{
    start_group(3, "1:123");
    answer(2, 3, 5000);
    answer(3, 4, 200);
    CHECK_TEXT("promote 3", verdict());
}

TEST(priority_only_breaks_ties)
{
    start_group(3, "1:123");
    answer(2, 3, 100);
    answer(3, 3, 100);
    nodes[3].priority = 1;
    CHECK_TEXT("promote 3", verdict());
    answer(2, 3, 101);
    CHECK_TEXT("promote 2", verdict());
    nodes[2].priority = 0;
    CHECK_TEXT("2 hands over to 3", verdict());
    nodes[3].priority = 0;
    CHECK_TEXT("no member that has answered may be promoted", verdict());
}

TEST(a_node_without_its_data_is_no_witness)
{
    start_group(3, "1:123");
    answer(2, 3, 100);
    answer(3, 0, 0);
    reports[3].witness = false;
    CHECK(strstr(verdict(), "h:3 (restarted without its data, or in mid-sync)"));
    reports[3].node = 7;
    CHECK(strstr(verdict(), "h:3 (replaced by a new node)"));
    question.force = true;
    CHECK_TEXT("promote 2", verdict());
}

TEST(a_node_that_is_no_witness_copies_one_before_it_leads)
{
    start_group(3, "2:123");
    answer(2, 3, 100);
    answer(3, 4, 200);
    reports[3].witness = false;
    CHECK_TEXT("promote 2", verdict());
    nodes[2].priority = 0;
    CHECK_TEXT("2 hands over to 3", verdict());
}

TEST(a_change_needs_both_quorums)
{
    start_group(4, "1:123");
    reports[3].roster = roster_sketched("1:123>1:1234");
    answer(2, 3, 100);
    answer(3, 3, 200);
    CHECK(strstr(verdict(), "3 of 4 members"));
    answer(4, 3, 50);
    CHECK_TEXT("promote 3", verdict());
}

TEST(the_primary_stays_unless_the_failover_is_planned)
{
    start_group(3, "1:123");
    for (uint64_t id = 1; id <= 3; id++)
        answer(id, 3, 100);
    CHECK_TEXT("promote 1", verdict());
    question.planned = true;
    CHECK_TEXT("promote 2", verdict());
    question.target = &nodes[3];
    answer(3, 3, 99);
    CHECK(strstr(verdict(), "hands over to 3"));
}

TEST(epoch_zero_asks_what_could_happen)
{
    start_group(3, "1:123");
    question.epoch = 0;
    CHECK_TEXT("promote 2", verdict());
    nodes[3].reachable = false;
    CHECK(strstr(verdict(), "h:3 (no answer)"));
}

TEST(without_a_roster_only_a_primary_that_promised_nothing_is_replaced)
{
    start_group(3, "");
    answer(2, 0, 100);
    answer(3, 0, 100);
    CHECK(strstr(verdict(), "no member that has answered is a witness"));
    reports[1].mode_on = false;
    CHECK_TEXT("promote 2", verdict());
}

TEST(a_group_that_a_leader_left_half_done_needs_another)
{
    start_group(3, "1:123");
    nodes[1].reachable = true;
    CHECK(fencing_applies(question.nodes, 3) && !fencing_needs_leader(question.nodes, 3));
    reports[2].fence = 4;
    CHECK(fencing_needs_leader(question.nodes, 3));
    reports[2].fence = 3;
    reports[1].leading = false;
    CHECK(fencing_needs_leader(question.nodes, 3));
}
