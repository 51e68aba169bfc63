/* Streams as values of keys. */
#include "store/stream.h"
#include "store/value.h"

static void free_payload(struct record *record)
{
    stream_free(record_payload(record));
}

static void *copy_payload(const struct record *record)
{
    return stream_copy(record_payload(record));
}

static size_t length(const struct record *record)
{
    const struct stream *stream = record_payload(record);
    return (size_t)stream->length;
}

static size_t allocations(const struct record *record)
{
    return stream_free_effort(record_payload(record));
}

static size_t memory(const struct record *record, size_t samples)
{
    (void)samples;
    return stream_memory(record_payload(record));
}

void stream_register_type(void)
{
    static const struct value_ops ops = {.free_payload = free_payload,
                                         .copy_payload = copy_payload,
                                         .length = length,
                                         .allocations = allocations,
                                         .memory = memory};
    value_register(TYPE_STREAM, &ops);
}
