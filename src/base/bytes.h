/* Integers at any alignment, in a stated byte order. */
#pragma once

#include <stdint.h>
#include <string.h>

#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define BYTES_AS_le(bits, value) (value)
#define BYTES_AS_be(bits, value) __builtin_bswap##bits(value)
#else
#define BYTES_AS_le(bits, value) __builtin_bswap##bits(value)
#define BYTES_AS_be(bits, value) (value)
#endif

#define BYTES_ACCESSORS(order, bits) \
    static inline uint##bits##_t load_##order##bits(const void *from) \
    { \
        uint##bits##_t value; \
        memcpy(&value, from, sizeof value); \
        return BYTES_AS_##order(bits, value); \
    } \
    static inline void store_##order##bits(void *to, uint##bits##_t value) \
    { \
        value = BYTES_AS_##order(bits, value); \
        memcpy(to, &value, sizeof value); \
    }

/* load_le16, store_le16, ... load_be64, store_be64 */
BYTES_ACCESSORS(le, 16)
BYTES_ACCESSORS(le, 32)
BYTES_ACCESSORS(le, 64)
BYTES_ACCESSORS(be, 16)
BYTES_ACCESSORS(be, 32)
BYTES_ACCESSORS(be, 64)

/* Fewer than 8 bytes, read with overlapping loads rather than one by one. */
static inline uint64_t load_le_short(const void *from, size_t len)
{
    const unsigned char *data = from;
    if (len >= 4)
        return load_le32(data) | (uint64_t)load_le32(data + len - 4) << (8 * (len - 4));
    if (len >= 2)
        return load_le16(data) | (uint64_t)data[len - 1] << (8 * (len - 1));
    return len ? data[0] : 0;
}
