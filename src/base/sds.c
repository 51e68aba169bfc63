/* Before the bytes come the length, the capacity and a flags byte. The flags give the width of the two
 * fields: 1, 2, 4 or 8 bytes. */
#include "base/sds.h"

#include "base/bytes.h"
#include "base/mem.h"

enum { DOUBLING_LIMIT = 1024 * 1024 };

static size_t width_of(const char *string)
{
    return (unsigned char)string[-1];
}

static size_t header_size(size_t width)
{
    return 2 * width + 1;
}

static size_t width_for(size_t capacity)
{
    return capacity <= UINT8_MAX ? 1 : capacity <= UINT16_MAX ? 2 : capacity <= UINT32_MAX ? 4 : 8;
}

static size_t load_field(const char *field, size_t width)
{
    switch (width) {
    case 1:
        return (unsigned char)*field;
    case 2:
        return load_le16(field);
    case 4:
        return load_le32(field);
    default:
        return (size_t)load_le64(field);
    }
}

static void store_field(char *field, size_t width, uint64_t value)
{
    for (size_t i = 0; i < width; i++)
        field[i] = (char)(value >> (8 * i));
}

char *sds_allocation(const char *string)
{
    return (char *)string - header_size(width_of(string));
}

size_t sds_len(const char *string)
{
    return load_field(sds_allocation(string), width_of(string));
}

size_t sds_capacity(const char *string)
{
    return load_field(sds_allocation(string) + width_of(string), width_of(string));
}

size_t sds_memory(const char *string)
{
    return mem_size(sds_allocation(string));
}

static void set_len(sds string, size_t len)
{
    store_field(sds_allocation(string), width_of(string), len);
    string[len] = '\0';
}

/* The capacity takes in what the allocator rounded up. */
static sds write_header(char *allocation, size_t width, size_t len)
{
    sds string = allocation + header_size(width);
    uint64_t capacity = mem_size(allocation) - header_size(width) - 1;
    string[-1] = (char)width;
    store_field(allocation + width, width, MIN(capacity, UINT64_MAX >> (64 - 8 * width)));
    set_len(string, len);
    return string;
}

static sds new_with_capacity(struct slice content, size_t capacity)
{
    size_t width = width_for(capacity);
    sds string = write_header(mem_alloc(header_size(width) + capacity + 1), width, content.len);
    if (content.len)
        memcpy(string, content.data, content.len);
    return string;
}

static sds set_capacity(sds string, size_t capacity)
{
    size_t width = width_of(string), len = sds_len(string);
    if (width_for(capacity) == width)
        return write_header(mem_realloc(sds_allocation(string), header_size(width) + capacity + 1), width,
                            len);
    sds moved = new_with_capacity(sds_slice(string), capacity);
    sds_free(string);
    return moved;
}

sds sds_new(struct slice content)
{
    return new_with_capacity(content, content.len);
}

sds sds_new_blank(size_t len)
{
    sds string = new_with_capacity(SLICE(""), len);
    set_len(string, len);
    return string;
}

void sds_free(sds string)
{
    if (string)
        mem_free(sds_allocation(string));
}

sds sds_reserve(sds string, size_t extra)
{
    size_t len = sds_len(string);
    if (extra <= sds_capacity(string) - len)
        return string;
    ASSERT(extra < SIZE_MAX / 2 - len);
    size_t needed = len + extra;
    return set_capacity(string, needed + MIN(needed, (size_t)DOUBLING_LIMIT));
}

sds sds_append(sds string, struct slice tail)
{
    size_t len = sds_len(string);
    string = sds_reserve(string, tail.len);
    if (tail.len)
        memcpy(string + len, tail.data, tail.len);
    set_len(string, len + tail.len);
    return string;
}

sds sds_resize(sds string, size_t len)
{
    size_t old_len = sds_len(string);
    if (len > old_len) {
        string = sds_reserve(string, len - old_len);
        memset(string + old_len, 0, len - old_len);
    }
    set_len(string, len);
    return string;
}

sds sds_shrink(sds string)
{
    return set_capacity(string, sds_len(string));
}
