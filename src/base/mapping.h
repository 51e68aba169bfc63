/* The allocator's largest blocks. Each has a mapping of its own and starts on a segment boundary, which no
 * other block does. Any thread may call these. */
#pragma once

#include "base/address_space.h"

/* Also true for NULL. */
static inline bool is_mapping(const void *block)
{
    return ((uintptr_t)block & (SEGMENT_SIZE - 1)) == 0;
}

/* Zeroed bytes, with address space to grow in place up to `reserve`. */
void *mapping_new(size_t size, size_t reserve);
/* Fails when `size` is beyond the reserve. */
bool mapping_resize(void *block, size_t size);
void mapping_free(void *block);
size_t mapping_size(const void *block);
size_t mapping_round_up(size_t size);

/* The bytes in all mappings. */
size_t mappings_active(void);
