/* LCS key1 key2 [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN] */
#include "commands/kit.h"

#include "base/mem.h"
#include "ds/lcs.h"
#include "service/intake.h"

struct request {
    bool length_only;
    bool indexes;
    bool with_match_length;
    int64_t min_match_length;
};

static bool read_strings(struct call *call, struct slice strings[2])
{
    const struct record *records[2];
    key_read(call, 1, TYPE_ANY, &records[0]);
    key_read(call, 2, TYPE_ANY, &records[1]);
    for (size_t i = 0; i < 2; i++) {
        if (records[i] && records[i]->type != TYPE_STRING)
            return reply_error(call, "ERR The specified keys must contain string values");
        if (records[i])
            strings[i] = record_string(records[i]);
    }
    return true;
}

static bool parse_request(struct call *call, struct request *request)
{
    for (size_t at = 3; at < call->argc; at++) {
        if (arg_is(call, at, "len"))
            request->length_only = true;
        else if (arg_is(call, at, "idx"))
            request->indexes = true;
        else if (arg_is(call, at, "withmatchlen"))
            request->with_match_length = true;
        else if (!arg_is(call, at, "minmatchlen") || ++at == call->argc)
            return reply_syntax_error(call);
        else if (!arg_int64(call, at, &request->min_match_length))
            return false;
    }
    if (request->length_only && request->indexes)
        return reply_error(call, "ERR If you want both the length and indexes, please just use IDX.");
    return true;
}

/* Redis's limit, which supposes four bytes for each pair of positions. It bounds the time as well. */
static bool size_allowed(struct call *call, struct slice a, struct slice b)
{
    uint64_t pairs;
    if (__builtin_mul_overflow((uint64_t)a.len + 1, (uint64_t)b.len + 1, &pairs) ||
        pairs > (uint64_t)intake_longest_argument() / 4)
        return reply_error(call,
                           "ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len");
    return true;
}

static void reply_span(struct call *call, size_t start, size_t len)
{
    reply_array(call, 2);
    reply_count(call, start);
    reply_count(call, start + len - 1);
}

static void reply_matches(struct call *call, struct lcs *result, const struct request *request)
{
    reply_map(call, 2);
    reply_text(call, "matches");
    size_t mark = reply_mark(call);
    size_t count = 0;
    for (struct lcs_match match; lcs_next_match(result, &match);) {
        if ((int64_t)match.len < request->min_match_length)
            continue;
        reply_array(call, request->with_match_length ? 3 : 2);
        reply_span(call, match.a_start, match.len);
        reply_span(call, match.b_start, match.len);
        if (request->with_match_length)
            reply_count(call, match.len);
        count++;
    }
    reply_close(call, mark, RESP_ARRAY, count);
    reply_text(call, "len");
    reply_count(call, result->length);
}

static void reply_subsequence(struct call *call, struct lcs *result, struct slice a)
{
    char *text = mem_alloc(result->length + 1);
    size_t at = result->length;
    for (struct lcs_match match; lcs_next_match(result, &match);) {
        at -= match.len;
        memcpy(text + at, a.data + match.a_start, match.len);
    }
    reply_bulk(call, (struct slice){text, result->length});
    mem_free(text);
}

static void lcs(struct call *call)
{
    struct slice strings[2] = {SLICE(""), SLICE("")};
    struct request request = {0};
    if (!read_strings(call, strings) || !parse_request(call, &request) ||
        !size_allowed(call, strings[0], strings[1]))
        return;

    struct lcs result;
    if (!lcs_compute(&result, strings[0], strings[1]))
        reply_error(call, "ERR Insufficient memory, failed allocating transient memory for LCS");
    else if (request.indexes)
        reply_matches(call, &result, &request);
    else if (request.length_only)
        reply_count(call, result.length);
    else
        reply_subsequence(call, &result, strings[0]);
    lcs_release(&result);
}

// clang-format off
static const struct command_spec commands[] = {
    {"lcs", lcs, -3, CMD_READONLY, ACL_STRING, {KEYS_FROM(1, 1, 1, KEY_READS)},
     .syntax = "key1 key2 [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]",
     .summary = "Finds the longest common subsequence of two strings."},
    {0},
};
// clang-format on

MODULE(lcs, .daemons = DAEMON_SERVER, .commands = commands)
