#pragma once

#include "base/slice.h"

/* A copy into memory that will not be read soon. A large one goes around the processor's caches, which spares
 * fetching the old bytes and keeps what is cached. */
void bulk_copy(char *to, struct slice from);
