/* The allocator's lower half. Any thread may call these.
 *
 * A segment is 4 MB, aligned, and cut into 64 units. Unit 0 describes the spans (runs of units) in the
 * others. */
#pragma once

#include "base/address_space.h"
#include "base/list.h"

enum {
    UNIT_SIZE = 64 * 1024,
    SEGMENT_UNITS = SEGMENT_SIZE / UNIT_SIZE,
    SPAN_MAX_UNITS = 31,
};

/* All but `start_unit` and `units` belongs to the upper half, and starts as zero. */
struct span {
    void *free_blocks;
    uint32_t block_size;
    uint16_t used, carved, capacity, foreign_count;
    uint8_t size_class, start_unit, units;
    bool shared;
    struct list_link link;
    void *foreign_first, *foreign_last;
    struct span *next_foreign;
};

struct segment_map {
    struct span spans[SEGMENT_UNITS];
    uint8_t start_unit[SEGMENT_UNITS];
};

static inline struct span *span_of(const void *block)
{
    struct segment_map *map = (void *)segment_base(block);
    return &map->spans[map->start_unit[((uintptr_t)block & (SEGMENT_SIZE - 1)) / UNIT_SIZE]];
}

static inline char *span_start(const struct span *span)
{
    return segment_base(span) + (size_t)span->start_unit * UNIT_SIZE;
}

/* NULL when the system has no memory. */
struct span *span_take(unsigned units);
void span_give_back(struct span *span);

/* The bytes in spans. */
size_t pages_active(void);
/* The bytes of free units and of the spare segment, which have not gone back to the system. */
size_t pages_idle(void);
/* Returns units that stayed free for a whole pass, until the deadline. Returns whether the pass goes on. */
bool pages_release_idle(int64_t deadline_us);
void pages_release_all(void);

/* Held across a fork, so that the child finds the lock free. */
void pages_lock(void);
void pages_unlock(void);
