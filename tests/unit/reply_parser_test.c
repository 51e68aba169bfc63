#include "support/unit.h"

#include "base/buffer.h"
#include "base/mem.h"
#include "resp/reply_parser.h"

static struct reply_token take(struct slice *rest, enum reply_type type)
{
    struct reply_token token;
    CHECK(reply_next(rest, &token));
    CHECK_INT(type, token.type);
    return token;
}

TEST(every_type_is_read)
{
    struct slice rest =
        SLICE("+OK\r\n-ERR no\r\n!3\r\na\nb\r\n:-7\r\n$4\r\n\r\n\0x\r\n$-1\r\n*-1\r\n_\r\n#t\r\n"
              ",1.5\r\n(123\r\n=6\r\ntxt:hi\r\n*2\r\n~3\r\n>1\r\n%2\r\n|1\r\n");
    CHECK_SLICE(SLICE("OK"), take(&rest, REPLY_TYPE_STATUS).text);
    CHECK_SLICE(SLICE("ERR no"), take(&rest, REPLY_TYPE_ERROR).text);
    CHECK_SLICE(SLICE("a\nb"), take(&rest, REPLY_TYPE_ERROR).text);
    CHECK_INT(-7, take(&rest, REPLY_TYPE_INTEGER).integer);
    CHECK_SLICE(SLICE("\r\n\0x"), take(&rest, REPLY_TYPE_BULK).text);
    CHECK_INT('$', take(&rest, REPLY_TYPE_NULL).marker);
    CHECK_INT('*', take(&rest, REPLY_TYPE_NULL).marker);
    CHECK_INT('_', take(&rest, REPLY_TYPE_NULL).marker);
    CHECK_INT(1, take(&rest, REPLY_TYPE_BOOLEAN).integer);
    CHECK_SLICE(SLICE("1.5"), take(&rest, REPLY_TYPE_DOUBLE).text);
    CHECK_SLICE(SLICE("123"), take(&rest, REPLY_TYPE_BIG_NUMBER).text);
    struct reply_token verbatim = take(&rest, REPLY_TYPE_VERBATIM);
    CHECK_SLICE(SLICE("hi"), verbatim.text);
    CHECK(memcmp(verbatim.format, "txt", 3) == 0);
    CHECK_INT(2, take(&rest, REPLY_TYPE_ARRAY).children);
    CHECK_INT(3, take(&rest, REPLY_TYPE_SET).children);
    CHECK_INT(1, take(&rest, REPLY_TYPE_PUSH).children);
    CHECK_INT(4, take(&rest, REPLY_TYPE_MAP).children);
    CHECK_INT(3, take(&rest, REPLY_TYPE_ATTRIBUTE).children);
    CHECK(!reply_next(&rest, &verbatim));
}

static const char *problem_with(struct slice input, size_t max_size)
{
    struct reply_scanner scanner = {.max_size = max_size};
    size_t size = 0;
    return reply_scan(&scanner, input, &size) == REPLY_SCAN_BAD ? scanner.problem : "none";
}

TEST(malformed_replies_are_refused)
{
    static const char *const samples[] = {
        "HTTP/1.1",        "+OK\n",
        ":\r\n",           ":1x\r\n",
        "$-2\r\n",         "%-1\r\n",
        "$1\r\nab\r\n",    "#x\r\n",
        "_x\r\n",          "=2\r\nab\r\n",
        "$?\r\n",          "*1\r\n\r\n",
        "*9999999999\r\n", ":11111111111111111111111111111",
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        struct slice rest = slice_of(samples[i]);
        CHECK(strcmp(problem_with(rest, 0), "none") != 0);
        CHECK(!reply_skip(&rest, 1));
        CHECK(rest.data == samples[i]);
    }
}

