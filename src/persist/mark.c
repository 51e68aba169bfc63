/*     #HISTORY:text ...  any number of pieces, which belong to the next line
 *     #MARK:id offset database */
#include "persist/mark.h"

#include "base/cut.h"
#include "base/number.h"

#include <inttypes.h>

/* Redis reads annotations of up to 1,023 bytes. */
enum { HISTORY_PIECE = 960 };

void mark_parse(struct stream_mark *mark, struct slice id, struct slice offset, struct slice database)
{
    int64_t index;
    mark->id[0] = '\0';
    if (id.len != REPLICATION_ID_LEN || !number_parse_int64(offset, &mark->offset) || mark->offset < 0 ||
        !number_parse_int64(database, &index) || index < 0 || index > INT32_MAX)
        return;
    memcpy(mark->id, id.data, id.len);
    mark->id[id.len] = '\0';
    mark->database = (int)index;
}

void mark_clear(struct stream_mark *mark)
{
    buffer_release(&mark->history);
    *mark = (struct stream_mark){0};
}

void mark_write_annotations(const struct stream_mark *mark, struct buffer *out)
{
    if (!mark->id[0])
        return;
    struct slice history = buffer_slice(&mark->history);
    for (size_t at = 0; at < history.len; at += HISTORY_PIECE)
        buffer_printf(out, "#HISTORY:%.*s\r\n", SLICE_FORMAT_MAX(slice_skip(history, at), HISTORY_PIECE));
    buffer_printf(out, "#MARK:%s %" PRId64 " %d\r\n", mark->id, mark->offset, mark->database);
}

void mark_read_annotation(struct stream_mark *mark, struct slice text)
{
    struct slice name, id, offset;
    slice_cut(&text, ':', &name);
    bool is_history = slice_equal(name, SLICE("HISTORY"));
    if (!is_history && !slice_equal(name, SLICE("MARK")))
        return;
    if (mark->id[0])
        mark_clear(mark);
    if (is_history) {
        buffer_append(&mark->history, text);
        return;
    }
    slice_cut(&text, ' ', &id);
    slice_cut(&text, ' ', &offset);
    mark_parse(mark, id, offset, text);
}
