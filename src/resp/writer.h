/* Writes RESP into a buffer. Where RESP2 and RESP3 differ, a function takes the protocol. */
#pragma once

#include "base/buffer.h"
#include "base/number.h"

enum resp_protocol { RESP2 = 2, RESP3 = 3 };

/* The marks that open RESP3's aggregates. RESP2 has only arrays, in which a map takes twice the count. */
enum resp_aggregate {
    RESP_ARRAY = '*',
    RESP_MAP = '%',
    RESP_SET = '~',
    RESP_PUSH = '>',
    RESP_ATTRIBUTES = '|'
};

enum { RESP_HEADER_SIZE = NUMBER_TEXT_SIZE + 3 };

/* Writes `mark`, the number and CRLF, and returns the end. */
static inline char *resp_put_header(char *at, char mark, int64_t number)
{
    *at++ = mark;
    if (LIKELY(number >= 0 && number < 100)) {
        unsigned small = (unsigned)number;
        *at = (char)('0' + small / 10);
        at += small >= 10;
        *at++ = (char)('0' + small % 10);
    } else {
        at += number_format_int64(at, number).len;
    }
    *at++ = '\r';
    *at++ = '\n';
    return at;
}

static inline void resp_write_header(struct buffer *out, char mark, int64_t number)
{
    char *end = resp_put_header(buffer_reserve(out, RESP_HEADER_SIZE), mark, number);
    out->len = (size_t)(end - out->data);
}

static inline void resp_write_integer(struct buffer *out, int64_t value)
{
    resp_write_header(out, ':', value);
}

static inline void resp_write_bulk(struct buffer *out, struct slice bytes)
{
    char *at =
        resp_put_header(buffer_reserve(out, bytes.len + RESP_HEADER_SIZE + 2), '$', (int64_t)bytes.len);
    slice_copy(at, bytes);
    at += bytes.len;
    *at++ = '\r';
    *at++ = '\n';
    out->len = (size_t)(at - out->data);
}

void resp_write_aggregate(struct buffer *out, enum resp_protocol protocol, enum resp_aggregate kind,
                          size_t count);
/* Line breaks in `text` become spaces. An error's text starts with its code, such as "ERR". */
void resp_write_status(struct buffer *out, struct slice text);
void resp_write_error(struct buffer *out, struct slice text);
void resp_write_null(struct buffer *out, enum resp_protocol protocol);
void resp_write_null_array(struct buffer *out, enum resp_protocol protocol);
void resp_write_bool(struct buffer *out, enum resp_protocol protocol, bool value);
void resp_write_double(struct buffer *out, enum resp_protocol protocol, double value);
void resp_write_big_number(struct buffer *out, enum resp_protocol protocol, struct slice digits);
/* `format` has three letters, such as "txt". */
void resp_write_verbatim(struct buffer *out, enum resp_protocol protocol, const char *format,
                         struct slice text);

/* A request: an array of bulk strings. */
void resp_write_command(struct buffer *out, size_t argc, const struct slice *argv);

/* The `argc, argv` arguments, from a list of slices. */
#define ARGV(...) COUNT_OF(((const struct slice[]){__VA_ARGS__})), ((const struct slice[]){__VA_ARGS__})
