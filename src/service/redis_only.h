/* What Redis 5 to 7.4 has and Redoubt lacks, so that config and ACL files written for Redis still load,
 * and monitoring tools find their fields. */
#pragma once

#include "base/slice.h"

/* Whether a rule may use this name, such as "module|load", even though there is no such command. */
bool redis_only_command(struct slice name);
