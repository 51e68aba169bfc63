/* What the loop needs from the system. The build links exactly one poller_*.c.
 * Event masks are LOOP_READABLE and LOOP_WRITABLE. */
#pragma once

#include "event/loop.h"

/* One wait reports at most this many descriptors. Those left out come first in later waits. */
enum { POLLER_BATCH = 1024 };

struct poller;

struct poller_event {
    int fd;
    unsigned ready; /* both bits after an error or a hang-up */
};

extern const char poller_name[];

/* NULL, with errno, on failure. */
struct poller *poller_new(void);
void poller_free(struct poller *poller);

/* Changes the mask of `fd`; the two masks differ. On failure errno is set and the old mask stays. */
bool poller_change(struct poller *poller, int fd, unsigned before, unsigned after);

/* Waits up to `timeout_ms`, or without a limit if that is negative; a signal ends the wait.
 * Returns the number of events, one per descriptor. */
size_t poller_wait(struct poller *poller, int timeout_ms, struct poller_event events[POLLER_BATCH]);
