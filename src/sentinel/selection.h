/* Which replica to promote in an asynchronous group. */
#pragma once

#include "sentinel/model.h"

/* Why this node may not be promoted, or NULL. */
const char *selection_objection(const struct node *node);
/* The same for the target of an operator's plan, where FORCE overrides what is a matter of judgement. */
const char *selection_objection_to_target(const struct plan *plan);
/* The best node without an objection, or NULL. With `in_step_only`, one that has the primary's stream. */
struct node *selection_best(const struct watch *watch, bool in_step_only);
/* Logs the objection to each replica. */
void selection_explain(const struct watch *watch);
