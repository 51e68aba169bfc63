/* `min-replicas-to-write`: a primary refuses writes while too few replicas have been heard from lately. */
#pragma once

#include "base/buffer.h"

void min_replicas_review(void);
void min_replicas_write_info(struct buffer *out);
