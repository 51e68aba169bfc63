#include "base/pages.h"

#include "base/clock.h"
#include "base/prefault.h"

#include <pthread.h>
#include <stdatomic.h>

/* A small process should not pay for 2 MB pages. */
enum { SEGMENTS_WITHOUT_HUGE_PAGES = 2 };
/* Releasing part of a segment breaks up its huge pages, so a little idle memory is tolerated. */
enum { IDLE_TOLERATED_BYTES = 1024 * 1024, IDLE_TOLERATED_SHARE = 32 };

enum { SPARE_KEPT_US = 1000 * 1000 };

#define ALL_UNITS (~(uint64_t)1)

struct segment {
    struct segment_map map;
    struct list_link by_run, in_all;
    uint64_t free;
    uint64_t resident; /* free units that still hold memory */
    uint64_t idle;     /* resident units that were so at the last pass */
    unsigned longest_run;
    bool huge_pages;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct linked_list by_longest_run[SEGMENT_UNITS];
static struct linked_list all_segments;
static struct list_link *release_cursor;
static size_t resident_free_units;
static atomic_size_t active_bytes;
/* The next segment of a growing process, mapped early so that it can be prefaulted. */
static struct segment *spare;
static int64_t spare_since_us;

void pages_lock(void)
{
    pthread_mutex_lock(&lock);
}

void pages_unlock(void)
{
    pthread_mutex_unlock(&lock);
}

static uint64_t unit_bits(unsigned start, unsigned count)
{
    return (((uint64_t)1 << count) - 1) << start;
}

static size_t count_bits(uint64_t bits)
{
    return (size_t)__builtin_popcountll(bits);
}

static void segment_set_free(struct segment *segment, uint64_t free_units)
{
    list_unlink(&by_longest_run[segment->longest_run], &segment->by_run);
    segment->free = free_units;
    segment->longest_run = 0;
    for (; free_units; free_units &= free_units >> 1)
        segment->longest_run++;
    list_link_head(&by_longest_run[segment->longest_run], &segment->by_run);
}

static void segment_use_huge_pages(struct segment *segment, bool wanted)
{
    if (segment->huge_pages != wanted)
        address_space_use_huge_pages(segment, SEGMENT_SIZE, wanted);
    segment->huge_pages = wanted;
}

static bool next_segment_is_huge(void)
{
    return all_segments.length >= SEGMENTS_WITHOUT_HUGE_PAGES;
}

static struct segment *map_next_segment(void)
{
    struct segment *segment = (void *)address_space_map(0, SEGMENT_SIZE);
    if (segment)
        address_space_use_huge_pages(segment, SEGMENT_SIZE, next_segment_is_huge());
    return segment;
}

static void unmap_segment(struct segment *segment)
{
    prefault_cancel(segment);
    address_space_unmap(segment, SEGMENT_SIZE);
}

static void prepare_spare(void)
{
    spare = next_segment_is_huge() ? map_next_segment() : NULL;
    spare_since_us = clock_read_monotonic_us();
    if (spare)
        prefault_begin(spare, SEGMENT_SIZE);
}

static void drop_spare(void)
{
    if (spare)
        unmap_segment(spare);
    spare = NULL;
}

static struct segment *segment_new(void)
{
    struct segment *segment = spare ? spare : map_next_segment();
    if (!segment)
        return NULL;
    segment->huge_pages = spare || next_segment_is_huge();
    list_link_tail(&all_segments, &segment->in_all);
    list_link_head(&by_longest_run[0], &segment->by_run);
    segment_set_free(segment, ALL_UNITS);
    prepare_spare();
    return segment;
}

static struct segment *segment_with_run(unsigned units)
{
    for (unsigned run = units; run < SEGMENT_UNITS; run++)
        if (by_longest_run[run].head)
            return CONTAINER_OF(by_longest_run[run].head, struct segment, by_run);
    return segment_new();
}

static void segment_forget_resident(struct segment *segment, uint64_t units)
{
    resident_free_units -= count_bits(segment->resident & units);
    segment->resident &= ~units;
    segment->idle &= ~units;
}

static struct span *segment_cut(struct segment *segment, unsigned units)
{
    uint64_t starts = segment->free;
    for (unsigned i = 1; i < units; i++)
        starts &= starts >> 1;
    unsigned start = (unsigned)__builtin_ctzll(starts);
    segment_forget_resident(segment, unit_bits(start, units));
    segment_set_free(segment, segment->free & ~unit_bits(start, units));
    if (!segment->free && all_segments.length > SEGMENTS_WITHOUT_HUGE_PAGES)
        segment_use_huge_pages(segment, true);

