#include "repl/backlog.h"
#include "support/unit.h"

enum { READERS = 3, KEEP = 100 * 1000 };

static char byte_at(int64_t offset)
{
    return (char)(offset * 31 + offset / 251);
}

static void append_pattern(struct backlog *backlog, size_t count)
{
    static char bytes[3 * BACKLOG_CHUNK_BYTES];
    for (size_t i = 0; i < count; i++)
        bytes[i] = byte_at(backlog->end + (int64_t)i);
    backlog_append(backlog, (struct slice){bytes, count});
}

static void read_some(struct backlog *backlog, struct backlog_reader *reader, struct rng *rng)
{
    struct slice parts[3];
    size_t count = backlog_peek(backlog, reader, parts, COUNT_OF(parts));
    CHECK_INT(reader->offset<backlog->end, count> 0);
    int64_t offset = reader->offset;
    for (size_t part = 0; part < count; part++)
        for (size_t i = 0; i < parts[part].len; i++)
            CHECK(parts[part].data[i] == byte_at(offset++));
    uint64_t offered = (uint64_t)(offset - reader->offset);
    backlog_consume(reader, rng_below(rng, 2) ? offered : rng_below(rng, offered + 1));
}

TEST(readers_see_the_stream_whatever_is_trimmed)
{
    struct rng rng = unit_rng();
    struct backlog backlog;
    struct backlog_reader readers[READERS] = {0};
    const int64_t start = 12345;
    backlog_open(&backlog, start);
    for (int step = 0; step < 1500; step++) {
        const size_t sizes[] = {rng_below(&rng, 100), BACKLOG_CHUNK_BYTES,
                                rng_below(&rng, (uint64_t)3 * BACKLOG_CHUNK_BYTES),
                                BACKLOG_CHUNK_BYTES - (size_t)(backlog.end - backlog.last->start)};
        append_pattern(&backlog, sizes[rng_below(&rng, 2) ? 0 : rng_below(&rng, COUNT_OF(sizes))]);
        backlog_trim(&backlog, KEEP);
        CHECK(backlog_start(&backlog) <= MAX(start, backlog.end - KEEP));

        struct backlog_reader *reader = &readers[rng_below(&rng, READERS)];
        uint64_t held = (uint64_t)(backlog.end - backlog_start(&backlog));
        if (!reader->chunk)
            backlog_attach(&backlog, reader, backlog.end - (int64_t)rng_below(&rng, held + 1));
        else if (rng_below(&rng, 20) == 0)
            backlog_detach(&backlog, reader);
        else
            read_some(&backlog, reader, &rng);
    }
    for (size_t i = 0; i < READERS; i++)
        backlog_detach(&backlog, &readers[i]);
    while (backlog_trim(&backlog, KEEP))
        continue;
    CHECK(backlog_memory(&backlog) <= KEEP + 2 * sizeof(struct backlog_chunk));
    backlog_close(&backlog);
    CHECK_INT(0, backlog_memory(&backlog));
}

TEST(a_slow_reader_keeps_what_it_needs)
{
    struct backlog backlog;
    struct backlog_reader reader = {0};
    backlog_open(&backlog, 0);
    backlog_attach(&backlog, &reader, 0);
    for (int i = 0; i < 10; i++)
        append_pattern(&backlog, BACKLOG_CHUNK_BYTES);
    backlog_trim(&backlog, 1);
    CHECK_INT(0, backlog_start(&backlog));
    backlog_detach(&backlog, &reader);
    backlog_trim(&backlog, 1);
    CHECK_INT(9 * BACKLOG_CHUNK_BYTES, backlog_start(&backlog));
    backlog_close(&backlog);
}
