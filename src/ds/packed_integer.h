/* Signed little-endian integers of 1 to 8 bytes, as listpacks and ziplists hold them. */
#pragma once

#include "base/bytes.h"
#include "base/core.h"

/* Reads the low `bits` bits of `value`, whose other bits are 0, as a signed number. */
static inline int64_t sign_extend(uint64_t value, size_t bits)
{
    uint64_t sign = UINT64_C(1) << (bits - 1);
    return (int64_t)((value ^ sign) - sign);
}

static inline int64_t load_signed_le(const uint8_t *from, size_t width)
{
    uint64_t value = 0;
    for (size_t i = 0; i < width; i++)
        value |= (uint64_t)from[i] << i * 8;
    return sign_extend(value, width * 8);
}

static inline bool fits_signed(int64_t value, size_t width)
{
    uint64_t magnitude = value < 0 ? ~(uint64_t)value : (uint64_t)value;
    return magnitude >> (width * 8 - 1) == 0;
}
