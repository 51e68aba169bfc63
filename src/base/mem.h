/* The allocator. Blocks are 8-byte aligned; a size that is a multiple of 64 gives 64-byte alignment outside
 * sanitizer builds. Running out of memory aborts, except in the `try` forms, which return NULL.
 * Any thread may allocate and free, once it has called mem_enter_background_thread. */
#pragma once

#include "base/slice.h"

void *mem_alloc(size_t size) __attribute__((malloc, returns_nonnull));
void *mem_zalloc(size_t size) __attribute__((malloc, returns_nonnull));
void *mem_realloc(void *block, size_t size) __attribute__((returns_nonnull));
void *mem_try_alloc(size_t size) __attribute__((malloc));
void *mem_try_realloc(void *block, size_t size);
void mem_free(void *block);

/* A NUL-terminated copy. */
char *mem_copy_text(struct slice text);

/* The bytes that a block really has, all of which the owner may use. */
size_t mem_size(const void *block);
/* What mem_size would report for a new block of `size` bytes. */
size_t mem_round_up(size_t size);

/* The sum of mem_size over all live blocks. */
size_t mem_used(void);
/* The bytes of all pages that hold a live block. */
size_t mem_active(void);
/* The bytes of empty pages that have not gone back to the system. */
size_t mem_idle(void);

/* Has the pages of a large, fresh block faulted in off the main thread. A hint: the block is usable at once.
 */
void mem_prefault(void *block);
bool mem_is_prefaulting(const void *block);

/* Whether copying this block to a new one would help to empty a sparse page. Main thread only. */
bool mem_is_worth_moving(const void *block);

/* Every thread but the main one calls this first. */
void mem_enter_background_thread(void);
/* Takes in what other threads freed and returns idle pages to the system, for about 1 ms.
 * Returns whether there is more to do. The main thread calls it periodically. */
bool mem_maintain(void);
/* Returns every empty page to the system now. */
void mem_purge(void);
