/* A failover that loses nothing: writes pause, the target catches up, and the roles are swapped. */
#pragma once

#include "sentinel/model.h"

/* Whether an operator asked for this failover and the primary can take part. */
bool planned_is_possible(const struct watch *watch);
/* In FAILOVER_SELECT, with fresh reports: finds a target that is in step, and pauses the primary. */
void planned_select(struct watch *watch);
/* The steps of FAILOVER_SWAP and FAILOVER_DRAIN. */
void planned_swap(struct watch *watch);
void planned_drain(struct watch *watch);
/* Whether the node would hold a hello, and with it everything behind it on the connection. */
bool planned_holds_writes(const struct node *node);
