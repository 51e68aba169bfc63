#include "support/unit.h"

#include "sentinel/wire.h"

#define ID_A "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"
#define NO_ID "0000000000000000000000000000000000000000"
#define REPLICA_INFO \
    "run_id:" ID_A "\r\nrole:slave\r\nmaster_host:db\r\nmaster_port:7\r\nmaster_link_status:down\r\n"

static struct wire_storage storage;

TEST(a_hello_is_read_back_even_with_commas_in_the_name)
{
    struct hello sent = {.from = {NULL, 26379},
                         .id = {ID_A},
                         .current_epoch = 9,
                         .group = "a,b",
                         .primary = {"::1", 6379},
                         .config_epoch = 8};
    struct buffer out = {0};
    CHECK_INT(1, wire_write_request(&out, &(struct request){.kind = REQUEST_HELLO, .hello = &sent}, NULL,
                                    "10.0.0.1"));
    struct slice text = SLICE("10.0.0.1,26379," ID_A ",9,a,b,::1,6379,8");
    CHECK_SLICE(text, ((struct slice){out.data + out.len - text.len - 2, text.len}));
    buffer_release(&out);

    struct hello read;
    CHECK(wire_read_hello(text, &read, &storage));
    CHECK_TEXT("a,b", read.group);
    CHECK_TEXT("::1", read.primary.host);
    CHECK_INT(8, read.config_epoch);
}

TEST(a_hello_with_any_bad_field_is_refused)
{
    static const char *const bad[] = {
        "",
        "h,1," ID_A ",1,g,h,1",
        "h h,1," ID_A ",1,g,h,1,1",
        "h,0," ID_A ",1,g,h,1,1",
        "h,1,short,1,g,h,1,1",
        "h,1," ID_A ",-1,g,h,1,1",
        "h,1," ID_A ",1,g\n,h,1,1",
        "h,1," ID_A ",1,g,h,65536,1",
        "h,1," ID_A ",1,g,h,1,9223372036854775808",
    };
    struct hello hello;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        CHECK(!wire_read_hello(slice_of(bad[i]), &hello, &storage));
}

TEST(a_primary_lists_the_replicas_that_have_an_address)
{
    CHECK(wire_read_report(SLICE("run_id:" ID_A "\r\nrole:master\r\nslave0:ip=::1,port=7,state=online\r\n"
                                 "slave1:ip=10.0.0.1,port=0\r\nslave2:ip=a b,port=8\r\nsync_full:3\r\n"
                                 "master_replid2:" NO_ID "\r\nmaster_repl_offset:42\r\nrole_confirmed:0\r\n"),
                           &storage));
    const struct node_report *report = &storage.report;
    CHECK_INT(1, report->replica_count);
    CHECK_TEXT("::1", report->replicas[0].host);
    CHECK_INT(42, report->offset);
    CHECK(!hex_id_is_set(&report->earlier_history));
    CHECK(!report->sync && !report->unconfirmed);
}

TEST(a_redis_replica_has_synced_if_it_had_a_link_or_has_an_offset)
{
    static const struct {
        const char *info;
        bool never_synced;
    } cases[] = {
        {REPLICA_INFO "master_link_down_since_seconds:-1\r\nslave_repl_offset:1\r\n", true},
        {REPLICA_INFO "master_link_down_since_seconds:-1\r\nslave_repl_offset:500\r\n", false},
        {REPLICA_INFO "master_link_down_since_seconds:3\r\nslave_repl_offset:0\r\n", false},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        CHECK(wire_read_report(slice_of(cases[i].info), &storage));
        CHECK_INT(cases[i].never_synced, storage.report.never_synced);
    }
}

TEST(a_report_without_identity_or_with_a_bad_number_is_refused)
{
    CHECK(!wire_read_report(SLICE("role:master\r\n"), &storage));
    CHECK(!wire_read_report(SLICE("run_id:" ID_A "\r\n"), &storage));
    CHECK(!wire_read_report(SLICE(REPLICA_INFO "slave_repl_offset:many\r\n"), &storage));
}

TEST(only_pong_loading_and_masterdown_show_life)
{
    CHECK_INT(STATUS_OK, wire_read_response(REQUEST_PING, SLICE("+PONG\r\n"), &storage).status);
    CHECK_INT(STATUS_LOADING, wire_read_response(REQUEST_PING, SLICE("-LOADING wait\r\n"), &storage).status);
    CHECK_INT(STATUS_MASTER_DOWN,
              wire_read_response(REQUEST_PING, SLICE("-MASTERDOWN x\r\n"), &storage).status);
    CHECK_INT(STATUS_FAILED, wire_read_response(REQUEST_PING, SLICE("-NOAUTH x\r\n"), &storage).status);
    CHECK_INT(STATUS_FAILED, wire_read_response(REQUEST_PING, SLICE("+OK\r\n"), &storage).status);
}

TEST(a_vote_needs_a_whole_id_and_an_epoch)
{
    struct response vote =
        wire_read_response(REQUEST_OPINION, SLICE("*3\r\n:1\r\n$40\r\n" ID_A "\r\n:5\r\n"), &storage);
    CHECK(vote.status == STATUS_OK && vote.opinion.primary_is_down && vote.opinion.leader_epoch == 5);
    CHECK_TEXT(ID_A, vote.opinion.leader.text);
    CHECK_INT(STATUS_FAILED,
              wire_read_response(REQUEST_OPINION, SLICE("*3\r\n:1\r\n$1\r\na\r\n:5\r\n"), &storage).status);
    CHECK_INT(STATUS_FAILED,
              wire_read_response(REQUEST_OPINION, SLICE("*2\r\n:1\r\n$1\r\n*\r\n"), &storage).status);
}
