/* SHA-256, as in FIPS 180-4. */
#pragma once

#include "base/slice.h"

enum { SHA256_SIZE = 32 };

struct sha256_digest {
    uint8_t bytes[SHA256_SIZE];
};

struct sha256_digest sha256(struct slice message);
/* Takes the same time wherever the digests differ. */
bool sha256_equal(const struct sha256_digest *a, const struct sha256_digest *b);
