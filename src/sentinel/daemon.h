/* The sentinel daemon: it drives the machine from the event loop and carries out its actions. Only the
 * commands include this; the parts below the daemon are handed the machine. */
#pragma once

#include "sentinel/machine.h"

struct call;

struct sentinel *daemon_sentinel(void);

/* SENTINEL SIMULATE-FAILURE. */
enum { CRASH_AFTER_ELECTION = 1, CRASH_AFTER_PROMOTION = 2 };
void daemon_simulate_failure(unsigned flags);

/* For commands. Brings the machine's time up to date, as any reading or change needs. */
struct sentinel *daemon_begin_command(void);
/* The same, and the group that the call's third word names; or NULL, with the error written. */
struct watch *daemon_begin_group_command(struct call *call);
