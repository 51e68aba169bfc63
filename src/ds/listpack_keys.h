/* Checks a listpack from outside that is to be the compact form of a set, a hash or a sorted set. */
#pragma once

#include "ds/listpack.h"

/* Whether a well-formed pack consists of whole groups of `stride` entries, whose first entries all differ.
 * O(n). */
bool listpack_keys_are_distinct(const struct listpack *pack, size_t stride);
