/* What a leader does: choose a replica, promote it, and point the others at it. */
#pragma once

#include "base/error.h"
#include "sentinel/model.h"

/* Takes every step that is possible now, from standing for election to the end. */
void failover_advance(struct watch *watch);

/* SENTINEL FAILOVER. `target` may be NULL. An error is a whole reply, beginning with its code. */
bool failover_request(struct watch *watch, struct node *target, bool force, struct error *error);
/* Whether a leader would find something to promote if the primary failed now; if not, why. */
bool failover_could_replace_primary(const struct watch *watch, struct error *reason);
/* The state in Redis's words. */
const char *failover_step_name(enum failover_state state);
