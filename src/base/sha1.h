/* SHA-1, as in FIPS 180-4. It names scripts and fingerprints data; it protects nothing. */
#pragma once

#include "base/slice.h"

enum { SHA1_SIZE = 20, SHA1_HEX_SIZE = 2 * SHA1_SIZE + 1 };

struct sha1_digest {
    uint8_t bytes[SHA1_SIZE];
};

struct sha1_digest sha1(struct slice message);
/* Writes lower-case digits and a NUL, and returns the digits. */
struct slice sha1_hex(char out[SHA1_HEX_SIZE], struct sha1_digest digest);
