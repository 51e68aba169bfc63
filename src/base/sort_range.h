/* Sorting only the part of an array that is wanted. */
#pragma once

#include "base/core.h"

/* Gives places `start` to `start + wanted - 1` the items that qsort would, and leaves the rest in any order.
 * No two items may compare equal. Takes O(count + wanted * log(wanted)) on average, whatever the input. */
void sort_range(void *items, size_t count, size_t item_size, size_t start, size_t wanted,
                int (*compare)(const void *left, const void *right));
