/* Snapshots for replicas that cannot continue from the backlog. One child at a time serves all the replicas
 * that were waiting for the same kind: through a pipe, or by way of a file that has no name. */
#pragma once

#include "repl/downstream.h"

/* Attaches the replica, which gets the next snapshot of its kind. `why` is logged. */
void full_sync_begin(struct replica *replica, const char *why);
