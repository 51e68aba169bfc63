/* What SHA-1 and SHA-256 share: the message is padded, ends with its length, and is taken in 64-byte blocks.
 */
#pragma once

#include "base/bytes.h"
#include "base/slice.h"

static inline void sha_absorb_message(uint32_t *state, void (*absorb)(uint32_t *state, const char *block),
                                      struct slice message)
{
    enum { BLOCK_SIZE = 64, LENGTH_SIZE = 8 };
    struct slice rest = message;
    for (; rest.len >= BLOCK_SIZE; rest = slice_skip(rest, BLOCK_SIZE))
        absorb(state, rest.data);

    char tail[2 * BLOCK_SIZE] = {0};
    slice_copy(tail, rest);
    tail[rest.len] = (char)0x80;
    size_t tail_size = rest.len < BLOCK_SIZE - LENGTH_SIZE ? BLOCK_SIZE : sizeof tail;
    store_be64(tail + tail_size - LENGTH_SIZE, (uint64_t)message.len * 8);
    for (size_t at = 0; at < tail_size; at += BLOCK_SIZE)
        absorb(state, tail + at);
}
