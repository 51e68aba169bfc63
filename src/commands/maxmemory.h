/* `maxmemory`: evicts keys before commands run, and refuses what would need more. */
#pragma once

#include "base/core.h"

/* 0 when there is no limit. */
size_t maxmemory_limit(void);
/* Memory that holds changes on their way out. It does not count, since evicting would add to it. */
size_t maxmemory_exempt(void);
