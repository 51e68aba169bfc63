/* The last part of a failover: the leader points the other nodes at the new primary, `parallel-syncs` at a
 * time. */
#pragma once

#include "sentinel/model.h"

void repoint_advance(struct watch *watch);
