/* A view of bytes that somebody else owns. It is not NUL-terminated. */
#pragma once

#include "base/core.h"

#include <string.h>

struct slice {
    const char *data;
    size_t len;
};

#define SLICE(literal) ((struct slice){"" literal, sizeof(literal) - 1})

/* The two arguments of "%.*s". */
#define SLICE_FORMAT(slice) SLICE_FORMAT_MAX(slice, INT32_MAX)
#define SLICE_FORMAT_MAX(slice, most) (int)MIN((slice).len, (size_t)(most)), (slice).data

static inline struct slice slice_of(const char *text)
{
    return (struct slice){text, strlen(text)};
}

static inline bool slice_equal(struct slice a, struct slice b)
{
    return a.len == b.len && (a.len == 0 || memcmp(a.data, b.data, a.len) == 0);
}

static inline bool slice_starts_with(struct slice text, struct slice prefix)
{
    return text.len >= prefix.len && slice_equal((struct slice){text.data, prefix.len}, prefix);
}

/* Short strings are the common case, and two overlapping moves beat a call to memcpy. */
static inline void slice_copy(char *to, struct slice from)
{
    size_t len = from.len;
    if (len > 32) {
        memcpy(to, from.data, len);
    } else if (len >= 16) {
        memcpy(to, from.data, 16);
        memcpy(to + len - 16, from.data + len - 16, 16);
    } else if (len >= 8) {
        memcpy(to, from.data, 8);
        memcpy(to + len - 8, from.data + len - 8, 8);
    } else {
        for (size_t i = 0; i < len; i++)
            to[i] = from.data[i];
    }
}

/* Byte order, a prefix first: negative, zero or positive. */
static inline int slice_compare(struct slice a, struct slice b)
{
    size_t shared = MIN(a.len, b.len);
    int order = shared ? memcmp(a.data, b.data, shared) : 0;
    return order ? order : (a.len > b.len) - (a.len < b.len);
}

static inline char ascii_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c | 0x20 : c);
}

/* Whether the slice is `word`, in any ASCII letter case. */
static inline bool slice_is(struct slice slice, const char *word)
{
    for (size_t i = 0; i < slice.len; i++)
        if (!word[i] || ascii_lower(slice.data[i]) != ascii_lower(word[i]))
            return false;
    return !word[slice.len];
}

/* All but the first `count` bytes, which must exist. */
static inline struct slice slice_skip(struct slice slice, size_t count)
{
    return (struct slice){slice.data + count, slice.len - count};
}
