/* What replication needs from persistence: snapshots to send, loading one that arrived, and the place in the
 * replication stream that the files on disk stand for. */
#pragma once

#include "base/error.h"
#include "persist/mark.h"

/* Replication's side, set once at registration. */
struct snapshot_hooks {
    /* Fills in a zeroed mark for the data as it is now, or leaves it empty. Called for every RDB, and for
     * the append-only file at shutdown and whenever `marks_every_write` holds. */
    void (*describe)(struct stream_mark *mark);
    /* Whether, under `appendfsync always`, each write to the append-only file must end with a mark, and a
     * mark must be written whenever the offset has moved, even with no command to log. */
    bool (*marks_every_write)(void);
    /* The stream offset that the data has reached. Read when the append-only buffer is written out. */
    int64_t (*offset)(void);
    /* Once at start-up, after the files are loaded, also when there were none. Keys that have expired are
     * kept if the file has a mark, since their deletion belongs in the stream. */
    void (*loaded_at_start)(const struct stream_mark *mark);
    /* During a shutdown, once the data as it is now is durable in the file that the next start will load. */
    void (*saved_for_shutdown)(void);
    /* append_log_synced_offset has advanced. */
    void (*log_synced)(void);
    /* append_log_syncs_always has changed. When it turns false, this comes before any unsynced write. */
    void (*log_policy_changed)(void);
};

void snapshot_set_hooks(const struct snapshot_hooks *hooks);

/* Sending. */

enum { SNAPSHOT_OLDEST_VERSION = 0 };

struct snapshot_request {
    /* The child writes the RDB here, a file or a blocking pipe. The caller closes its own copy. */
    int fd;
    /* SNAPSHOT_OLDEST_VERSION picks the oldest, from 9, that holds the data. */
    int version;
    /* No keys, for `redis-cli --functions-rdb`. */
    bool functions_only;
    /* On the loop, once the child has ended; not after snapshot_cancel. */
    void (*done)(bool succeeded);
};

/* The newest RDB version that this build reads and writes. */
int snapshot_newest_version(void);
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

/* Loads the RDB into a separate keyspace, answering -LOADING meanwhile and calling `progress` at least every
 * 100 ms. Expired keys are kept.
 * On failure nothing has changed. On success the new keys and functions have replaced the old ones, as by a
 * flush that is not propagated, and `mark` is filled in. The caller then takes on its new place in the
 * stream and calls snapshot_adopt. */
bool snapshot_load_replacing(const struct snapshot_source *source, void (*progress)(void),
                             struct stream_mark *mark, struct error *error);
/* Makes the files on disk follow the data just loaded: stops any child that is saving the old data, renames
 * `path`, unless it is NULL, to `dbfilename` (or removes it, under `rdb-del-sync-files` without persistence),
 * and restarts the append-only file if that is on. */
void snapshot_adopt(const char *path);

/* The append-only file. */

bool append_log_is_on(void);
/* Whether it is on with `appendfsync always`. */
bool append_log_syncs_always(void);
/* The highest `offset` hook value whose data is all fsynced in files that a restart would load. It follows
 * the offset even when the stream advances without a write, and is -1 while the file is off or waits for
 * its first rewrite. */
int64_t append_log_synced_offset(void);
/* Writes out what is buffered now, with fsync under `always`; for confirming before the turn ends. */
void append_log_flush(void);
