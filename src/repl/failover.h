/* The FAILOVER command: a primary pauses writes, lets a replica catch up and swaps roles with it. */
#pragma once

#include "base/core.h"

bool failover_is_running(void);
