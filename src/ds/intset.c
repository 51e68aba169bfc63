#include "ds/intset.h"

#include "base/bytes.h"
#include "base/mem.h"

struct intset {
    uint8_t width[4];
    uint8_t count[4];
    uint8_t values[];
};

static size_t width_of(const struct intset *set)
{
    return load_le32(set->width);
}

static size_t width_for(int64_t value)
{
    if (value >= INT16_MIN && value <= INT16_MAX)
        return 2;
    return value >= INT32_MIN && value <= INT32_MAX ? 4 : 8;
}

static int64_t load_value(const uint8_t *values, size_t width, size_t index)
{
    const uint8_t *at = values + index * width;
    if (width == 2)
        return (int16_t)load_le16(at);
    return width == 4 ? (int32_t)load_le32(at) : (int64_t)load_le64(at);
}

static void store_value(uint8_t *values, size_t width, size_t index, int64_t value)
{
    uint8_t *at = values + index * width;
    if (width == 2)
        store_le16(at, (uint16_t)value);
    else if (width == 4)
        store_le32(at, (uint32_t)value);
    else
        store_le64(at, (uint64_t)value);
}

static struct intset *resize(struct intset *set, size_t width, size_t count)
{
    ASSERT(count <= UINT32_MAX);
    set = mem_realloc(set, sizeof *set + width * count);
    store_le32(set->width, (uint32_t)width);
    store_le32(set->count, (uint32_t)count);
    return set;
}

struct intset *intset_new(void)
{
    struct intset *set = mem_zalloc(sizeof *set);
    store_le32(set->width, 2);
    return set;
}

bool intset_is_valid(struct slice bytes)
{
    if (bytes.len < sizeof(struct intset))
        return false;
    const struct intset *set = (const struct intset *)bytes.data;
    size_t width = width_of(set);
    size_t count = intset_count(set);
    if ((width != 2 && width != 4 && width != 8) || (uint64_t)width * count != bytes.len - sizeof *set)
        return false;
    for (size_t i = 1; i < count; i++)
        if (intset_at(set, i - 1) >= intset_at(set, i))
            return false;
    return true;
}

struct intset *intset_from_bytes(struct slice bytes)
{
    return memcpy(mem_alloc(bytes.len), bytes.data, bytes.len);
}

struct slice intset_bytes(const struct intset *set)
{
    return (struct slice){(const char *)set, sizeof *set + width_of(set) * intset_count(set)};
}

size_t intset_count(const struct intset *set)
{
    return load_le32(set->count);
}

int64_t intset_at(const struct intset *set, size_t index)
{
    return load_value(set->values, width_of(set), index);
}

/* Sets `*index` to where the value is, or belongs. */
static bool search(const struct intset *set, int64_t value, size_t *index)
{
    size_t width = width_of(set);
    size_t low = 0;
    size_t high = intset_count(set);
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (load_value(set->values, width, middle) < value)
            low = middle + 1;
        else
            high = middle;
    }
    *index = low;
    return low < intset_count(set) && load_value(set->values, width, low) == value;
}

bool intset_contains(const struct intset *set, int64_t value)
{
    size_t index;
    return search(set, value, &index);
}

bool intset_add(struct intset **set, int64_t value)
{
    size_t index;
    if (search(*set, value, &index))
        return false;

    size_t count = intset_count(*set);
    size_t old_width = width_of(*set);
    size_t width = MAX(old_width, width_for(value));
    *set = resize(*set, width, count + 1);

    uint8_t *values = (*set)->values;
    /* From the back, so that no value is overwritten before it is read. */
    for (size_t i = count; width > old_width && i > 0; i--)
        store_value(values, width, i - 1, load_value(values, old_width, i - 1));
    memmove(values + (index + 1) * width, values + index * width, (count - index) * width);
    store_value(values, width, index, value);
    return true;
}

bool intset_remove(struct intset **set, int64_t value)
{
    size_t index;
    if (!search(*set, value, &index))
        return false;

    size_t remaining = intset_count(*set) - 1;
    size_t width = width_of(*set);
    uint8_t *gap = (*set)->values + index * width;
    memmove(gap, gap + width, (remaining - index) * width);
    *set = resize(*set, width, remaining);
    return true;
}
