/* What the set commands share. */
#pragma once

#include "commands/kit.h"
#include "store/set.h"

void reply_members(struct call *call, struct set set);
