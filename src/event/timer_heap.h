/* The loop's running timers: a binary min-heap by due time, then by order of starting. */
#pragma once

#include "event/loop.h"

struct timer_entry {
    struct timer *timer;
    uint64_t serial;
};

/* Zero-initialised is empty. */
struct timer_heap {
    struct timer_entry *entries; /* from index 1, which is a timer's `position` */
    size_t count;
    size_t capacity;
    uint64_t next_serial;
};

void timer_heap_release(struct timer_heap *heap);
/* The timer is stopped, and its `due_us` is set. */
void timer_heap_add(struct timer_heap *heap, struct timer *timer);
void timer_heap_remove(struct timer_heap *heap, struct timer *timer);

/* NULL when empty. */
static inline const struct timer_entry *timer_heap_first(const struct timer_heap *heap)
{
    return heap->count ? &heap->entries[1] : NULL;
}
