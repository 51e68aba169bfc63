/* The recent replication stream, held once for all replicas: a chain of chunks that readers walk at their
 * own pace. An offset is the number of stream bytes before a place. */
#pragma once

#include "base/list.h"
#include "base/slice.h"

enum { BACKLOG_CHUNK_BYTES = 32 * 1024 - 16 };

struct backlog_chunk {
    struct backlog_chunk *next;
    int64_t start;
    char bytes[BACKLOG_CHUNK_BYTES];
};

/* Every chunk but the last is full, and the last never is. */
struct backlog {
    struct backlog_chunk *first;
    struct backlog_chunk *last;
    int64_t end;
    struct linked_list readers;
};

struct backlog_reader {
    struct list_link link;
    struct backlog_chunk *chunk;
    int64_t offset;
};

/* Starts an empty backlog at `offset`. */
void backlog_open(struct backlog *backlog, int64_t offset);
/* There must be no readers. Accepts a zeroed backlog. */
void backlog_close(struct backlog *backlog);

static inline bool backlog_is_open(const struct backlog *backlog)
{
    return backlog->first != NULL;
}

static inline int64_t backlog_start(const struct backlog *backlog)
{
    return backlog->first->start;
}

void backlog_append_across_chunks(struct backlog *backlog, struct slice bytes);

static inline void backlog_append(struct backlog *backlog, struct slice bytes)
{
    size_t used = (size_t)(backlog->end - backlog->last->start);
    if (UNLIKELY(bytes.len >= BACKLOG_CHUNK_BYTES - used)) {
        backlog_append_across_chunks(backlog, bytes);
        return;
    }
    memcpy(backlog->last->bytes + used, bytes.data, bytes.len);
    backlog->end += (int64_t)bytes.len;
}

/* Frees chunks that neither a reader nor the last `keep` bytes need. It frees a bounded number, and
 * returns whether more are left to free. */
bool backlog_trim(struct backlog *backlog, int64_t keep);
size_t backlog_memory(const struct backlog *backlog);

/* `offset` is between the start and the end, inclusive. */
void backlog_attach(struct backlog *backlog, struct backlog_reader *reader, int64_t offset);
/* Accepts a reader that is not attached. */
void backlog_detach(struct backlog *backlog, struct backlog_reader *reader);
/* The unread bytes, in at most `most` parts. Returns how many. */
size_t backlog_peek(const struct backlog *backlog, const struct backlog_reader *reader, struct slice *parts,
                    size_t most);
void backlog_consume(struct backlog_reader *reader, size_t count);
