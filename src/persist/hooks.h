/* The files carry the place in the replication stream that their data stands for. This is what persistence
 * asks and tells replication for that. */
#pragma once

#include "persist/mark.h"

struct replication_hooks {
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
    /* append_log_synced_offset has advanced, or append_log_syncs_always has changed. When the latter turns
     * false, this comes before any unsynced write. */
    void (*log_changed)(void);
};

/* Replication fills in every member in its `setup`. */
extern struct replication_hooks replication_hooks;

/* The mark of the data as it is now; none in the middle of a transaction or script. End with mark_clear. */
struct stream_mark current_mark(void);
