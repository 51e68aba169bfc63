#include "base/mapping.h"

#include "base/prefault.h"

#include <stdatomic.h>

/* At the end of a small page before the block. */
struct mapping {
    size_t size, reserve;
};

static atomic_size_t active_bytes;

static struct mapping *mapping_header(const void *block)
{
    return (struct mapping *)block - 1;
}

size_t mapping_round_up(size_t size)
{
    size_t page = address_space_page_size();
    return (size + page - 1) & ~(page - 1);
}

void *mapping_new(size_t size, size_t reserve)
{
    if (reserve > SIZE_MAX / 2 || size > reserve)
        return NULL;
    struct mapping header = {mapping_round_up(size), mapping_round_up(reserve)};
    size_t page = address_space_page_size();
    char *block = address_space_map(page, header.reserve);
    if (!block)
        return NULL;
    address_space_use_huge_pages(block - page, page + header.reserve, size >= SEGMENT_SIZE);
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
        address_space_release((char *)block + size, header->reserve - size);
    active_bytes += size - header->size;
    header->size = size;
    return true;
}

void mapping_free(void *block)
{
    struct mapping header = *mapping_header(block);
    size_t page = address_space_page_size();
    active_bytes -= header.size;
    prefault_cancel(block);
    address_space_unmap((char *)block - page, page + header.reserve);
}

size_t mapping_size(const void *block)
{
    return mapping_header(block)->size;
}

size_t mappings_active(void)
{
    return active_bytes;
}
