/* Streams as values of keys. */
#include "store/stream.h"

#include "config/option.h"
#include "service/module.h"
#include "store/value.h"

struct stream_node_limits stream_node_limits;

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

static bool relocate_parts(struct record *record, struct relocation *relocation)
{
    return stream_relocate(record_payload(record), relocation);
}

static void setup(void)
{
    static const struct value_ops ops = {.free_payload = free_payload,
                                         .copy_payload = copy_payload,
                                         .length = length,
                                         .allocations = allocations,
                                         .memory = memory,
                                         .relocate_parts = relocate_parts};
    value_register(TYPE_STREAM, &ops);
}

static const struct option options[] = {
    {"stream-node-max-bytes", .kind = OPTION_MEMORY, .initial = "4096", .number = &stream_node_limits.bytes,
     .max = INT64_MAX, .help = "The size at which a stream starts a new node; 0 means 1 GB."},
    {"stream-node-max-entries", .kind = OPTION_INTEGER, .initial = "100",
     .number = &stream_node_limits.entries, .max = INT64_MAX,
     .help = "The most entries in one node of a stream; 0 means no limit."},
    {0},
};

MODULE(stream_type, .daemons = DAEMON_SERVER, .stage = STAGE_STORE, .options = options, .setup = setup)
