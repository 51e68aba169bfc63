#include "support/unit.h"

#include "persist/aof_scan.h"
#include "resp/writer.h"

struct outcome {
    enum aof_verdict verdict;
    struct aof_scan scan;
    struct stream_mark mark;
};

static void scan_start_of(const struct buffer *log, size_t len, struct outcome *outcome)
{
    struct error error;
    struct input input = input_of_bytes((struct slice){log->data, len}, &error);
    *outcome = (struct outcome){.scan.mark = &outcome->mark};
    outcome->verdict = aof_scan(&input, &outcome->scan);
}

static void add_transaction(struct buffer *log, size_t commands)
{
    resp_write_command(log, ARGV(SLICE("MULTI")));
    while (commands--)
        resp_write_command(log, ARGV(SLICE("SET"), SLICE("key"), SLICE("line\r\n*")));
    resp_write_command(log, ARGV(SLICE("EXEC")));
}

TEST(a_cut_at_any_byte_is_torn_back_to_a_whole_unit)
{
    struct buffer log = {0};
    resp_write_command(&log, ARGV(SLICE("DEL"), SLICE("")));
    const size_t first = log.len;
    buffer_append(&log, SLICE("#TS:1\r\n"));
    const size_t second = log.len;
    add_transaction(&log, 2);
    for (size_t len = 0; len <= log.len; len++) {
        struct outcome outcome;
        scan_start_of(&log, len, &outcome);
        size_t whole = len == log.len ? len : len >= second ? second : len >= first ? first : 0;
        CHECK_INT(whole == len ? AOF_WHOLE : AOF_TORN, outcome.verdict);
        CHECK_INT(whole, outcome.scan.valid_end);
        CHECK_INT(whole == log.len ? 3 : whole > 0, outcome.scan.commands);
    }
    buffer_release(&log);
}

TEST(a_transaction_may_be_larger_than_the_window)
{
    struct buffer log = {0};
    struct outcome outcome;
    add_transaction(&log, 50000);
    scan_start_of(&log, log.len, &outcome);
    CHECK(outcome.verdict == AOF_WHOLE && outcome.scan.commands == 50000);
    scan_start_of(&log, log.len - 1, &outcome);
    CHECK(outcome.verdict == AOF_TORN && outcome.scan.commands == 0);
    buffer_release(&log);
}

TEST(the_last_mark_counts_until_a_command_follows)
{
    struct stream_mark mark = {"0123456789abcdef0123456789abcdef01234567", 5, 3};
    struct buffer log = {0};
    buffer_printf(&mark.history, "%02500d", 1);
    mark_write_annotations(&mark, &log);
    mark.offset = 77;
    mark_write_annotations(&mark, &log);
    struct outcome outcome;
    scan_start_of(&log, log.len, &outcome);
    CHECK_TEXT(mark.id, outcome.mark.id);
    CHECK(outcome.mark.offset == 77 && outcome.mark.database == 3);
    CHECK_SLICE(buffer_slice(&mark.history), buffer_slice(&outcome.mark.history));
    mark_clear(&outcome.mark);

    add_transaction(&log, 1);
    scan_start_of(&log, log.len, &outcome);
    CHECK_TEXT("", outcome.mark.id);
    mark_clear(&mark);
    buffer_release(&log);
}
