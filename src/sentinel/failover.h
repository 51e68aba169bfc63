/* What a leader does: choose a replica, promote it, and point the others at it. */
#pragma once

#include "base/error.h"
#include "sentinel/model.h"

/* Takes every step that is possible now, from standing for election to the end. */
void failover_advance(struct watch *watch);

/* SENTINEL FAILOVER. `target` may be NULL. An error is a whole reply, beginning with its code. */
bool failover_request(struct watch *watch, struct node *target, bool force, struct error *error);
/* Whether a leader would find something to promote, going by the latest reports. */
bool failover_has_candidate(const struct watch *watch);
/* Whether it would if the primary failed now; if not, why. */
bool failover_could_replace_primary(const struct watch *watch, struct error *reason);
/* The state in Redis's words. */
const char *failover_step_name(enum failover_state state);

/* For the parts of a failover. */

/* A planned failover holds writes for at most this long. */
enum { PLANNED_PAUSE_MOST_MS = 5000 };

void failover_enter(struct watch *watch, enum failover_state state);
/* The election is won. */
void failover_begin(struct watch *watch);
void failover_choose(struct watch *watch, struct node *node);
/* The chosen node is a primary: the configuration changes, and the replicas are next. */
void failover_on_promoted(struct watch *watch);
/* Gives up with this event, and stands again after a delay. */
void failover_abort(struct watch *watch, const char *event);
/* Stops without a word. */
void failover_cancel(struct watch *watch);
/* The node is about to be freed. */
void failover_forget_node(struct watch *watch, const struct node *node);
