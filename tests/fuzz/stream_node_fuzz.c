/* A stream node from a file. One that loads must survive edits, and still load afterwards. */
#include "support/fuzz.h"

#include "store/stream.h"

static void check_walk(const struct stream *stream, bool backward)
{
    struct stream_cursor cursor = stream_walk(stream, STREAM_ID_MIN, STREAM_ID_MAX, backward);
    uint64_t count = 0;
    for (struct stream_entry entry; stream_cursor_next(&cursor, &entry); count++) {
        struct element field;
        struct element value;
        for (size_t i = 0; i < entry.field_count; i++)
            stream_entry_read(&entry, &field, &value);
        ASSERT(stream_find(stream, entry.id, &entry));
    }
    ASSERT(count == stream->length);
}

static void check_stream(const struct stream *stream)
{
    check_walk(stream, false);
    check_walk(stream, true);
    struct stream *reloaded = stream_new();
    struct error error;
    for (const struct stream_node *node = NULL; (node = stream_node_next(stream, node));)
        if (!stream_load_node(reloaded, STREAM_KEY(node->base), listpack_slice(node->pack), &error))
            panic("%s", error.text);
    stream_free(reloaded);
}

static void edit(struct stream *stream)
{
    struct stream_entry last = {0};
    stream_last_entry(stream, &last);
    struct stream_id next = last.id;
    const struct slice pair[] = {SLICE("f"), SLICE("v")};
    if (stream_id_increment(&next))
        stream_append(stream, next, pair, 1, (struct stream_node_limits){.entries = 6});
    check_stream(stream);
    stream_delete(stream, last.id);
    stream_trim(stream, &(struct stream_trim){.max_length = 2});
    check_stream(stream);
    stream_trim(stream, &(struct stream_trim){.max_length = UINT64_MAX, .min_id = next});
    check_stream(stream);
}

/* The input is the node's key, then its listpack. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < STREAM_KEY_SIZE)
        return 0;
    struct slice input = {(const char *)data, size};
    struct stream *stream = stream_new();
    if (stream_load_node(stream, (struct slice){input.data, STREAM_KEY_SIZE},
                         slice_skip(input, STREAM_KEY_SIZE), &(struct error){0})) {
        check_stream(stream);
        edit(stream);
    }
    stream_free(stream);
    return 0;
}
