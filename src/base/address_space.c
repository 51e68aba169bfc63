#include "base/address_space.h"

#include <sys/mman.h>
#include <unistd.h>

size_t address_space_page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

/* Keeping the highest fit makes successive segments adjacent, so the kernel counts them as one mapping. */
char *address_space_map(size_t before, size_t size)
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

void address_space_unmap(void *start, size_t size)
{
    munmap(start, size);
}

void address_space_release(void *start, size_t size)
{
#ifdef __linux__
    madvise(start, size, MADV_DONTNEED);
#else
    madvise(start, size, MADV_FREE);
#endif
}

void address_space_use_huge_pages(void *start, size_t size, bool wanted)
{
#ifdef MADV_HUGEPAGE
    madvise(start, size, wanted ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
#else
    (void)start, (void)size, (void)wanted;
#endif
}
