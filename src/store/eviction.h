/* Which key goes when memory is short: `maxmemory-policy`. */
#pragma once

#include "base/core.h"

const char *eviction_policy_name(void);
/* Removes one key and commits that to the feed. Returns false if the policy allows none. */
bool eviction_remove_one(void);
