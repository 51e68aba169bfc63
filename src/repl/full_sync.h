/* Snapshots for replicas that cannot continue from the backlog. One child at a time serves all the replicas
 * that were waiting for the same kind: through a pipe, or by way of a file that has no name. */
#pragma once

#include "repl/downstream.h"

/* Starts a snapshot for the replicas in REPLICA_AWAITS_SNAPSHOT, if it is time and no child is running. */
void full_sync_consider(void);
/* Sends some of its snapshot to a replica in REPLICA_RECEIVING, which may be freed meanwhile.
 * Returns whether to call again when the connection is writable. */
bool full_sync_send(struct replica *replica);
/* The replica has left the list and is about to be freed. */
void full_sync_forget(struct replica *replica);
