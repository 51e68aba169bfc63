/* What a sentinel learns from a data node's INFO: restarts, changes of role, new members and newer epochs. */
#pragma once

#include "sentinel/model.h"

/* `stamp` is the request's. `report` is NULL if INFO failed. */
void report_take(struct node *node, uint64_t stamp, const struct node_report *report);
