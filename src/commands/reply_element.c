#include "commands/reply_element.h"

/* Room for a bulk string of fewer than LONG_STRING bytes. */
enum { LONG_STRING = 64, SHORT_BULK_SIZE = LONG_STRING + 8, RUN_LENGTH = 64 };

/* Writes up to `most` entries that are short strings. The output is in a local variable because each store
 * through a char pointer would otherwise make the compiler load the buffer's fields again. */
static size_t write_short_strings(struct buffer *buffer, const struct listpack *pack, size_t *position,
                                  size_t most)
{
    char *out = buffer_reserve(buffer, most * SHORT_BULK_SIZE);
    size_t at = *position, written = 0;
    for (struct slice text; written < most && listpack_read_short_string(pack, &at, &text); written++) {
        out = resp_put_header(out, '$', (int64_t)text.len);
        slice_copy(out, text);
        out += text.len;
        *out++ = '\r';
        *out++ = '\n';
    }
    buffer->len = (size_t)(out - buffer->data);
    *position = at;
    return written;
}

size_t reply_listpack_entries(struct call *call, const struct listpack *pack, size_t *at, size_t most)
{
    size_t written = 0;
    while (written < most && *at < listpack_end(pack)) {
        size_t run = write_short_strings(reply_buffer(call), pack, at, MIN(most - written, RUN_LENGTH));
        if (run == 0)
            reply_element(call, listpack_read(pack, at));
        written += MAX(run, 1);
    }
    return written;
}
