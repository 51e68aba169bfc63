#include "repl/era.h"
#include "service/sync_report.h"
#include "support/unit.h"

#define A "000000000000000a@10.0.0.1:6379"
#define B "000000000000000b@::1:1"

static struct roster roster;

TEST(rosters_are_read_back)
{
    const char *const texts[] = {"none", "0," A, "1," A "," B, "0," A ">1," B "," A};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct buffer out = {0};
        CHECK(roster_parse(slice_of(texts[i]), &roster));
        roster_format(&roster, &out);
        CHECK_TEXT(texts[i], buffer_text(&out));
        buffer_release(&out);
    }
    CHECK_TEXT("::1", roster.next.members[0].host);
    CHECK(roster_lists(&roster, 0xb) && !roster_seats(&roster, 0xb) && roster_seats(&roster, 0xa));
}

TEST(malformed_rosters_are_refused)
{
    const char *const texts[] = {"",
                                 "0",
                                 "1," A,
                                 "1," A "," A,
                                 "0," A ">",
                                 "0," A ",",
                                 "x," A,
                                 "0,0000000000000000@h:1",
                                 "0,000000000000000a@h:65536",
                                 "0,000000000000000a@:1",
                                 "0,000000000000000a@a b:1",
                                 "0," A ">0," A ">0," A};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        CHECK(!roster_parse(slice_of(texts[i]), &roster) && !roster_exists(&roster));
}

TEST(a_roster_has_at_most_sixteen_members)
{
    struct buffer text = {0};
    buffer_printf(&text, "0");
    for (unsigned count = 1; count <= ROSTER_MAX_MEMBERS + 1; count++) {
        buffer_printf(&text, ",%016x@h:1", count);
        CHECK_INT(count <= ROSTER_MAX_MEMBERS, roster_parse(buffer_slice(&text), &roster));
    }
    buffer_release(&text);
}

TEST(eras_and_reports_are_read_back)
{
    struct era era;
    struct buffer out = {0};
    const struct slice record = SLICE("redoubt-roster 7 000000000000000a 1 1," A "," B);
    CHECK(era_parse(record, &era));
    CHECK(!era_parse(SLICE("hello 8 000000000000000a 1 none"), &era) && era.epoch == 7);
    era_format(&era, &out);
    CHECK_SLICE(record, buffer_slice(&out));

    struct sync_report report = {1, true, 2, 3, 4, {5, 6}, true, false, era.roster};
    struct buffer again = {0};
    out.len = 0;
    sync_report_format(&report, &out);
    CHECK(sync_report_parse(buffer_slice(&out), &report));
    sync_report_format(&report, &again);
    CHECK_SLICE(buffer_slice(&out), buffer_slice(&again));
    CHECK(!sync_report_parse(SLICE("sync_offset:-1\r\n"), &report));
    buffer_release(&out);
    buffer_release(&again);
}
