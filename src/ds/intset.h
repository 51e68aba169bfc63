/* A sorted set of integers in one block, in Redis's byte layout:
 *
 *     width:4  count:4  value:width ...        all little-endian; width is 2, 4 or 8
 *
 * The width grows to fit the largest value and never shrinks. A function that takes `struct intset **` may
 * move the block. Free it with mem_free. */
#pragma once

#include "base/slice.h"

struct intset;

struct intset *intset_new(void);
/* Whether untrusted bytes are an intset: a known width, the exact size, and strictly ascending values. */
bool intset_is_valid(struct slice bytes);
/* A copy of valid bytes. */
struct intset *intset_from_bytes(struct slice bytes);
struct slice intset_bytes(const struct intset *set);

size_t intset_count(const struct intset *set);
/* In ascending order; `index` is below the count. */
int64_t intset_at(const struct intset *set, size_t index);
bool intset_contains(const struct intset *set, int64_t value);

/* These return whether the set changed. It holds at most 2^32 - 1 values. */
bool intset_add(struct intset **set, int64_t value);
bool intset_remove(struct intset **set, int64_t value);
