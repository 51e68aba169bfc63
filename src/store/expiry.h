/* When keys expire, and who may remove them. */
#pragma once

#include "base/clock.h"
#include "store/record.h"

/* Each reason stops this server from removing what has expired; readers are still not shown it. */
enum expiry_hold {
    HOLD_AS_REPLICA = 1, /* the primary will send a DEL; a local write still removes the key it meets */
    HOLD_WHILE_PAUSED = 2,
    HOLD_WHILE_LOADING = 4,
    HOLD_UNTIL_CONFIRMED = 8,
    HOLD_WHILE_FENCED = 16,
};
void expiry_set_hold(enum expiry_hold reason, bool held);
/* The periodic job of store/expiry_job.c alone; DEBUG SET-ACTIVE-EXPIRE. */
void expiry_set_active(bool active);

struct expiry_state {
    unsigned holds;
    /* The running command is replayed from the primary or a file, where nothing had expired. */
    bool replaying;
    bool job_stopped;
};
extern struct expiry_state expiry_state;

/* Whether the running command must treat something with this expiry as gone. */
static inline bool expiry_is_due(int64_t expiry)
{
    return expiry != NO_EXPIRY && expiry < clock_unix_ms() && !expiry_state.replaying;
}

static inline bool expiry_may_remove(void)
{
    return !expiry_state.holds && !expiry_state.replaying;
}

/* Whether a command that sets this expiry should delete at once instead. */
static inline bool expiry_is_immediate(int64_t expiry)
{
    return expiry <= clock_unix_ms() && expiry_may_remove();
}
