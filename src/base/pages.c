#include "base/pages.h"

#include "base/clock.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

/* A small process should not pay for 2 MB pages. */
enum { SEGMENTS_WITHOUT_HUGE_PAGES = 2 };
/* Releasing part of a segment breaks up its huge pages, so a little idle memory is tolerated. */
enum { IDLE_TOLERATED_BYTES = 1024 * 1024, IDLE_TOLERATED_SHARE = 32 };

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

struct mapping {
    size_t size, reserve;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct linked_list by_longest_run[SEGMENT_UNITS];
static struct linked_list all_segments;
static struct list_link *release_cursor;
static size_t resident_free_units;
static atomic_size_t active_bytes;

void pages_lock(void)
{
    pthread_mutex_lock(&lock);
}

void pages_unlock(void)
{
    pthread_mutex_unlock(&lock);
}

static size_t system_page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

static void system_use_huge_pages(void *start, size_t size, bool wanted)
{
#ifdef MADV_HUGEPAGE
    madvise(start, size, wanted ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
#else
    (void)start, (void)size, (void)wanted;
#endif
}

static void system_release(void *start, size_t size)
{
#ifdef __linux__
    madvise(start, size, MADV_DONTNEED);
#else
    madvise(start, size, MADV_FREE);
#endif
}

/* Maps `before` bytes and then `size` bytes that start on a segment boundary. Keeping the highest fit
 * makes successive segments adjacent, so the kernel counts them as one mapping. */
static char *system_map_aligned(size_t before, size_t size)
{
    size_t total = before + size + SEGMENT_SIZE;
    char *low = mmap(NULL, total, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (low == MAP_FAILED)
        return NULL;
    char *high = low + total;
    char *start = segment_base(high - size);
    munmap(low, (size_t)(start - before - low));
    if (start + size < high)
        munmap(start + size, (size_t)(high - start) - size);
    return start;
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
        system_use_huge_pages(segment, SEGMENT_SIZE, wanted);
    segment->huge_pages = wanted;
}

static struct segment *segment_new(void)
{
    struct segment *segment = (void *)system_map_aligned(0, SEGMENT_SIZE);
    if (!segment)
        return NULL;
    bool huge_pages = all_segments.length >= SEGMENTS_WITHOUT_HUGE_PAGES;
    system_use_huge_pages(segment, SEGMENT_SIZE, huge_pages);
    segment->huge_pages = huge_pages;
    list_link_tail(&all_segments, &segment->in_all);
    list_link_head(&by_longest_run[0], &segment->by_run);
    segment_set_free(segment, ALL_UNITS);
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

static void segment_unmap(struct segment *segment)
{
    segment_forget_resident(segment, ALL_UNITS);
    list_unlink(&by_longest_run[segment->longest_run], &segment->by_run);
    list_unlink(&all_segments, &segment->in_all);
    munmap(segment, SEGMENT_SIZE);
}

static void segment_release(struct segment *segment, uint64_t units)
{
    /* Otherwise the kernel would fill the holes again to make a huge page. */
    segment_use_huge_pages(segment, false);
    segment_forget_resident(segment, units);
    while (units) {
        unsigned start = (unsigned)__builtin_ctzll(units);
        unsigned count = (unsigned)__builtin_ctzll(~(units >> start));
        system_release((char *)segment + (size_t)start * UNIT_SIZE, (size_t)count * UNIT_SIZE);
        units &= ~unit_bits(start, count);
    }
}

static bool too_much_is_idle(void)
{
    return resident_free_units * UNIT_SIZE >
           MAX((size_t)IDLE_TOLERATED_BYTES, active_bytes / IDLE_TOLERATED_SHARE);
}

/* Returns whether it made a system call. */
static bool segment_age(struct segment *segment)
{
    if (segment->free == ALL_UNITS && segment->idle == segment->resident) {
        segment_unmap(segment);
        return true;
    }
    bool releasing = segment->idle && too_much_is_idle();
    if (releasing)
        segment_release(segment, segment->idle);
    segment->idle = segment->resident;
    return releasing;
}

bool pages_release_idle(int64_t deadline_us)
{
    pages_lock();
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
    release_cursor = NULL;
    LIST_FOR_EACH (link, &all_segments) {
        struct segment *segment = CONTAINER_OF(link, struct segment, in_all);
        if (segment->free == ALL_UNITS)
            segment_unmap(segment);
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
    size_t units = resident_free_units;
    pages_unlock();
    return units * UNIT_SIZE;
}

static struct mapping *mapping_header(const void *block)
{
    return (struct mapping *)block - 1;
}

size_t mapping_round_up(size_t size)
{
    size_t page = system_page_size();
    return (size + page - 1) & ~(page - 1);
}

void *mapping_new(size_t size, size_t reserve)
{
    if (reserve > SIZE_MAX / 2 || size > reserve)
        return NULL;
    struct mapping header = {mapping_round_up(size), mapping_round_up(reserve)};
    size_t page = system_page_size();
    char *block = system_map_aligned(page, header.reserve);
    if (!block)
        return NULL;
    system_use_huge_pages(block - page, page + header.reserve, size >= SEGMENT_SIZE);
    *mapping_header(block) = header;
    active_bytes += header.size;
    return block;
}

bool mapping_resize(void *block, size_t size)
{
    struct mapping *header = mapping_header(block);
    if (size > header->reserve)
        return false;
    size = mapping_round_up(size);
    if (size < header->size)
        system_release((char *)block + size, header->reserve - size);
    active_bytes += size - header->size;
    header->size = size;
    return true;
}

void mapping_free(void *block)
{
    struct mapping header = *mapping_header(block);
    size_t page = system_page_size();
    active_bytes -= header.size;
    munmap((char *)block - page, page + header.reserve);
}

size_t mapping_size(const void *block)
{
    return mapping_header(block)->size;
}
