/* The compact encoding of RDB 9 and older, in Redis's byte layout. In memory the listpack takes its place.
 *
 *     total bytes (32 bits) | offset of the last entry (32) | count (16, 65535 = unknown) | entry ... | 0xff
 *
 * An entry is the previous entry's size (one byte below 254, or 0xfe and 32 bits), a head and a payload:
 *
 *     00xxxxxx            string, 6-bit length    0xfe 0xc0 0xf0   integer of 8, 16 or 24 bits
 *     01xxxxxx xxxxxxxx   string, 14-bit length   0xd0 0xe0        integer of 32 or 64 bits
 *     0x80 + 32 bits      string                  0xf1 ... 0xfd    the integers 0 to 12
 *
 * String lengths are big-endian and all other numbers little-endian. Positions work as in a listpack. */
#pragma once

#include "base/buffer.h"
#include "ds/listpack.h"

enum { ZIPLIST_START = 10 };

/* Whether untrusted bytes are a well-formed ziplist. The functions that read one need it to be. */
bool ziplist_is_valid(struct slice bytes);

static inline size_t ziplist_end(struct slice ziplist)
{
    return ziplist.len - 1;
}

size_t ziplist_count(struct slice ziplist);
/* The element at `*at`, which moves to the next position. */
struct element ziplist_read(struct slice ziplist, size_t *at);
/* `at` is after the start, and may be the end. */
size_t ziplist_previous(struct slice ziplist, size_t at);

/* A listpack of the same elements, or NULL if the untrusted bytes are malformed or too large for one. */
struct listpack *ziplist_to_listpack(struct slice bytes);

/* Makes the buffer an empty ziplist. It is a valid one after each append. */
void ziplist_start(struct buffer *ziplist);
/* A string that spells an integer is stored as one. Returns false, changing nothing, beyond 4 GB. */
bool ziplist_append(struct buffer *ziplist, struct element element);
/* Makes the buffer a ziplist of the pack's elements. Returns false beyond 4 GB. */
bool ziplist_from_listpack(struct buffer *ziplist, const struct listpack *pack);
