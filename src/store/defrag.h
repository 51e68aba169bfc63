/* Active defragmentation: moves keys and values out of sparse pages, so that those can go back to the system.
 * A pass scans every database. A large value takes many steps, through `relocate_parts` of store/value.h. */
#pragma once

#include "base/core.h"

/* Looks at about this share of all keys now, if memory is fragmented enough to be worth a pass. */
void defrag_hurry(double share);
