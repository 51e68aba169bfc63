/* The sink that appends the feed to the newest part of the append-only file, once a turn and before any
 * reply, and syncs it as `appendfsync` says. After a failed write the file is cut back to whole units, the
 * rest waits in memory, and writes are refused until a retry succeeds. */
#pragma once

#include "base/error.h"

/* For anybody. */

bool append_log_is_on(void);
/* Whether it is on with `appendfsync always`. */
bool append_log_syncs_always(void);
/* The highest replication offset whose data is all fsynced in files that a restart would load. It follows
 * the offset even when the stream advances without a write, and is -1 while the file is off or waits for
 * its first rewrite. */
int64_t append_log_synced_offset(void);

/* For aof.c. */

/* Takes over the descriptor of a file with `size` bytes, all of them synced. Any earlier file is closed, and
 * what it still lacked is dropped. Not in the middle of a unit. */
void appender_open(int fd, const char *path, uint64_t size);
void appender_close(void);
/* Whether the append-only file is on at all, and whether a restart would load what is appended. */
void appender_set_standing(bool is_on, bool is_in_force);

/* Writes and syncs everything now; `with_mark` ends it with the place in the replication stream. */
bool appender_sync(bool with_mark, struct error *error);
/* Whether appender_sync would have little to wait for. If not, starts to sync in the background, and says yes
 * once that has ended. */
bool appender_prepare_sync(void);

uint64_t appender_size(void);
/* An errno if an fsync has failed, and else 0. The system may have dropped the data that it could not store,
 * so only a rewrite makes the file trustworthy again. */
int appender_lost_sync(void);
