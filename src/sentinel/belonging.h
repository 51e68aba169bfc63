/* Whether the process at a node's address belongs to the group. Addresses get reused, and a sentinel that
 * took another group's node for its own would wipe it or promote it. */
#pragma once

#include "sentinel/model.h"

/* Sets the node's belonging from the report that it has just sent, and announces a change. */
void belonging_review(struct node *node, const struct node_report *report);
