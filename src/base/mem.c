/* Blocks of one size class share a span. The main thread has a heap of its own and takes no lock; other
 * threads allocate from a shared heap, and leave the main heap's blocks on a list for it to take in. */
#include "base/mem.h"

#include "base/clock.h"
#include "base/mapping.h"
#include "base/pages.h"
#include "base/prefault.h"

#include <pthread.h>
#include <stdatomic.h>

#ifndef REDOUBT_SANITIZE

/* Classes are 8 bytes apart up to FINE_LIMIT, then eight to each doubling. */
enum {
    FINE_LIMIT = 128,
    FINE_CLASSES = FINE_LIMIT / 8,
    CLASS_LIMIT = 512 * 1024,
    CLASS_COUNT = FINE_CLASSES + 8 * 12,
    WHOLE_SPAN = CLASS_COUNT,
    SPAN_LIMIT = SPAN_MAX_UNITS * UNIT_SIZE,
    MAINTAIN_US = 1000,
};

/* For each class, the spans that have room. Allocation uses the first. */
struct heap {
    struct linked_list open[CLASS_COUNT];
};

static struct heap main_heap, shared_heap;
static size_t used_by_main;
/* Everything else, modulo 2^64: it also counts down what other threads free of the main heap. */
static atomic_size_t used_by_others;
static _Thread_local bool in_background;

static pthread_mutex_t shared_lock = PTHREAD_MUTEX_INITIALIZER;
static struct span *spans_with_foreign_frees;

static inline unsigned class_of(size_t size)
{
    size_t last = size - (size != 0);
    if (LIKELY(last < FINE_LIMIT))
        return (unsigned)last / 8;
    unsigned shift = 60 - (unsigned)__builtin_clzll(last);
    return (shift - 3) * 8 + (unsigned)(last >> shift);
}

static inline size_t class_size(unsigned size_class)
{
    if (LIKELY(size_class < FINE_CLASSES))
        return ((size_t)size_class + 1) * 8;
    return (size_t)(size_class % 8 + 9) << (size_class / 8 + 2);
}

static unsigned units_to_hold(size_t size)
{
    return (unsigned)((size + UNIT_SIZE - 1) / UNIT_SIZE);
}

static NOINLINE struct span *heap_add_span(struct heap *heap, unsigned size_class)
{
    size_t block_size = class_size(size_class);
    unsigned units = units_to_hold(block_size);
    while ((size_t)units * UNIT_SIZE % block_size > (size_t)units * UNIT_SIZE / 32)
        units++;
    struct span *span = span_take(units);
    if (!span)
        return NULL;
    span->block_size = (uint32_t)block_size;
    span->capacity = (uint16_t)((size_t)units * UNIT_SIZE / block_size);
    span->size_class = (uint8_t)size_class;
    span->shared = heap == &shared_heap;
    list_link_head(&heap->open[size_class], &span->link);
    return span;
}

static inline void *heap_alloc(struct heap *heap, unsigned size_class)
{
    struct linked_list *open = &heap->open[size_class];
    struct span *span =
        LIKELY(open->head) ? CONTAINER_OF(open->head, struct span, link) : heap_add_span(heap, size_class);
    if (UNLIKELY(!span))
        return NULL;
    void *block = span->free_blocks;
    if (block)
        span->free_blocks = *(void **)block;
    else
        block = span_start(span) + (size_t)span->carved++ * span->block_size;
    if (UNLIKELY(++span->used == span->capacity))
        list_unlink(open, &span->link);
    return block;
}

/* Takes back `count` blocks that are chained from `first` to `last`. */
static inline void heap_free(struct heap *heap, struct span *span, void *first, void *last, uint16_t count)
{
    struct linked_list *open = &heap->open[span->size_class];
    *(void **)last = span->free_blocks;
    span->free_blocks = first;
    if (UNLIKELY(span->used == span->capacity))
        list_link_tail(open, &span->link);
    span->used = (uint16_t)(span->used - count);
    /* The last one-unit span stays, so that one block coming and going does not reach the page lock. */
    if (UNLIKELY(span->used == 0) && (open->length > 1 || span->units > 1)) {
        list_unlink(open, &span->link);
        span_give_back(span);
    }
}

static void *counted(void *block)
{
    if (block)
        used_by_others += mem_size(block);
    return block;
}

static NOINLINE void *alloc_uncommon(size_t size)
{
    if (size > SPAN_LIMIT)
        return counted(mapping_new(size, size));
    if (size > CLASS_LIMIT) {
        struct span *span = span_take(units_to_hold(size));
        if (!span)
            return NULL;
        span->size_class = WHOLE_SPAN;
        span->shared = true;
        span->block_size = (uint32_t)span->units * UNIT_SIZE;
        return counted(span_start(span));
    }
    pthread_mutex_lock(&shared_lock);
    void *block = heap_alloc(&shared_heap, class_of(size));
    pthread_mutex_unlock(&shared_lock);
    return counted(block);
}

void *mem_try_alloc(size_t size)
{
    if (UNLIKELY(size > CLASS_LIMIT || in_background))
        return alloc_uncommon(size);
    unsigned size_class = class_of(size);
    void *block = heap_alloc(&main_heap, size_class);
    if (LIKELY(block))
        used_by_main += class_size(size_class);
    return block;
}

