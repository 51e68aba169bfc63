#include "repl/handshake.h"
#include "support/unit.h"

#define ID "0123456789abcdef0123456789abcdef01234567"
#define UP_TO_LINK "+PONG\r\n+OK\r\n+OK\r\n"
#define FROM_REDIS UP_TO_LINK "-ERR Unrecognized REPLCONF option: REDOUBT\r\n"

static struct handshake handshake;
static struct buffer sent, trace;

/* Feeds the replies `step` bytes at a time. The trace names the events, and ends with what was left over. */
static const char *converse(const char *password, struct slice replies, size_t step)
{
    static const char *const names[] = {"", "failed", "introduced", "continues", "full", "payload"};
    handshake_release(&handshake);
    sent.len = trace.len = 0;
    handshake_start(&handshake, &(struct handshake_settings){"", password, "", 7000, 0xab, 12}, &sent);
    struct slice input = {replies.data, 0};
    const char *end = replies.data + replies.len;
    for (;;) {
        struct error error;
        enum handshake_event event = handshake_feed(&handshake, &input, &sent, &error);
        size_t unread = (size_t)(end - input.data) - input.len;
        if (event == HANDSHAKE_NEEDS_INPUT && unread == 0)
            return buffer_text(&trace);
        input.len += event == HANDSHAKE_NEEDS_INPUT ? MIN(step, unread) : 0;
        buffer_printf(&trace, "%s%s", names[event], event == HANDSHAKE_NEEDS_INPUT ? "" : " ");
        if (event == HANDSHAKE_INTRODUCED)
            handshake_request_data(&handshake, &(struct replication_id){ID}, 99, false, &sent);
        if (event == HANDSHAKE_FAILED || event == HANDSHAKE_CONTINUES || event == HANDSHAKE_PAYLOAD) {
            buffer_printf(&trace, "%s", event == HANDSHAKE_FAILED ? error.text : input.data);
            return buffer_text(&trace);
        }
    }
}

static void check_conversation(const char *password, const char *replies, const char *expected)
{
    const size_t steps[] = {1, 7, SIZE_MAX};
    for (size_t i = 0; i < COUNT_OF(steps); i++)
        CHECK_TEXT(expected, converse(password, slice_of(replies), steps[i]));
}

TEST(a_partial_sync_with_redis)
{
    check_conversation("", FROM_REDIS "+CONTINUE " ID "\r\n*1\r\n", "introduced continues *1\r\n");
    CHECK(!handshake.is_redoubt);
    CHECK_TEXT(ID, handshake.id.text);
    CHECK(strstr(buffer_text(&sent), "PSYNC\r\n$40\r\n" ID "\r\n$3\r\n100\r\n"));
    check_conversation("", FROM_REDIS "+CONTINUE\r\n", "introduced continues ");
    CHECK_TEXT("", handshake.id.text);
}

TEST(full_syncs_of_both_kinds)
{
    check_conversation("", FROM_REDIS "\n\n+FULLRESYNC " ID " 42\r\n\n$5\r\nREDIS",
                       "introduced full payload REDIS");
    CHECK_INT(42, handshake.offset);
    CHECK_INT(5, handshake.payload_size);
    check_conversation("", FROM_REDIS "+FULLRESYNC " ID " 0\r\n$EOF:" ID "\r\nREDIS",
                       "introduced full payload REDIS");
    CHECK_INT(-1, handshake.payload_size);
    CHECK_SLICE(SLICE(ID), ((struct slice){handshake.payload_mark, PAYLOAD_MARK_LEN}));
}

TEST(a_greeting_is_read_back)
{
    struct link_greeting greeting = {
        .run_id = {ID},
        .is_primary = true,
        .lineage = {{ID}, {ID}, 77},
        .report = {.node = 5, .fence = 3, .position = {3, 900}, .leading = true}};
    struct buffer text = {0};
    struct buffer replies = {0};
    link_greeting_format(&greeting, &text);
    buffer_printf(&replies, UP_TO_LINK "$%zu\r\n%s\r\n", text.len, buffer_text(&text));
    check_conversation("", buffer_text(&replies), "introduced ");
    CHECK(handshake.is_redoubt && handshake.greeting.is_primary && handshake.greeting.report.leading);
    CHECK_INT(77, handshake.greeting.lineage.fork_offset);
    CHECK_INT(900, handshake.greeting.report.position.offset);
    buffer_release(&text);
    buffer_release(&replies);
}

TEST(passwords)
{
    check_conversation("secret", "-NOAUTH no\r\n+OK\r\n+OK\r\n+OK\r\n-ERR no\r\n", "introduced ");
    CHECK(strstr(buffer_text(&sent), "AUTH\r\n$6\r\nsecret\r\n"));
    check_conversation("secret", "-NOAUTH no\r\n-WRONGPASS no\r\n",
                       "failed it refused masterauth: -WRONGPASS no");
    check_conversation("", "-NOAUTH no\r\n-NOAUTH no\r\n", "failed it wants masterauth: -NOAUTH no");
}

TEST(bad_replies_name_the_step)
{
    check_conversation("", "-LOADING wait\r\n", "failed it answered PING with: -LOADING wait");
    check_conversation("", UP_TO_LINK "-TRYAGAIN\r\n", "failed it answered REPLCONF with: -TRYAGAIN");
    check_conversation("", UP_TO_LINK "$99999999\r\n", "failed it answered REPLCONF with: $99999999");
    check_conversation("", UP_TO_LINK "$13\r\nsync_node:x\r\n\r\n",
                       "failed its greeting has a malformed field: sync_node");
    check_conversation("", FROM_REDIS "+FULLRESYNC x 1\r\n",
                       "introduced failed it answered PSYNC with: +FULLRESYNC x 1");
    check_conversation("", FROM_REDIS "+FULLRESYNC " ID " 1\r\n$-1\r\n",
                       "introduced full failed in place of a snapshot it sent: $-1");
}

TEST(an_endless_line_is_refused)
{
    static char line[HANDSHAKE_LONGEST_REPLY + 2];
    memset(line, 'x', sizeof line - 1);
    CHECK(strstr(converse("", slice_of(line), 4096), "failed it sent a line of more than 64 KB"));
}
