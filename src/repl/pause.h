/* Pausing clients. While writes are paused the replication offset stands still: nothing expires, nothing is
 * evicted and no ping is sent. */
#pragma once

#include "base/core.h"

enum pause_cause {
    PAUSE_BY_COMMAND,
    PAUSE_FOR_FAILOVER,
    PAUSE_FOR_SHUTDOWN,
    PAUSE_FOR_REPLICA,
    PAUSE_CAUSES
};
enum pause_level { PAUSE_NONE, PAUSE_WRITES, PAUSE_ALL };

/* The strictest cause decides. */
void pause_set(enum pause_cause cause, enum pause_level level);
bool pause_is_on(void);