static void leave_for_main_thread(struct span *span, void *block)
{
    if (span->foreign_count++ == 0) {
        span->foreign_last = block;
        span->next_foreign = spans_with_foreign_frees;
        spans_with_foreign_frees = span;
    }
    *(void **)block = span->foreign_first;
    span->foreign_first = block;
}

static NOINLINE void free_uncommon(void *block)
{
    used_by_others -= mem_size(block);
    if (is_mapping(block)) {
        mapping_free(block);
        return;
    }
    struct span *span = span_of(block);
    if (span->size_class == WHOLE_SPAN) {
        span_give_back(span);
        return;
    }
    pthread_mutex_lock(&shared_lock);
    if (span->shared)
        heap_free(&shared_heap, span, block, block, 1);
    else
        leave_for_main_thread(span, block);
    pthread_mutex_unlock(&shared_lock);
}

void mem_free(void *block)
{
    if (!block)
        return;
    if (UNLIKELY(is_mapping(block) || in_background || span_of(block)->shared)) {
        free_uncommon(block);
        return;
    }
    struct span *span = span_of(block);
    used_by_main -= span->block_size;
    heap_free(&main_heap, span, block, block, 1);
}

void *mem_try_realloc(void *block, size_t size)
{
    if (!block)
        return mem_try_alloc(size);
    size_t old_size = mem_size(block);
    if (size <= old_size && mem_round_up(size) == old_size)
        return block;
    if (size > SPAN_LIMIT && is_mapping(block) && mapping_resize(block, size)) {
        used_by_others += mapping_size(block) - old_size;
        return block;
    }
    /* Spare address space makes steady growth of a large block copy it only log(n) times. */
    void *moved = size > SPAN_LIMIT ? counted(mapping_new(size, size * 2)) : NULL;
    if (!moved)
        moved = mem_try_alloc(size);
    if (moved) {
        memcpy(moved, block, MIN(size, old_size));
        mem_free(block);
    }
    return moved;
}

void *mem_zalloc(size_t size)
{
    void *block = mem_alloc(size);
    return size > SPAN_LIMIT ? block : memset(block, 0, size);
}

size_t mem_size(const void *block)
{
    return UNLIKELY(is_mapping(block)) ? mapping_size(block) : span_of(block)->block_size;
}

size_t mem_round_up(size_t size)
{
    if (LIKELY(size <= CLASS_LIMIT))
        return class_size(class_of(size));
    return size <= SPAN_LIMIT ? (size_t)units_to_hold(size) * UNIT_SIZE : mapping_round_up(size);
}

size_t mem_used(void)
{
    return used_by_main + atomic_load_explicit(&used_by_others, memory_order_relaxed);
}

size_t mem_active(void)
{
    return pages_active() + mappings_active();
}

size_t mem_idle(void)
{
    return pages_idle();
}

void mem_prefault(void *block)
{
    if (is_mapping(block))
        prefault_begin(block, mapping_size(block));
}

bool mem_is_prefaulting(const void *block)
{
    return is_mapping(block) && prefault_is_pending(block);
}

bool mem_is_worth_moving(const void *block)
{
    if (is_mapping(block))
        return false;
    const struct span *span = span_of(block);
    return !span->shared && span->used * 8 < span->capacity * 7 &&
           main_heap.open[span->size_class].head != &span->link;
}

static void lock_before_fork(void)
{
    pthread_mutex_lock(&shared_lock);
    pages_lock();
}

static void unlock_after_fork(void)
{
    pages_unlock();
    pthread_mutex_unlock(&shared_lock);
}

__attribute__((constructor)) static void prepare_for_forks(void)
{
    pthread_atfork(lock_before_fork, unlock_after_fork, unlock_after_fork);
}

void mem_enter_background_thread(void)
{
    in_background = true;
}

/* Returns whether spans remain. */
static bool take_in_foreign_frees(unsigned most_spans)
{
    pthread_mutex_lock(&shared_lock);
    for (; spans_with_foreign_frees && most_spans; most_spans--) {
        struct span *span = spans_with_foreign_frees;
        uint16_t count = span->foreign_count;
        spans_with_foreign_frees = span->next_foreign;
        span->foreign_count = 0;
        heap_free(&main_heap, span, span->foreign_first, span->foreign_last, count);
    }
    bool more = spans_with_foreign_frees != NULL;
    pthread_mutex_unlock(&shared_lock);
    return more;
}

bool mem_maintain(void)
{
    int64_t deadline_us = clock_read_monotonic_us() + MAINTAIN_US;
    while (take_in_foreign_frees(256))
        if (clock_read_monotonic_us() >= deadline_us)
            return true;
    return pages_release_idle(deadline_us);
}

void mem_purge(void)
{
    take_in_foreign_frees(UINT32_MAX);
    pages_release_all();
}

#endif

static NOINLINE _Noreturn void out_of_memory(size_t size)
{
    panic("out of memory allocating %zu bytes", size);
}

void *mem_alloc(size_t size)
{
    void *block = mem_try_alloc(size);
    if (UNLIKELY(!block))
        out_of_memory(size);
    return block;
}

void *mem_realloc(void *block, size_t size)
{
    void *moved = mem_try_realloc(block, size);
    if (UNLIKELY(!moved))
        out_of_memory(size);
    return moved;
}

char *mem_copy_text(struct slice text)
{
    char *copy = mem_alloc(text.len + 1);
    if (text.len)
        memcpy(copy, text.data, text.len);
    copy[text.len] = '\0';
    return copy;
}
