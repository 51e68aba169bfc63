#include "repl/commit.h"
#include "support/unit.h"
#include "unit/rosters.h"

enum { EPOCH_START = 100, RECORD_BYTES = 10 };

static struct standing standing;
static struct commit commit;
static int64_t now_ms, end;

/* Node 1 is the primary. */
static void lead(size_t wanted, const char *sketch)
{
    standing = (struct standing){.wanted = wanted,
                                 .pledge = {.node = 1, .managed = true},
                                 .leading = true,
                                 .era = {.wanted = wanted, .roster = roster_sketched(sketch)}};
    end = EPOCH_START;
    commit_start(&commit, EPOCH_START, now_ms);
}

static int64_t confirm_as(struct roster_member member, int64_t offset)
{
    end = MAX(end, offset);
    commit_confirm(&commit, &member, offset, now_ms);
    commit_advance(&commit, &standing, end);
    return commit.offset;
}

static int64_t confirm(uint64_t node, int64_t offset)
{
    return confirm_as(member_numbered(node), offset);
}

/* Writes the records that are due, and checks the roster that results. */
#define CHECK_ROSTER(expected) (write_records(), CHECK_TEXT(expected, sketch_of(&standing.era.roster).text))

static void write_records(void)
{
    struct roster_member self = member_numbered(1);
    for (struct era record; commit_plan_record(&commit, &standing, &self, now_ms, &record);) {
        standing.era = record;
        commit.record_end = end += RECORD_BYTES;
    }
}

TEST(the_kth_best_member_decides)
{
    lead(2, "2:1234");
    CHECK_INT(-1, confirm(2, 500));
    CHECK_INT(-1, confirm(5, 500));
    CHECK_INT(300, confirm(3, 300));
    CHECK_INT(400, confirm(4, 400));
}

TEST(the_inherited_tail_commits_only_with_the_epochs_record)
{
    lead(1, "1:123");
    CHECK_INT(-1, confirm(2, EPOCH_START - 1));
    CHECK_INT(EPOCH_START, confirm(2, EPOCH_START));
}

TEST(a_fenced_or_unsaved_primary_commits_nothing)
{
    lead(1, "1:12");
    standing.leading = false;
    CHECK_INT(-1, confirm(2, 200));
    CHECK(!commit_can_accept(&commit, &standing, now_ms));
    standing.leading = standing.unsaved = true;
    CHECK_INT(-1, confirm(2, 200));
}

TEST(the_primarys_own_copy_counts)
{
    lead(1, "1:12");
    struct roster_member replica = member_numbered(2);
    commit_confirm(&commit, &replica, 300, now_ms);
    commit_advance(&commit, &standing, 200);
    CHECK_INT(200, commit.offset);
}

TEST(a_replica_that_left_or_fell_silent_does_not_count)
{
    lead(2, "2:123");
    confirm(2, 200);
    commit_forget(&commit, 2);
    CHECK_INT(-1, confirm(3, 200));
    confirm(2, 200);
    CHECK(commit_can_accept(&commit, &standing, now_ms));
    CHECK(!commit_can_accept(&commit, &standing, now_ms + COMMIT_SILENCE_MS));
}

TEST(the_first_roster_needs_sentinels_and_k_replicas)
{
    lead(2, "");
    confirm(2, end);
    CHECK_ROSTER("");
    confirm(3, end);
    standing.pledge.managed = false;
    CHECK_ROSTER("");
    standing.pledge.managed = true;
    CHECK_ROSTER("2:123");
}

TEST(a_newcomer_counts_only_after_the_old_members_agree)
{
    lead(1, "1:12");
    confirm(2, end);
    confirm(3, end);
    CHECK_ROSTER("1:12>1:123");
    CHECK_INT(EPOCH_START, confirm(3, end));
    CHECK_ROSTER("1:12>1:123");
    confirm(2, end);
    CHECK_ROSTER("1:123");
    CHECK_INT(900, confirm(3, 900));
}

TEST(k_changes_through_both_quorums)
{
    lead(2, "2:123");
    confirm(2, end);
    confirm(3, end);
    standing.wanted = 1;
    CHECK_ROSTER("2:123>1:123");
    CHECK_INT(EPOCH_START, confirm(2, end));
    confirm(3, end);
    CHECK_ROSTER("1:123");

    standing.wanted = 0;
    CHECK_ROSTER("1:123>0:1");
    confirm(2, end);
    CHECK_ROSTER("");
}

TEST(a_change_that_cannot_finish_is_withdrawn)
{
    lead(1, "1:123");
    confirm(2, end);
    confirm(3, end);
    standing.wanted = 2;
    CHECK_ROSTER("1:123>2:123");
    commit_forget(&commit, 3);
    standing.wanted = 1;
    CHECK_ROSTER("1:123");
}

TEST(absent_members_leave_down_to_k_plus_two)
{
    lead(1, "1:1234");
    confirm(2, end);
    CHECK_ROSTER("1:1234");
    now_ms += COMMIT_SILENCE_MS;
    confirm(2, end);
    CHECK_ROSTER("1:1234>1:123");
}

TEST(one_address_never_has_two_seats)
{
    lead(1, "1:123");
    confirm(2, end);
    confirm(3, end);
    now_ms++;
    confirm_as((struct roster_member){.id = 7, .host = "h", .port = 2}, end);
    standing.wanted = 3;
    CHECK_ROSTER("1:123");
    standing.wanted = 2;
    CHECK_ROSTER("1:123>2:137");
}

TEST(a_new_node_at_a_members_address_takes_its_seat)
{
    struct roster_member successor = {.id = 7, .host = "h", .port = 2};
    lead(1, "1:12");
    confirm_as(successor, end);
    CHECK_ROSTER("1:17");

    /* Here nodes 2 and 3 could have gone on without the primary, so one of them must agree. */
    lead(1, "1:123");
    confirm_as(successor, end);
    CHECK_ROSTER("1:123");
    confirm(3, end);
    CHECK_ROSTER("1:123>1:137");
}
