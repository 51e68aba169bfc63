/* Dynamic strings: binary-safe, NUL-terminated, with the length in a header before the bytes.
 * A function that returns an sds may have moved it; the old pointer is then dead. */
#pragma once

#include "base/slice.h"

typedef char *sds;

sds sds_new(struct slice content);
/* Exactly `len` bytes, for the caller to fill. */
sds sds_new_blank(size_t len);
void sds_free(sds string); /* accepts NULL */

size_t sds_len(const char *string);
size_t sds_capacity(const char *string);
/* The whole allocation, and its size. */
char *sds_allocation(const char *string);
size_t sds_memory(const char *string);

static inline struct slice sds_slice(const char *string)
{
    return (struct slice){string, sds_len(string)};
}

/* Makes room for `extra` more bytes. Growth doubles below 1 MB and adds 1 MB above. */
sds sds_reserve(sds string, size_t extra);
/* `tail` must not point into `string`. */
sds sds_append(sds string, struct slice tail);
/* Cuts the string, keeping its space, or pads it with zero bytes. */
sds sds_resize(sds string, size_t len);
/* Gives back unused space. */
sds sds_shrink(sds string);
