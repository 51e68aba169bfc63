/* Outside a failover, every sentinel keeps the nodes in their roles: it demotes an old primary, repoints a
 * stray replica and confirms a restarted primary.
 *
 * A node that seems wrong may be the work of a failover that this sentinel has missed. So it first asks its
 * peers, and acts at once when a majority knows of nothing newer. */
#pragma once

#include "sentinel/model.h"

void repair_advance(struct watch *watch);
