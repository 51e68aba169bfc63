/* Polynomials are held reflected: the top bit is the coefficient of x^0. */
#include "base/crc64.h"

#include "base/bytes.h"
#include "base/cpu.h"

#if CPU_X86
#include <immintrin.h>
#endif

#define POLYNOMIAL UINT64_C(0x95ac9329ac4bc9b5)

enum { LANE_BYTES = 16, LANES = 4, BLOCK_BYTES = LANES * LANE_BYTES };

/* tables[n][byte] is the checksum of that byte followed by n zero bytes. */
static uint64_t tables[8][256];
/* The factors that move the two halves of a lane forward by one lane, and by one block. */
static uint64_t across_lane[2], across_block[2];

static uint64_t times_x(uint64_t value, unsigned times)
{
    while (times--)
        value = value >> 1 ^ (value & 1 ? POLYNOMIAL : 0);
    return value;
}

/* A product of reflected values comes out multiplied by x, so each power is one less than its distance. */
static void set_factors(uint64_t factors[2], unsigned distance_bytes)
{
    factors[1] = times_x(UINT64_C(1) << 63, distance_bytes * 8 - 1);
    factors[0] = times_x(factors[1], 64);
}

__attribute__((constructor)) static void compute_constants(void)
{
    for (unsigned byte = 0; byte < 256; byte++)
        for (unsigned zeros = 0; zeros < 8; zeros++)
            tables[zeros][byte] = times_x(zeros ? tables[zeros - 1][byte] : byte, 8);
    set_factors(across_lane, LANE_BYTES);
    set_factors(across_block, BLOCK_BYTES);
}

static uint64_t sum_by_tables(uint64_t crc, struct slice bytes)
{
    for (; bytes.len >= 8; bytes = slice_skip(bytes, 8)) {
        uint64_t word = crc ^ load_le64(bytes.data);
        crc = tables[7][word & 255] ^ tables[6][word >> 8 & 255] ^ tables[5][word >> 16 & 255] ^
              tables[4][word >> 24 & 255] ^ tables[3][word >> 32 & 255] ^ tables[2][word >> 40 & 255] ^
              tables[1][word >> 48 & 255] ^ tables[0][word >> 56];
    }
    for (size_t i = 0; i < bytes.len; i++)
        crc = crc >> 8 ^ tables[0][(crc ^ (uint8_t)bytes.data[i]) & 255];
    return crc;
}

#if CPU_X86
#define WITH_CLMUL __attribute__((target("pclmul")))

static inline __m128i load_lane(const void *from)
{
    return _mm_loadu_si128(from);
}

WITH_CLMUL static inline __m128i fold(__m128i lane, __m128i factors, __m128i onto)
{
    return _mm_xor_si128(_mm_xor_si128(_mm_clmulepi64_si128(lane, factors, 0x00), onto),
                         _mm_clmulepi64_si128(lane, factors, 0x11));
}

/* Folds the whole blocks into 16 bytes that have the same checksum. */
WITH_CLMUL static uint64_t sum_by_folding(uint64_t crc, struct slice bytes)
{
    __m128i a = _mm_xor_si128(load_lane(bytes.data), _mm_cvtsi64_si128((long long)crc));
    __m128i b = load_lane(bytes.data + 16), c = load_lane(bytes.data + 32), d = load_lane(bytes.data + 48);
    __m128i factors = load_lane(across_block);
    for (bytes = slice_skip(bytes, BLOCK_BYTES); bytes.len >= BLOCK_BYTES;
         bytes = slice_skip(bytes, BLOCK_BYTES)) {
        a = fold(a, factors, load_lane(bytes.data));
        b = fold(b, factors, load_lane(bytes.data + 16));
        c = fold(c, factors, load_lane(bytes.data + 32));
        d = fold(d, factors, load_lane(bytes.data + 48));
    }
    factors = load_lane(across_lane);
    __m128i folded = fold(fold(fold(a, factors, b), factors, c), factors, d);
    return sum_by_tables(sum_by_tables(0, (struct slice){(const char *)&folded, sizeof folded}), bytes);
}
#endif

uint64_t crc64(uint64_t crc, struct slice bytes)
{
#if CPU_X86
    if (bytes.len >= BLOCK_BYTES && cpu_has(CPU_CLMUL))
        return sum_by_folding(crc, bytes);
#endif
    return sum_by_tables(crc, bytes);
}
