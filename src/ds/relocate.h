/* Moving a structure's blocks to fresh allocations, for defragmentation. A block keeps its size. */
#pragma once

#include "base/mem.h"

/* Asked about a whole allocation. One that it accepts is then moved. */
typedef bool block_filter(const void *block);

/* A walk over one structure's blocks, a few at each step. The structure may change between steps, or give way
 * to another: the walk then misses some blocks or meets them twice. */
struct relocation {
    block_filter *wanted;
    /* Zero at the start; their meaning is the structure's. */
    uint64_t position, subposition;
};

static inline void *relocate_block(void *block)
{
    size_t size = mem_size(block);
    void *moved = memcpy(mem_alloc(size), block, size);
    mem_free(block);
    return moved;
}

/* Returns where the block is now. Accepts NULL. */
static inline void *relocate_if(block_filter *wanted, void *block)
{
    return block && wanted(block) ? relocate_block(block) : block;
}
