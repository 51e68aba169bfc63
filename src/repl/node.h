/* This process as a member of a group: its one `struct standing`, kept on disk, and the place in the stream
 * that its saved data stands for. */
#pragma once

#include "repl/lineage.h"
#include "repl/standing.h"

struct standing *node_standing(void);
void node_report(struct sync_report *report);
void node_set_managed(bool managed);

/* Takes up what the disk held, once the data is loaded. Returns whether that data came with an era. */
bool node_resume(bool as_primary);
/* Takes on the place in the stream, and the era, of a snapshot that has just replaced the data. */
void node_adopt_snapshot(const struct replication_id *id, int64_t offset, const struct stream_mark *mark);

/* How much of the stream this node's copy counts for: under `appendfsync always` only what is on disk.
 * -1 if it may vouch for nothing. */
int64_t node_held_offset(void);
/* Whether its state file says that a restart will find all of that. */
bool node_logs_all(void);
