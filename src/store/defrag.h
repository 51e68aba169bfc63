/* Active defragmentation: moves keys out of sparse pages, so that those pages can go back to the system.
 * It moves records, strings and compact values, and not the elements of large collections. */
#pragma once

#include "base/core.h"

/* Looks at about this share of all keys now, if memory is fragmented enough to be worth a pass. */
void defrag_hurry(double share);
