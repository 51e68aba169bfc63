/* Writes a keyspace and the function libraries as an RDB file. */
#pragma once

#include "persist/mark.h"
#include "persist/spool.h"
#include "store/keyspace.h"

enum { RDB_OLDEST_THAT_FITS = 0 };

struct rdb_writing {
    const struct keyspace *from; /* NULL for the libraries alone */
    /* 9 to 12, or RDB_OLDEST_THAT_FITS. 11 becomes 12 if a field has an expiry. */
    int version;
    bool compresses, omits_checksum, is_append_base;
    const struct stream_mark *mark; /* may be NULL */
    /* Optional. */
    void (*after_key)(struct spool *spool);
};

/* Flushes the spool at the end. Returns false if it has failed, as for data that the version cannot hold. */
bool rdb_write(struct spool *spool, const struct rdb_writing *writing);