TEST(limits_are_enforced_before_the_bytes_arrive)
{
    CHECK_TEXT("none", problem_with(SLICE("$3\r\n"), 9));
    CHECK_TEXT("the reply is too large", problem_with(SLICE("$4\r\n"), 9));
    CHECK_TEXT("the reply is too large", problem_with(SLICE("*2\r\n"), 9));
    CHECK_TEXT("the reply is too large", problem_with(SLICE("+123456789"), 9));
    struct buffer nested = {0};
    for (int depth = 0; depth < REPLY_MAX_DEPTH; depth++)
        buffer_append(&nested, SLICE("*1\r\n"));
    CHECK_TEXT("none", problem_with(buffer_slice(&nested), 0));
    buffer_append(&nested, SLICE("*1\r\n"));
    CHECK_TEXT("the reply is nested too deeply", problem_with(buffer_slice(&nested), 0));
    buffer_release(&nested);
}

TEST(bytes_that_were_scanned_are_not_read_again)
{
    char input[] = "*2\r\n:1\r\n+a long line\r\n";
    struct reply_scanner scanner = {0};
    size_t size = 0;
    CHECK_INT(REPLY_SCAN_MORE, reply_scan(&scanner, (struct slice){input, 16}, &size));
    input[0] = input[5] = input[12] = '\n';
    CHECK_INT(REPLY_SCAN_WHOLE, reply_scan(&scanner, slice_of(input), &size));
    CHECK_INT(strlen(input), size);
}

static void append_random_value(struct buffer *out, struct rng *rng, int depth)
{
    static const char *const scalars[] = {"+\r\n",      "-ERR x\r\n",     ":42\r\n",
                                          "$0\r\n\r\n", "$2\r\n\r\n\r\n", "$-1\r\n",
                                          "_\r\n",      "#f\r\n",         "=4\r\ntxt:\r\n"};
    if (!depth || rng_below(rng, 3) == 0) {
        buffer_append(out, slice_of(scalars[rng_below(rng, COUNT_OF(scalars))]));
        return;
    }
    char marker = "*~>%|"[rng_below(rng, 5)];
    unsigned count = (unsigned)rng_below(rng, 3);
    buffer_printf(out, "%c%u\r\n", marker, count);
    for (count = count * (marker == '%' || marker == '|' ? 2 : 1) + (marker == '|'); count; count--)
        append_random_value(out, rng, depth - 1);
}

/* Feeds exact copies, so that the sanitizers see any read past the end. */
static enum reply_scan_result scan_in_pieces(struct reply_scanner *scanner, struct slice input,
                                             struct rng *rng, size_t *size)
{
    enum reply_scan_result result = REPLY_SCAN_MORE;
    for (size_t len = 0; result == REPLY_SCAN_MORE && len < input.len;) {
        len += 1 + rng_below(rng, MIN(input.len - len, 6));
        char *copy = memcpy(mem_alloc(len), input.data, len);
        result = reply_scan(scanner, (struct slice){copy, len}, size);
        mem_free(copy);
    }
    return result;
}

TEST(random_replies_are_found_however_they_are_split_or_damaged)
{
    struct rng rng = unit_rng();
    struct reply_scanner scanner = {0};
    struct buffer input = {0};
    for (int round = 0; round < 5000; round++) {
        input.len = 0;
        append_random_value(&input, &rng, 4);
        size_t expected = input.len;
        append_random_value(&input, &rng, 1);
        size_t size = 0;
        CHECK_INT(REPLY_SCAN_WHOLE, scan_in_pieces(&scanner, buffer_slice(&input), &rng, &size));
        CHECK_INT(expected, size);

        input.data[rng_below(&rng, expected)] = "\r\n$*-19x"[rng_below(&rng, 8)];
        struct slice rest = buffer_slice(&input);
        bool whole = scan_in_pieces(&scanner, rest, &rng, &size) == REPLY_SCAN_WHOLE;
        CHECK_INT(whole, reply_skip(&rest, 1));
        CHECK(!whole || size == input.len - rest.len);
        reply_scanner_reset(&scanner);
    }
    buffer_release(&input);
}
