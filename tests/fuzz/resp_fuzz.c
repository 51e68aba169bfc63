/* Requests and replies. Bytes that arrive a few at a time must give what they give all at once. */
#include "support/fuzz.h"

#include "base/mem.h"
#include "resp/reply_parser.h"
#include "resp/request_parser.h"
#include "resp/writer.h"

/* An exact copy, so that the sanitizer sees a read past the end and a pointer into an earlier input. */
static struct slice copy_of_start(struct slice bytes, size_t len)
{
    return (struct slice){memcpy(mem_alloc(MAX(len, 1U)), bytes.data, len), len};
}

/* Writes each request to `transcript`, and returns how the input ended. */
static enum request_status parse_requests(struct slice bytes, size_t step, bool unauthenticated,
                                          struct buffer *transcript)
{
    const struct request_limits limits = {1024, 1 << 20, unauthenticated};
    struct argument_pool pool = {0};
    struct request_progress progress = {0};
    enum request_status status = REQUEST_COMPLETE;
    for (size_t shown = 0; shown < bytes.len && status != REQUEST_MALFORMED;) {
        shown = MIN(shown + step, bytes.len);
        struct slice input = copy_of_start(bytes, shown);
        struct parsed_request request;
        status = request_parse(input, &limits, &progress, &pool, &request);
        if (status == REQUEST_COMPLETE) {
            ASSERT(request.size > 0 && request.size <= shown);
            resp_write_command(transcript, request.argc,
                               request.argc ? pool.at + request.first_argument : NULL);
            bytes = slice_skip(bytes, request.size);
            shown = 0;
            argument_pool_reset(&pool);
        }
        mem_free((char *)input.data);
    }
    argument_pool_release(&pool);
    return status;
}

static void walk_reply(struct slice reply, struct buffer *transcript)
{
    struct slice skipped = reply;
    ASSERT(reply_skip(&skipped, 1) && skipped.len == 0);
    for (size_t missing = 1; missing; missing--) {
        struct reply_token token = {0};
        ASSERT(reply_next(&reply, &token));
        buffer_append_byte(transcript, token.marker);
        buffer_append(transcript, token.text);
        missing += token.children;
    }
    ASSERT(reply.len == 0);
}

static void parse_replies(struct slice bytes, size_t step, struct buffer *transcript)
{
    struct reply_scanner scanner = {0};
    enum reply_scan_result result = REPLY_SCAN_WHOLE;
    for (size_t shown = 0, size; shown < bytes.len && result != REPLY_SCAN_BAD;) {
        shown = MIN(shown + step, bytes.len);
        struct slice input = copy_of_start(bytes, shown);
        result = reply_scan(&scanner, input, &size);
        if (result == REPLY_SCAN_WHOLE) {
            ASSERT(size > 0 && size <= shown);
            walk_reply((struct slice){input.data, size}, transcript);
            bytes = slice_skip(bytes, size);
            shown = 0;
        }
        mem_free((char *)input.data);
    }
    buffer_append_byte(transcript, (char)result);
}

static struct buffer transcribe(struct slice bytes, size_t step)
{
    struct buffer transcript = {0};
    buffer_append_byte(&transcript, (char)parse_requests(bytes, step, bytes.len % 2, &transcript));
    parse_replies(bytes, step, &transcript);
    return transcript;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct slice bytes = {size ? (const char *)data : "", size};
    struct buffer at_once = transcribe(bytes, size), piecemeal = transcribe(bytes, 1 + size % 5);
    ASSERT(slice_equal(buffer_slice(&at_once), buffer_slice(&piecemeal)));
    buffer_release(&at_once);
    buffer_release(&piecemeal);
    return 0;
}
