/* Has a thread touch fresh memory before the loop needs it. The first touch of a huge page clears 2 MB, which
 * takes milliseconds in a virtual machine whose host has yet to back it.
 *
 * It is only a hint: no byte changes, the memory may be used meanwhile, and a request may be dropped. */
#pragma once

#include "base/core.h"

/* `start` is on a page boundary, and names the request. */
void prefault_begin(void *start, size_t size);
bool prefault_is_pending(const void *start);
/* Call before unmapping. It may wait for one huge page. */
void prefault_cancel(const void *start);
