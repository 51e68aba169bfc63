/* The system calls under the allocator. */
#pragma once

#include "base/core.h"

enum { HUGE_PAGE_SIZE = 2 * 1024 * 1024, SEGMENT_SIZE = 2 * HUGE_PAGE_SIZE };

static inline char *segment_base(const void *inside)
{
    return (char *)inside - ((uintptr_t)inside & (SEGMENT_SIZE - 1));
}

size_t address_space_page_size(void);
/* Maps `before` bytes and then `size` bytes that start on a segment boundary, and returns that boundary.
 * NULL when the system has no memory. */
char *address_space_map(size_t before, size_t size);
void address_space_unmap(void *start, size_t size);
/* Gives the memory back and keeps the addresses. */
void address_space_release(void *start, size_t size);
void address_space_use_huge_pages(void *start, size_t size, bool wanted);
