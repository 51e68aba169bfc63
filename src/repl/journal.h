/* This node's replication stream: its lineage, its offset and its backlog. A primary records the feed's
 * effects into it; a replica relays what its primary sent, byte for byte. */
#pragma once

#include "repl/backlog.h"
#include "repl/lineage.h"

const struct lineage *journal_lineage(void);
int64_t journal_offset(void);
/* The database that the stream has selected at that offset. */
int journal_database(void);

/* Until a replica or synchronous mode needs the stream, it is closed and costs nothing. */
bool journal_is_open(void);
/* Opens it under a new id, unless it is open. */
void journal_open(void);
/* There must be no readers here, or in journal_restart. */
void journal_close(void);
/* Opens it afresh at a place that a snapshot stands for. */
void journal_restart(const struct replication_id *id, int64_t offset, int database);
/* Goes on under `id`, or under a random one if that is NULL. */
void journal_fork(const struct replication_id *id);
/* Goes on under a random id that continues nothing, so that every replica needs a full sync. */
void journal_disown_history(void);

/* Whether the feed's effects go into the stream while it is open. */
void journal_set_recording(bool recording);
bool journal_is_recording(void);
/* Writes a command of replication's own, if recording. */
void journal_write_command(size_t argc, const struct slice *argv);
/* On a replica: bytes that have been applied, after which `database` is selected. */
void journal_relay(struct slice bytes, int database);
/* An offset that stands for every change so far, also while the stream is closed. */
int64_t journal_offset_of_all_changes(void);

/* Recorded effects reach the backlog in bulk, once a turn or here. Not from inside a script. */
void journal_settle(void);
/* Settles, and makes the stream name its database again, for a replica that starts reading here. */
void journal_begin_reader(void);
struct backlog *journal_backlog(void);

/* `repl-backlog-size` */
int64_t journal_backlog_size(void);
/* What lagging replicas hold beyond that size. Evicting keys would only make it grow. */
size_t journal_excess_memory(void);
