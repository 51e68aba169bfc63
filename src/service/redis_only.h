/* What Redis 5 to 7.4 has and Redoubt lacks, so that config and ACL files written for Redis still load. */
#pragma once

#include "base/slice.h"

/* Whether `name`, or its part before a "|", is a command of Redis that a rule may name to no effect. */
bool redis_only_command(struct slice name);
