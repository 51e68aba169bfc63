/* LZF compression, the format of compressed strings in RDB files. A stream is a series of:
 *
 *     000LLLLL                     the next L + 1 bytes, as they are
 *     LLLddddd dddddddd            L + 2 bytes copied from d + 1 bytes back (L is 1 to 6)
 *     111ddddd LLLLLLLL dddddddd   L + 9 bytes copied from d + 1 bytes back
 */
#pragma once

#include "base/slice.h"

/* No stream expands to more than this many times its size, which bounds a claimed length. */
enum { LZF_MAX_EXPANSION = 88 };

/* Returns the compressed size, or 0 if the input is empty or its compressed form exceeds `capacity`. */
size_t lzf_compress(struct slice input, void *out, size_t capacity);

/* Whether the untrusted stream is well-formed and yields exactly `len` bytes. It never writes more. */
bool lzf_decompress(struct slice stream, void *out, size_t len);
