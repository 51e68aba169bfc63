#include "repl/backlog.h"

#include "base/mem.h"

enum { CHUNKS_PER_TRIM = 256 };

static struct backlog_chunk *chunk_new(int64_t start)
{
    struct backlog_chunk *chunk = mem_alloc(sizeof *chunk);
    chunk->next = NULL;
    chunk->start = start;
    return chunk;
}

static void drop_first(struct backlog *backlog)
{
    struct backlog_chunk *chunk = backlog->first;
    backlog->first = chunk->next;
    mem_free(chunk);
}

void backlog_open(struct backlog *backlog, int64_t offset)
{
    struct backlog_chunk *chunk = chunk_new(offset);
    *backlog = (struct backlog){.first = chunk, .last = chunk, .end = offset};
}

void backlog_close(struct backlog *backlog)
{
    ASSERT(backlog->readers.length == 0);
    while (backlog->first)
        drop_first(backlog);
    backlog->last = NULL;
}

void backlog_append_across_chunks(struct backlog *backlog, struct slice bytes)
{
    while (bytes.len) {
        size_t used = (size_t)(backlog->end - backlog->last->start);
        size_t count = MIN(bytes.len, BACKLOG_CHUNK_BYTES - used);
        memcpy(backlog->last->bytes + used, bytes.data, count);
        backlog->end += (int64_t)count;
        bytes = slice_skip(bytes, count);
        if (used + count == BACKLOG_CHUNK_BYTES) {
            backlog->last->next = chunk_new(backlog->end);
            backlog->last = backlog->last->next;
        }
    }
}

bool backlog_trim(struct backlog *backlog, int64_t keep)
{
    int64_t needed_from = backlog->end - keep;
    LIST_FOR_EACH (link, &backlog->readers)
        needed_from = MIN(needed_from, CONTAINER_OF(link, struct backlog_reader, link)->offset);
    for (size_t freed = 0; backlog->first->next && backlog->first->next->start <= needed_from; freed++) {
        if (freed == CHUNKS_PER_TRIM)
            return true;
        drop_first(backlog);
    }
    return false;
}

size_t backlog_memory(const struct backlog *backlog)
{
    if (!backlog_is_open(backlog))
        return 0;
    size_t chunks = (size_t)(backlog->last->start - backlog->first->start) / BACKLOG_CHUNK_BYTES + 1;
    return chunks * sizeof(struct backlog_chunk);
}

void backlog_attach(struct backlog *backlog, struct backlog_reader *reader, int64_t offset)
{
    ASSERT(offset >= backlog_start(backlog) && offset <= backlog->end);
    reader->chunk = offset >= backlog->last->start ? backlog->last : backlog->first;
    reader->offset = offset;
    backlog_consume(reader, 0);
    list_link_tail(&backlog->readers, &reader->link);
}

void backlog_detach(struct backlog *backlog, struct backlog_reader *reader)
{
    if (reader->chunk)
        list_unlink(&backlog->readers, &reader->link);
    reader->chunk = NULL;
}

size_t backlog_peek(const struct backlog *backlog, const struct backlog_reader *reader, struct slice *parts,
                    size_t most)
{
    size_t count = 0;
    int64_t from = reader->offset;
    for (const struct backlog_chunk *chunk = reader->chunk; count < most && from < backlog->end;
         chunk = chunk->next) {
        int64_t to = chunk->next ? chunk->next->start : backlog->end;
        parts[count++] = (struct slice){chunk->bytes + (from - chunk->start), (size_t)(to - from)};
        from = to;
    }
    return count;
}

void backlog_consume(struct backlog_reader *reader, size_t count)
{
    reader->offset += (int64_t)count;
    while (reader->chunk->next && reader->chunk->next->start <= reader->offset)
        reader->chunk = reader->chunk->next;
}
