/* `min-replicas-to-write`: a primary refuses writes while too few replicas have been heard from lately. */
#pragma once

#include "base/buffer.h"

/* After each change of role, and once at the start. */
void min_replicas_take_role(bool as_primary);
void min_replicas_write_info(struct buffer *out);
