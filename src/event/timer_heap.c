#include "event/timer_heap.h"

#include "base/mem.h"

static bool fires_before(struct timer_entry a, struct timer_entry b)
{
    return a.timer->due_us != b.timer->due_us ? a.timer->due_us < b.timer->due_us : a.serial < b.serial;
}

static void place(struct timer_heap *heap, size_t position, struct timer_entry entry)
{
    heap->entries[position] = entry;
    entry.timer->position = position;
}

/* Moves the hole up or down to where `entry` belongs, and fills it. */
static void settle(struct timer_heap *heap, size_t hole, struct timer_entry entry)
{
    for (; hole > 1 && fires_before(entry, heap->entries[hole / 2]); hole /= 2)
        place(heap, hole, heap->entries[hole / 2]);
    for (size_t child = 2 * hole; child <= heap->count; hole = child, child *= 2) {
        if (child < heap->count && fires_before(heap->entries[child + 1], heap->entries[child]))
            child++;
        if (!fires_before(heap->entries[child], entry))
            break;
        place(heap, hole, heap->entries[child]);
    }
    place(heap, hole, entry);
}

void timer_heap_release(struct timer_heap *heap)
{
    mem_free(heap->entries);
    *heap = (struct timer_heap){0};
}

void timer_heap_add(struct timer_heap *heap, struct timer *timer)
{
    if (heap->count + 1 >= heap->capacity) {
        heap->capacity = MAX(2 * heap->capacity, 16);
        heap->entries = mem_realloc(heap->entries, heap->capacity * sizeof *heap->entries);
    }
    heap->count++;
    settle(heap, heap->count, (struct timer_entry){timer, heap->next_serial++});
}

void timer_heap_remove(struct timer_heap *heap, struct timer *timer)
{
    size_t hole = timer->position;
    ASSERT(hole >= 1 && hole <= heap->count && heap->entries[hole].timer == timer);
    timer->position = 0;
    struct timer_entry last = heap->entries[heap->count--];
    if (last.timer != timer)
        settle(heap, hole, last);
}
