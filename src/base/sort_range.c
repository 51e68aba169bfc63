#include "base/sort_range.h"

#include "base/random.h"

#include <stdlib.h>
#include <string.h>

struct array {
    char *items;
    size_t item_size;
    int (*compare)(const void *left, const void *right);
};

static char *item_at(struct array array, size_t index)
{
    return array.items + index * array.item_size;
}

static void swap(struct array array, size_t first, size_t second)
{
    char *a = item_at(array, first);
    char *b = item_at(array, second);
    char held[64];
    for (size_t done = 0; a != b && done < array.item_size; done += sizeof held) {
        size_t len = MIN(sizeof held, array.item_size - done);
        memcpy(held, a + done, len);
        memcpy(a + done, b + done, len);
        memcpy(b + done, held, len);
    }
}

/* Quickselect: among the items from `low` up to `high`, moves the smaller ones before `boundary`. */
static void split_at(struct array array, size_t low, size_t high, size_t boundary)
{
    while (low < boundary && boundary < high) {
        size_t pivot = high - 1;
        swap(array, pivot, low + (size_t)rng_below(rng_shared(), high - low));
        size_t place = low;
        for (size_t i = low; i < pivot; i++)
            if (array.compare(item_at(array, i), item_at(array, pivot)) < 0)
                swap(array, i, place++);
        swap(array, pivot, place);
        if (place < boundary)
            low = place + 1;
        else
            high = place;
    }
}

void sort_range(void *items, size_t count, size_t item_size, size_t start, size_t wanted,
                int (*compare)(const void *left, const void *right))
{
    if (wanted == 0)
        return;
    struct array array = {items, item_size, compare};
    split_at(array, 0, count, start + wanted);
    split_at(array, 0, start + wanted, start);
    qsort(item_at(array, start), wanted, item_size, compare);
}
