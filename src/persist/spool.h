/* Collects output and writes it to a descriptor in large pieces, keeping a checksum. The first failure
 * sticks and later output is dropped, so that writers need check only now and then. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum { SPOOL_PIECE = 256 * 1024, SPOOL_IN_MEMORY = -1 };

/* Set the first group and zero the rest. */
struct spool {
    int fd; /* SPOOL_IN_MEMORY leaves everything in `bytes` */
    const char *path;
    struct error *error;
    /* Has the disk start on what was written, which shortens the final fsync and spares others a burst. */
    bool writes_back;
    /* Optional. Called after each piece. */
    void (*progress)(const struct spool *spool);

    /* Append here, and call spool_drain now and then. */
    struct buffer bytes;
    bool failed;
    uint64_t keys; /* counted by the writer, for `progress` */
    uint64_t written, written_back, checksum;
};

/* Writes all that is collected. Returns false if anything has failed. */
bool spool_flush(struct spool *spool);

static inline void spool_drain(struct spool *spool)
{
    if (UNLIKELY(spool->bytes.len >= SPOOL_PIECE))
        spool_flush(spool);
}

/* Appends, without copying a large slice. */
void spool_append(struct spool *spool, struct slice bytes);
/* The CRC64 of all output so far. */
uint64_t spool_checksum(const struct spool *spool);
