/* For model tests that move every block of a structure between their random changes. */
#pragma once

#include "ds/relocate.h"

static inline bool every_block(const void *block)
{
    (void)block;
    return true;
}

/* Starts the walk over if its last step said that nothing remains. */
static inline void restart_unless(bool more, struct relocation *relocation)
{
    if (!more)
        *relocation = (struct relocation){every_block};
}
