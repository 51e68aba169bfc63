/* Snapshots for replication: writing one to send, and loading one that arrived. */
#pragma once

#include "base/error.h"
#include "persist/mark.h"

/* Sending. */

struct snapshot_request {
    /* The child writes the RDB here, a file or a blocking pipe. The caller closes its own copy. */
    int fd;
    /* The newest that the receiver reads, or 0 if that is unknown. */
    int version;
    /* No keys, for `redis-cli --functions-rdb`. */
    bool functions_only;
    /* On the loop, once the child has ended; not after snapshot_cancel. */
    void (*done)(bool succeeded);
};

/* Whether a child of any kind is running, so that snapshot_start would fail. */
bool snapshot_is_busy(void);
/* Forks a child that writes the data as it is now. It closes every other descriptor. */
bool snapshot_start(const struct snapshot_request *request, struct error *error);
/* Ends the child of snapshot_start, if there is one. */
void snapshot_cancel(void);

/* Receiving. */

/* An RDB in the fsynced file `path` or, when that is NULL, in `bytes`. */
struct snapshot_source {
    const char *path;
    struct slice bytes;
};

/* Loads the RDB into a separate keyspace, answering -LOADING meanwhile and calling `progress` now and then.
 * Expired keys are kept.
 * On failure nothing has changed. On success the new keys and functions have replaced the old ones, as by a
 * flush that is not propagated, and `mark` is filled in. The caller then takes on its new place in the
 * stream and calls snapshot_adopt. */
bool snapshot_load_replacing(const struct snapshot_source *source, void (*progress)(void),
                             struct stream_mark *mark, struct error *error);
/* Makes the files on disk follow the data just loaded: stops any child that is saving the old data, renames
 * `path`, unless it is NULL, to `dbfilename` (or removes it, under `rdb-del-sync-files` without persistence),
 * and restarts the append-only file if that is on. */
void snapshot_adopt(const char *path);
