#include "resp/request_parser.h"

#include "base/mem.h"
#include "base/number.h"
#include "base/words.h"

#include <stdio.h>

enum {
    UNAUTHENTICATED_MOST_ARGUMENTS = 10,
    UNAUTHENTICATED_LONGEST_ARGUMENT = 16 * 1024,
    PLAIN_DIGITS = 6,
    POOL_FIRST_CAPACITY = 256,
    POOL_KEPT_CAPACITY = 16 * 1024,
};

/* The words of an inline request, which quoting makes differ from the input. */
struct unquoted_line {
    struct unquoted_line *next;
    struct words *words;
};

enum line_status { LINE_NUMBER, LINE_INCOMPLETE, LINE_TOO_LONG, LINE_NOT_A_NUMBER };

static NOINLINE void pool_grow(struct argument_pool *pool)
{
    pool->capacity = MAX(pool->capacity * 2, (size_t)POOL_FIRST_CAPACITY);
    pool->at = mem_realloc(pool->at, pool->capacity * sizeof *pool->at);
}

static inline void pool_add(struct argument_pool *pool, struct slice argument)
{
    if (UNLIKELY(pool->count == pool->capacity))
        pool_grow(pool);
    pool->at[pool->count++] = argument;
}

static void pool_free_lines(struct argument_pool *pool)
{
    while (pool->unquoted) {
        struct unquoted_line *line = pool->unquoted;
        pool->unquoted = line->next;
        mem_free(line->words);
        mem_free(line);
    }
}

void argument_pool_release(struct argument_pool *pool)
{
    pool_free_lines(pool);
    mem_free(pool->at);
    *pool = (struct argument_pool){0};
}

void argument_pool_reset(struct argument_pool *pool)
{
    pool_free_lines(pool);
    pool->count = 0;
    if (pool->capacity > POOL_KEPT_CAPACITY)
        argument_pool_release(pool);
}

static enum request_status malformed(struct parsed_request *request, const char *problem)
{
    snprintf(request->problem, sizeof request->problem, "%s", problem);
    return REQUEST_MALFORMED;
}

static NOINLINE enum line_status read_any_number_line(const char **at, const char *end, int64_t *number)
{
    size_t available = (size_t)(end - *at);
    const char *cr = memchr(*at, '\r', MIN(available, (size_t)REQUEST_MAX_LINE));
    if (!cr)
        return available > REQUEST_MAX_LINE ? LINE_TOO_LONG : LINE_INCOMPLETE;
    if (cr + 1 == end)
        return LINE_INCOMPLETE;
    if (**at == '\r' || !number_parse_int64((struct slice){*at + 1, (size_t)(cr - *at - 1)}, number))
        return LINE_NOT_A_NUMBER;
    *at = cr + 2;
    return LINE_NUMBER;
}

/* Reads a mark, a plain number of a few digits and CRLF. Returns their end, or NULL for any other line. */
static inline const char *read_plain_line(const char *line, const char *end, size_t *number)
{
    if (UNLIKELY(end - line < 5))
        return NULL;
    size_t sum = (unsigned char)line[1] - (size_t)'0';
    if (line[2] == '\r') {
        *number = sum;
        return LIKELY(sum <= 9) ? line + 4 : NULL;
    }
    size_t digit = (unsigned char)line[2] - (size_t)'0';
    if (UNLIKELY(sum - 1 > 8 || digit > 9))
        return NULL;
    sum = sum * 10 + digit;
    const char *at = line + 3;
    for (; UNLIKELY(*at != '\r'); at++) {
        digit = (unsigned char)*at - (size_t)'0';
        if (digit > 9 || at - line > PLAIN_DIGITS || end - at < 3)
            return NULL;
        sum = sum * 10 + digit;
    }
    *number = sum;
    return at + 2;
}

/* Reads a mark, a number and CRLF, and moves `at` past them. */
static inline enum line_status read_number_line(const char **at, const char *end, int64_t *number)
{
    size_t plain;
    const char *after = read_plain_line(*at, end, &plain);
    if (!after)
        return read_any_number_line(at, end, number);
    *at = after;
    *number = (int64_t)plain;
    return LINE_NUMBER;
}

static NOINLINE enum request_status refuse_bulk(char mark, enum line_status status, int64_t len,
                                                const struct request_limits *limits,
                                                struct parsed_request *request)
{
    if (status == LINE_INCOMPLETE)
        return REQUEST_INCOMPLETE;
    if (status == LINE_TOO_LONG)
        return malformed(request, "too big bulk count string");
    if (mark != '$') {
        snprintf(request->problem, sizeof request->problem, "expected '$', got '%c'", mark);
        return REQUEST_MALFORMED;
    }
    bool valid = status == LINE_NUMBER && len >= 0 && (uint64_t)len <= limits->longest_argument;
    return malformed(request, valid ? "unauthenticated bulk length" : "invalid bulk length");
}

/* Goes on from `progress`, adding each whole argument to the pool. */
static enum request_status read_arguments(struct slice input, const struct request_limits *limits,
                                          struct request_progress *progress, struct argument_pool *pool,
                                          struct parsed_request *request)
{
    const uint64_t longest =
        limits->unauthenticated ? UNAUTHENTICATED_LONGEST_ARGUMENT : limits->longest_argument;
    const char *next = input.data + progress->checked, *end = input.data + input.len;
    enum request_status result = REQUEST_COMPLETE;
    size_t left = progress->arguments_left;
    for (; left; left--) {
        const char *at = next;
        int64_t len = 0;
        enum line_status status = read_number_line(&at, end, &len);
        if (UNLIKELY(status != LINE_NUMBER || *next != '$' || (uint64_t)len > longest)) {
            result = refuse_bulk((char)(next < end ? *next : 0), status, len, limits, request);
            break;
        }
        if (UNLIKELY((uint64_t)(end - at) < (uint64_t)len + 2)) {
            progress->least_size = (size_t)(at - input.data) + (size_t)len + 2;
            result = REQUEST_INCOMPLETE;
            break;
        }
        pool_add(pool, (struct slice){at, (size_t)len});
        next = at + len + 2;
    }
    progress->checked = (size_t)(next - input.data);
    progress->arguments_left = left;
    return result;
}

