/* What the system knows about memory. */
#pragma once

#include "base/core.h"

/* The process's resident bytes. Where the system does not say, the allocator's active pages. */
size_t resident_bytes(void);
/* The machine's physical memory, or 0 if unknown. */
uint64_t resident_capacity(void);
