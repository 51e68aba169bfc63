#include "resp/writer.h"

#include "base/real.h"

static void write_line(struct buffer *out, char mark, struct slice text)
{
    char *at = buffer_reserve(out, text.len + 3);
    *at++ = mark;
    for (size_t i = 0; i < text.len; i++)
        *at++ = (char)(text.data[i] == '\r' || text.data[i] == '\n' ? ' ' : text.data[i]);
    *at++ = '\r';
    *at = '\n';
    out->len += text.len + 3;
}

void resp_write_aggregate(struct buffer *out, enum resp_protocol protocol, enum resp_aggregate kind,
                          size_t count)
{
    if (protocol == RESP3)
        resp_write_header(out, (char)kind, (int64_t)count);
    else
        resp_write_header(out, RESP_ARRAY, (int64_t)(kind == RESP_MAP ? count * 2 : count));
}

void resp_write_status(struct buffer *out, struct slice text)
{
    write_line(out, '+', text);
}

void resp_write_error(struct buffer *out, struct slice text)
{
    write_line(out, '-', text);
}

void resp_write_null(struct buffer *out, enum resp_protocol protocol)
{
    buffer_append(out, protocol == RESP3 ? SLICE("_\r\n") : SLICE("$-1\r\n"));
}

void resp_write_null_array(struct buffer *out, enum resp_protocol protocol)
{
    buffer_append(out, protocol == RESP3 ? SLICE("_\r\n") : SLICE("*-1\r\n"));
}

void resp_write_bool(struct buffer *out, enum resp_protocol protocol, bool value)
{
    if (protocol == RESP3)
        buffer_append(out, value ? SLICE("#t\r\n") : SLICE("#f\r\n"));
    else
        resp_write_integer(out, value);
}

static void write_number_text(struct buffer *out, enum resp_protocol protocol, char mark, struct slice text)
{
    if (protocol == RESP3)
        write_line(out, mark, text);
    else
        resp_write_bulk(out, text);
}

void resp_write_double(struct buffer *out, enum resp_protocol protocol, double value)
{
    char text[REAL_TEXT_SIZE];
    write_number_text(out, protocol, ',', real_format(text, value));
}

void resp_write_big_number(struct buffer *out, enum resp_protocol protocol, struct slice digits)
{
    write_number_text(out, protocol, '(', digits);
}

void resp_write_verbatim(struct buffer *out, enum resp_protocol protocol, const char *format,
                         struct slice text)
{
    if (protocol == RESP2) {
        resp_write_bulk(out, text);
        return;
    }
    resp_write_header(out, '=', (int64_t)text.len + 4);
    buffer_printf(out, "%-3.3s:", format);
    buffer_append(out, text);
    buffer_append(out, SLICE("\r\n"));
}

void resp_write_command(struct buffer *out, size_t argc, const struct slice *argv)
{
    resp_write_header(out, RESP_ARRAY, (int64_t)argc);
    for (size_t i = 0; i < argc; i++)
        resp_write_bulk(out, argv[i]);
}
