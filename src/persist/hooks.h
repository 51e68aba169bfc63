/* Replication's hooks, as the rest of persistence calls them. None is NULL. */
#pragma once

#include "persist/snapshot.h"

extern struct snapshot_hooks replication_hooks;

/* The mark of the data as it is now; none in the middle of a transaction or script. End with mark_clear. */
struct stream_mark current_mark(void);
