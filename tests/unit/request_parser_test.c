#include "base/mem.h"
#include "resp/request_parser.h"
#include "resp/writer.h"
#include "support/unit.h"

static const struct request_limits limits = {.most_arguments = 1000, .longest_argument = 100000};

/* Offers ever longer copies of the input, as reads would. */
static enum request_status parse_in_pieces(struct slice input, struct rng *rng, struct argument_pool *pool,
                                           struct parsed_request *request, char **copy)
{
    struct request_progress progress = {0};
    enum request_status status = REQUEST_INCOMPLETE;
    for (size_t len = 0; status == REQUEST_INCOMPLETE && len < input.len;) {
        len += 1 + rng_below(rng, 1 + len / 4);
        len = MIN(len, input.len);
        mem_free(*copy);
        *copy = memcpy(mem_alloc(len), input.data, len);
        status = request_parse((struct slice){*copy, len}, &limits, &progress, pool, request);
    }
    return status;
}

TEST(a_request_may_be_split_anywhere)
{
    static char noise[2000];
    struct rng rng = unit_rng();
    for (size_t i = 0; i < sizeof noise; i++)
        noise[i] = "\r\n$*01a"[rng_below(&rng, 7)];
    struct argument_pool pool = {0};
    char *copy = NULL;
    for (unsigned round = 0; round < 2000; round++) {
        struct slice argv[120];
        size_t argc = rng_below(&rng, round % 10 ? 5 : COUNT_OF(argv));
        for (size_t i = 0; i < argc; i++)
            argv[i] = (struct slice){noise + i, rng_below(&rng, 1024 >> rng_below(&rng, 10))};
        struct buffer wire = {0};
        resp_write_command(&wire, argc, argv);
        size_t size = wire.len;
        buffer_append(&wire, SLICE("*1\r\n$4\r\nnext"));

        struct parsed_request request = {0};
        CHECK_INT(REQUEST_COMPLETE, parse_in_pieces(buffer_slice(&wire), &rng, &pool, &request, &copy));
        CHECK_INT(size, request.size);
        CHECK_INT(argc, request.argc);
        for (size_t i = 0; i < argc; i++)
            CHECK_SLICE(argv[i], pool.at[request.first_argument + i]);
        buffer_release(&wire);
    }
    mem_free(copy);
    argument_pool_release(&pool);
}

TEST(a_damaged_request_reads_the_same_whole_and_in_pieces)
{
    static const char filler[1200];
    struct rng rng = unit_rng();
    struct argument_pool pool = {0};
    char *copy = NULL;
    for (unsigned round = 0; round < 20000; round++) {
        struct buffer wire = {0};
        resp_write_command(&wire,
                           ARGV(SLICE("set"), SLICE("ten bytes!"), {filler, rng_below(&rng, sizeof filler)}));
        wire.data[1 + rng_below(&rng, 36)] = "\r\n$*-0159:/"[rng_below(&rng, 11)];
        wire.len -= rng_below(&rng, 4) ? 0 : rng_below(&rng, wire.len);
        char *exact = memcpy(mem_alloc(wire.len), wire.data, wire.len);
        struct slice input = {exact, wire.len};

        struct parsed_request whole = {0}, pieced = {0};
        argument_pool_reset(&pool);
        enum request_status status =
            request_parse(input, &limits, &(struct request_progress){0}, &pool, &whole);
        struct argument_pool fresh = {0};
        CHECK_INT(status, parse_in_pieces(input, &rng, &fresh, &pieced, &copy));
        CHECK_TEXT(pieced.problem, whole.problem);
        CHECK_INT(pieced.size, whole.size);
        CHECK_INT(fresh.count, pool.count);
        for (size_t i = 0; i < pool.count; i++)
            CHECK_SLICE(fresh.at[i], pool.at[i]);
        argument_pool_release(&fresh);
        buffer_release(&wire);
        mem_free(exact);
    }
    mem_free(copy);
    argument_pool_release(&pool);
}

TEST(each_fault_has_its_text)
{
    static const char *const cases[][2] = {
        {"*x\r\n", "invalid multibulk length"},       {"*01\r\n", "invalid multibulk length"},
        {"*1001\r\n", "invalid multibulk length"},    {"*1\r\n:1\r\n", "expected '$', got ':'"},
        {"*1\r\n$-1\r\n", "invalid bulk length"},     {"*1\r\n$\r\n", "invalid bulk length"},
        {"*1\r\n$100001\r\n", "invalid bulk length"}, {"get \"a\r\n", "unbalanced quotes in request"},
    };
    struct rng rng = unit_rng();
    struct argument_pool pool = {0};
    char *copy = NULL;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct parsed_request request = {0};
        CHECK_INT(REQUEST_MALFORMED, parse_in_pieces(slice_of(cases[i][0]), &rng, &pool, &request, &copy));
        CHECK_TEXT(cases[i][1], request.problem);
        CHECK_INT(0, pool.count);
    }
    mem_free(copy);
    argument_pool_release(&pool);
}
