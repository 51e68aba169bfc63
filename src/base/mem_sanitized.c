/* Under the sanitizers every block comes from malloc, so that they can watch it. */
#include "base/mem.h"

#ifdef REDOUBT_SANITIZE

#include <stdatomic.h>
#include <stdlib.h>

/* From the sanitizer's runtime: the size that was asked for. */
size_t __sanitizer_get_allocated_size(const volatile void *block); // NOLINT

static atomic_size_t used;

size_t mem_round_up(size_t size)
{
    return size ? size : 1;
}

size_t mem_size(const void *block)
{
    return __sanitizer_get_allocated_size(block);
}

void *mem_try_realloc(void *block, size_t size)
{
    size_t old_size = block ? mem_size(block) : 0;
    void *moved = size < SIZE_MAX / 2 ? realloc(block, mem_round_up(size)) : NULL;
    if (moved)
        used += mem_round_up(size) - old_size;
    return moved;
}

void *mem_try_alloc(size_t size)
{
    return mem_try_realloc(NULL, size);
}

void *mem_zalloc(size_t size)
{
    return memset(mem_alloc(size), 0, size);
}

void mem_free(void *block)
{
    if (block)
        used -= mem_size(block);
    free(block);
}

size_t mem_used(void)
{
    return used;
}

size_t mem_active(void)
{
    return used;
}

size_t mem_idle(void)
{
    return 0;
}

void mem_prefault(void *block)
{
    (void)block;
}

bool mem_is_prefaulting(const void *block)
{
    (void)block;
    return false;
}

bool mem_is_worth_moving(const void *block)
{
    (void)block;
    return false;
}

void mem_enter_background_thread(void)
{
}

bool mem_maintain(void)
{
    return false;
}

void mem_purge(void)
{
}

#endif
