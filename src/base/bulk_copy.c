#include "base/bulk_copy.h"

#ifdef __SSE2__
#include <emmintrin.h>

enum { LINE = 64, WORTH_STREAMING = 64 * 1024 };

/* Copies up to the end of the last whole cache line of the target. Returns how many bytes that is. */
static size_t stream_lines(char *to, struct slice from)
{
    size_t done = (LINE - (uintptr_t)to % LINE) % LINE;
    memcpy(to, from.data, done);
    for (; done + LINE <= from.len; done += LINE)
        for (size_t at = done; at < done + LINE; at += sizeof(__m128i))
            _mm_stream_si128((void *)(to + at), _mm_loadu_si128((const void *)(from.data + at)));
    _mm_sfence();
    return done;
}
#endif

void bulk_copy(char *to, struct slice from)
{
    size_t done = 0;
#ifdef __SSE2__
    if (from.len >= WORTH_STREAMING)
        done = stream_lines(to, from);
#endif
    slice_copy(to + done, slice_skip(from, done));
}
