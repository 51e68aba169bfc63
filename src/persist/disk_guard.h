/* Refuses writes with -MISCONF while they could not be made durable. */
#pragma once

enum disk_trouble { TROUBLE_DUMP, TROUBLE_APPEND, TROUBLE_LOST_SYNC, TROUBLE_COUNT };

/* `cause` is an errno, or 0 once the trouble is over. */
void disk_guard_set(enum disk_trouble trouble, int cause);
int disk_guard_cause(enum disk_trouble trouble);
