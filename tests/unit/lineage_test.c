#include "repl/lineage.h"
#include "support/unit.h"

static struct replication_id id_of(char digit)
{
    struct replication_id id = {0};
    memset(id.text, digit, REPLICATION_ID_LEN);
    return id;
}

/* Stream b, which took over from a at 500. */
static struct lineage promoted(void)
{
    struct lineage lineage = {.id = id_of('a')};
    struct replication_id next = id_of('b');
    lineage_fork(&lineage, &next, 500);
    return lineage;
}

static bool continues(char digit, int64_t offset)
{
    struct lineage lineage = promoted();
    struct replication_id id = id_of(digit);
    return lineage_refuse_psync(&lineage, 100, 900, &id, offset) == NULL;
}

TEST(psync_continues_within_the_backlog_and_the_shared_history)
{
    CHECK(continues('b', 100) && continues('b', 900));
    CHECK(!continues('b', 99) && !continues('b', 901));
    CHECK(continues('a', 100) && continues('a', 500));
    CHECK(!continues('a', 501));
    CHECK(!continues('c', 300));
}

TEST(no_id_matches_no_parent)
{
    struct lineage lineage = {.id = id_of('a'), .fork_offset = 10};
    CHECK(!lineage_includes(&lineage, 100, &(struct replication_id){0}, 0));
}

TEST(ids_have_forty_letters_and_digits)
{
    struct replication_id id;
    CHECK(replication_id_parse(SLICE("0123456789abcdef0123456789abcdef01234567"), &id));
    CHECK(!replication_id_parse(SLICE("?"), &id));
    CHECK(!replication_id_parse(SLICE("0123456789abcdef0123456789abcdef012345\r\n"), &id));
}

TEST(a_primary_that_lost_data_is_recognised)
{
    const struct full_sync_offer older = {.own_id = id_of('a'),
                                          .own_offset = 600,
                                          .was_linked = true,
                                          .offered = promoted(),
                                          .offered_offset = 900};
    CHECK(lineage_offer_loses_data(&older));

    struct full_sync_offer offer = older;
    offer.own_offset = 500;
    CHECK(!lineage_offer_loses_data(&offer));
    offer = older;
    offer.same_process = true;
    CHECK(!lineage_offer_loses_data(&offer));
    offer = older;
    offer.source_is_replica = true;
    CHECK(!lineage_offer_loses_data(&offer));
    offer = older;
    offer.was_linked = false;
    CHECK(!lineage_offer_loses_data(&offer));
    offer.offered = (struct lineage){.id = id_of('c')};
    offer.offered_offset = 0;
    CHECK(lineage_offer_loses_data(&offer));
}
