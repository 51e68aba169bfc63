#include "persist/spool.h"

#include "base/crc64.h"
#include "base/file.h"

#include <fcntl.h>

enum { WRITE_BACK_BYTES = 4 * 1024 * 1024 };

/* Only a hint: the fsync at the end reports any failure. */
static void start_write_back(struct spool *spool)
{
#ifdef __linux__
    sync_file_range(spool->fd, (off_t)spool->written_back, (off_t)(spool->written - spool->written_back),
                    SYNC_FILE_RANGE_WRITE);
#endif
    spool->written_back = spool->written;
}

static void write_out(struct spool *spool, struct slice bytes)
{
    if (spool->failed || !bytes.len)
        return;
    spool->checksum = crc64(spool->checksum, bytes);
    spool->failed = !file_write(spool->fd, spool->path, bytes, spool->error);
    spool->written += bytes.len;
    if (spool->writes_back && spool->written - spool->written_back >= WRITE_BACK_BYTES)
        start_write_back(spool);
    if (spool->progress)
        spool->progress(spool);
}

bool spool_flush(struct spool *spool)
{
    if (spool->fd != SPOOL_IN_MEMORY) {
        write_out(spool, buffer_slice(&spool->bytes));
        spool->bytes.len = 0;
    }
    return !spool->failed;
}

void spool_append(struct spool *spool, struct slice bytes)
{
    if (bytes.len < SPOOL_PIECE || spool->fd == SPOOL_IN_MEMORY) {
        buffer_append(&spool->bytes, bytes);
        spool_drain(spool);
    } else {
        spool_flush(spool);
        write_out(spool, bytes);
    }
}

uint64_t spool_checksum(const struct spool *spool)
{
    return crc64(spool->checksum, buffer_slice(&spool->bytes));
}
