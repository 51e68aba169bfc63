/* Work that must not run on the loop. Threads start on first use, with signals blocked. */
#pragma once

#include "event/loop.h"

/* Jobs of one lane run in order on one thread, except lookups, which never wait for one another. */
enum job_lane { LANE_FREE, LANE_DISK, LANE_LOOKUP };

/* Names the loop on which `done` callbacks run. */
bool jobs_attach(struct loop *loop, struct error *error);
/* Runs `work` on a background thread and then `done`, unless it is NULL, on the loop. */
void jobs_submit(enum job_lane lane, void (*work)(void *context), void (*done)(void *context), void *context);
/* Jobs submitted whose work has not ended. */
size_t jobs_pending(enum job_lane lane);
/* Blocks until the lane's work has ended, and runs its `done` callbacks. */
void jobs_drain(enum job_lane lane);
