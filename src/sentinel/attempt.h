/* This sentinel's own attempt at a failover, in `watch->failover`: how its steps move it on, and end it. */
#pragma once

#include "sentinel/model.h"

void attempt_enter(struct watch *watch, enum failover_state state);
/* Announces the node that is to be promoted, unless it was the choice already. */
void attempt_choose(struct watch *watch, struct node *node);
/* Ends a planned failover's pause of writes, if there is one. */
void attempt_release_primary(struct watch *watch);

/* Gives up with this event, and stands again after a delay. */
void attempt_abort(struct watch *watch, const char *event);
/* Stops without a word. */
void attempt_cancel(struct watch *watch);
/* The node is about to be freed. */
void attempt_forget_node(struct watch *watch, const struct node *node);
/* Earlier attempts no longer delay the next. */
void attempt_forget_failures(struct watch *watch);