    for (unsigned i = 0; i < units; i++)
        segment->map.start_unit[start + i] = (uint8_t)start;
    segment->map.spans[start] = (struct span){.start_unit = (uint8_t)start, .units = (uint8_t)units};
    active_bytes += (size_t)units * UNIT_SIZE;
    return &segment->map.spans[start];
}

struct span *span_take(unsigned units)
{
    pages_lock();
    struct segment *segment = segment_with_run(units);
    struct span *span = segment ? segment_cut(segment, units) : NULL;
    pages_unlock();
    return span;
}

void span_give_back(struct span *span)
{
    struct segment *segment = (void *)segment_base(span);
    uint64_t units = unit_bits(span->start_unit, span->units);
    pages_lock();
    active_bytes -= (size_t)span->units * UNIT_SIZE;
    resident_free_units += span->units;
    segment->resident |= units;
    segment_set_free(segment, segment->free | units);
    pages_unlock();
}

static void segment_delete(struct segment *segment)
{
    segment_forget_resident(segment, ALL_UNITS);
    list_unlink(&by_longest_run[segment->longest_run], &segment->by_run);
    list_unlink(&all_segments, &segment->in_all);
    unmap_segment(segment);
}

static void segment_release(struct segment *segment, uint64_t units)
{
    /* Otherwise the kernel would fill the holes again to make a huge page. */
    segment_use_huge_pages(segment, false);
    segment_forget_resident(segment, units);
    while (units) {
        unsigned start = (unsigned)__builtin_ctzll(units);
        unsigned count = (unsigned)__builtin_ctzll(~(units >> start));
        address_space_release((char *)segment + (size_t)start * UNIT_SIZE, (size_t)count * UNIT_SIZE);
        units &= ~unit_bits(start, count);
    }
}

static size_t idle_bytes_tolerated(void)
{
    return MAX((size_t)IDLE_TOLERATED_BYTES, active_bytes / IDLE_TOLERATED_SHARE);
}

/* Returns whether it made a system call. */
static bool segment_age(struct segment *segment)
{
    if (segment->free == ALL_UNITS && segment->idle == segment->resident) {
        segment_delete(segment);
        return true;
    }
    bool releasing = segment->idle && resident_free_units * UNIT_SIZE > idle_bytes_tolerated();
    if (releasing)
        segment_release(segment, segment->idle);
    segment->idle = segment->resident;
    return releasing;
}

bool pages_release_idle(int64_t deadline_us)
{
    pages_lock();
    if (spare && SEGMENT_SIZE > idle_bytes_tolerated() &&
        clock_read_monotonic_us() - spare_since_us > SPARE_KEPT_US)
        drop_spare();
    if (!release_cursor && resident_free_units)
        release_cursor = all_segments.head;
    while (release_cursor) {
        struct segment *segment = CONTAINER_OF(release_cursor, struct segment, in_all);
        release_cursor = release_cursor->next;
        if (segment_age(segment) && clock_read_monotonic_us() >= deadline_us)
            break;
    }
    bool unfinished = release_cursor != NULL;
    pages_unlock();
    return unfinished;
}

void pages_release_all(void)
{
    pages_lock();
    drop_spare();
    release_cursor = NULL;
    LIST_FOR_EACH (link, &all_segments) {
        struct segment *segment = CONTAINER_OF(link, struct segment, in_all);
        if (segment->free == ALL_UNITS)
            segment_delete(segment);
        else if (segment->free)
            segment_release(segment, segment->free);
    }
    pages_unlock();
}

size_t pages_active(void)
{
    return active_bytes;
}

size_t pages_idle(void)
{
    pages_lock();
    size_t units = resident_free_units + (spare ? SEGMENT_UNITS : 0);
    pages_unlock();
    return units * UNIT_SIZE;
}