static enum request_status parse_array(struct slice input, const struct request_limits *limits,
                                       struct request_progress *progress, struct argument_pool *pool,
                                       struct parsed_request *request)
{
    const char *at = input.data;
    int64_t count = 0;
    enum line_status status = read_number_line(&at, input.data + input.len, &count);
    if (UNLIKELY(status == LINE_INCOMPLETE))
        return REQUEST_INCOMPLETE;
    if (UNLIKELY(status == LINE_TOO_LONG))
        return malformed(request, "too big mbulk count string");
    if (UNLIKELY(status != LINE_NUMBER || count > (int64_t)limits->most_arguments))
        return malformed(request, "invalid multibulk length");
    if (UNLIKELY(limits->unauthenticated && count > UNAUTHENTICATED_MOST_ARGUMENTS))
        return malformed(request, "unauthenticated multibulk length");
    progress->checked = (size_t)(at - input.data);
    progress->arguments_left = count > 0 ? (size_t)count : 0;
    return read_arguments(input, limits, progress, pool, request);
}

/* The earlier arguments may have moved with the input, so once all are there it is parsed afresh. */
static enum request_status check_rest_of_array(struct slice input, const struct request_limits *limits,
                                               struct request_progress *progress, struct argument_pool *pool,
                                               struct parsed_request *request)
{
    enum request_status status = read_arguments(input, limits, progress, pool, request);
    pool->count = request->first_argument;
    return status;
}

static enum request_status parse_inline(struct slice input, struct request_progress *progress,
                                        struct argument_pool *pool, struct parsed_request *request)
{
    const char *newline = memchr(input.data + progress->checked, '\n', input.len - progress->checked);
    progress->checked = newline ? (size_t)(newline - input.data) + 1 : input.len;
    if (progress->checked > REQUEST_MAX_LINE)
        return malformed(request, "too big inline request");
    if (!newline)
        return REQUEST_INCOMPLETE;
    struct words *words = words_split((struct slice){input.data, progress->checked});
    if (!words)
        return malformed(request, "unbalanced quotes in request");
    struct unquoted_line *line = mem_alloc(sizeof *line);
    *line = (struct unquoted_line){pool->unquoted, words};
    pool->unquoted = line;
    for (size_t i = 0; i < words->count; i++)
        pool_add(pool, words->at[i]);
    return REQUEST_COMPLETE;
}

static NOINLINE enum request_status parse_any(struct slice input, const struct request_limits *limits,
                                              struct request_progress *progress, struct argument_pool *pool,
                                              struct parsed_request *request)
{
    if (input.len == 0)
        return REQUEST_INCOMPLETE;
    request->first_argument = pool->count;
    enum request_status status = REQUEST_COMPLETE;
    if (UNLIKELY(progress->arguments_left))
        status = check_rest_of_array(input, limits, progress, pool, request);
    if (LIKELY(status == REQUEST_COMPLETE))
        status = LIKELY(input.data[0] == '*') ? parse_array(input, limits, progress, pool, request)
                                              : parse_inline(input, progress, pool, request);
    if (UNLIKELY(status != REQUEST_COMPLETE)) {
        pool->count = request->first_argument;
        return status;
    }
    request->size = progress->checked;
    request->argc = pool->count - request->first_argument;
    *progress = (struct request_progress){0};
    return REQUEST_COMPLETE;
}

/* The usual request: a whole, valid array for which the pool has room. Any other leaves no trace. */
static inline bool parse_plain_array(struct slice input, const struct request_limits *limits,
                                     struct argument_pool *pool, struct parsed_request *request)
{
    const char *end = input.data + input.len;
    size_t count, len;
    const char *at = read_plain_line(input.data, end, &count);
    if (UNLIKELY(!at || input.data[0] != '*' || count >= pool->capacity - pool->count ||
                 count > limits->most_arguments))
        return false;
    const size_t longest = limits->longest_argument;
    for (struct slice *out = pool->at + pool->count, *last = out + count; out < last; out++) {
        const char *data = read_plain_line(at, end, &len);
        if (UNLIKELY(!data || *at != '$' || len > longest || (size_t)(end - data) < len + 2))
            return false;
        *out = (struct slice){data, len};
        at = data + len + 2;
    }
    request->size = (size_t)(at - input.data);
    request->first_argument = pool->count;
    request->argc = count;
    pool->count += count;
    return true;
}

enum request_status request_parse(struct slice input, const struct request_limits *limits,
                                  struct request_progress *progress, struct argument_pool *pool,
                                  struct parsed_request *request)
{
    if (LIKELY(!progress->checked && !limits->unauthenticated &&
               parse_plain_array(input, limits, pool, request)))
        return REQUEST_COMPLETE;
    return parse_any(input, limits, progress, pool, request);
}

bool request_is_canonical(struct slice bytes, size_t argc, const struct slice *argv)
{
    if (bytes.len == 0 || bytes.data[0] != '*')
        return false;
    const char *header_end = bytes.data;
    while (*header_end != '\r')
        header_end++;
    bool canonical = header_end[1] == '\n';
    for (const struct slice *argument = argv; argument < argv + argc; argument++)
        canonical &= argument->data[-1] == '\n' && memcmp(argument->data + argument->len, "\r\n", 2) == 0;
    return canonical;
}
