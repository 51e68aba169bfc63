#include "ds/bits.h"

#include "base/bytes.h"
#include "base/cpu.h"

#if CPU_X86
#include <immintrin.h>
#endif

/* A body that is compiled once for each instruction set that calls it. */
#define KERNEL static inline __attribute__((always_inline))

typedef uint64_t wide __attribute__((vector_size(32)));

/* Combining goes a block at a time, so that the output stays in the first cache while every source passes. */
enum { COMBINE_BLOCK = 16384 };

KERNEL uint64_t count_by_words(const uint8_t *bytes, size_t len)
{
    uint64_t total = 0;
    size_t at = 0;
    for (; at + 8 <= len; at += 8)
        total += (uint64_t)__builtin_popcountll(load_le64(bytes + at));
    for (; at < len; at++)
        total += (uint64_t)__builtin_popcount(bytes[at]);
    return total;
}

/* For vectors and for bytes. */
#define APPLY(operation, into, from) \
    ((operation) == BITS_AND   ? (into) & (from) \
     : (operation) == BITS_OR  ? (into) | (from) \
     : (operation) == BITS_XOR ? (into) ^ (from) \
                               : ~(from))

KERNEL void apply_fixed(enum bits_operation operation, char *out, const char *in, size_t len)
{
    size_t at = 0;
    for (; at + sizeof(wide) <= len; at += sizeof(wide)) {
        wide into;
        wide from;
        memcpy(&into, out + at, sizeof into);
        memcpy(&from, in + at, sizeof from);
        into = APPLY(operation, into, from);
        memcpy(out + at, &into, sizeof into);
    }
    for (; at < len; at++)
        out[at] = (char)APPLY(operation, out[at], in[at]);
}

/* Constant operations keep the choice out of the inner loop. */
KERNEL void apply_any(enum bits_operation operation, char *out, const char *in, size_t len)
{
    if (operation == BITS_AND)
        apply_fixed(BITS_AND, out, in, len);
    else if (operation == BITS_OR)
        apply_fixed(BITS_OR, out, in, len);
    else if (operation == BITS_XOR)
        apply_fixed(BITS_XOR, out, in, len);
    else
        apply_fixed(BITS_NOT, out, in, len);
}

#if CPU_X86
__attribute__((target("popcnt"))) static uint64_t count_with_popcnt(const uint8_t *bytes, size_t len)
{
    return count_by_words(bytes, len);
}

/* Looks up the count of each half byte in a register. */
__attribute__((target("avx2,popcnt"))) static uint64_t count_with_avx2(const uint8_t *bytes, size_t len)
{
    enum { STRIDE = 8 * sizeof(__m256i) };
    const __m256i table =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    const __m256i low_half = _mm256_set1_epi8(0x0f);
    __m256i totals = _mm256_setzero_si256();
    size_t at = 0;
    for (; at + STRIDE <= len; at += STRIDE) {
        __m256i counts = _mm256_setzero_si256();
        for (size_t i = 0; i < STRIDE; i += sizeof(__m256i)) {
            __m256i data = _mm256_loadu_si256((const void *)(bytes + at + i));
            __m256i low = _mm256_and_si256(data, low_half);
            __m256i high = _mm256_and_si256(_mm256_srli_epi16(data, 4), low_half);
            counts = _mm256_add_epi8(counts, _mm256_shuffle_epi8(table, low));
            counts = _mm256_add_epi8(counts, _mm256_shuffle_epi8(table, high));
        }
        totals = _mm256_add_epi64(totals, _mm256_sad_epu8(counts, _mm256_setzero_si256()));
    }
    wide lanes = (wide)totals;
    return lanes[0] + lanes[1] + lanes[2] + lanes[3] + count_by_words(bytes + at, len - at);
}

__attribute__((target("avx2"))) static void apply_with_avx2(enum bits_operation operation, char *out,
                                                            const char *in, size_t len)
{
    apply_any(operation, out, in, len);
}
#endif

static uint64_t count_in_bytes(const uint8_t *bytes, size_t len)
{
#if CPU_X86
    if (cpu_has(CPU_POPCNT))
        return cpu_has(CPU_AVX2) ? count_with_avx2(bytes, len) : count_with_popcnt(bytes, len);
#endif
    return count_by_words(bytes, len);
}

static void apply(enum bits_operation operation, char *out, const char *in, size_t len)
{
#if CPU_X86
    if (cpu_has(CPU_AVX2)) {
        apply_with_avx2(operation, out, in, len);
        return;
    }
#endif
    apply_any(operation, out, in, len);
}

/* Within the byte that holds `bit`: the bits before it, and those after it. */
static unsigned mask_before(uint64_t bit)
{
    return (0xff00U >> (bit % 8)) & 0xffU;
}

static unsigned mask_after(uint64_t bit)
{
    return 0x7fU >> (bit % 8);
}

uint64_t bits_count(const char *bytes, uint64_t first, uint64_t last)
{
    const uint8_t *data = (const uint8_t *)bytes;
    int outside = __builtin_popcount(data[first / 8] & mask_before(first)) +
                  __builtin_popcount(data[last / 8] & mask_after(last));
    return count_in_bytes(data + first / 8, (size_t)(last / 8 - first / 8 + 1)) - (uint64_t)outside;
}

/* The first index from `at` whose byte is not `filler`, or `end`. */
static size_t skip_filler(const uint8_t *data, size_t at, size_t end, uint8_t filler)
{
    uint64_t word = filler ? UINT64_MAX : 0;
    while (at + 32 <= end && !((load_le64(data + at) ^ word) | (load_le64(data + at + 8) ^ word) |
                               (load_le64(data + at + 16) ^ word) | (load_le64(data + at + 24) ^ word)))
        at += 32;
    while (at < end && data[at] == filler)
        at++;
    return at;
}

int64_t bits_find(const char *bytes, uint64_t first, uint64_t last, bool wanted)
{
    const uint8_t *data = (const uint8_t *)bytes;
    uint8_t filler = wanted ? 0 : 0xff;
    size_t at = (size_t)(first / 8);
    size_t end = (size_t)(last / 8) + 1;
    unsigned hits = (unsigned)(data[at] ^ filler) & ~mask_before(first);
    if (!hits) {
        at = skip_filler(data, at + 1, end, filler);
        if (at == end)
            return -1;
        hits = (unsigned)(data[at] ^ filler);
    }
    uint64_t found = (uint64_t)at * 8 + (uint64_t)__builtin_clz(hits << 24);
    return found <= last ? (int64_t)found : -1;
}

static struct slice window(struct slice source, size_t at, size_t len)
{
    return at < source.len ? (struct slice){source.data + at, MIN(len, source.len - at)} : SLICE("");
}

void bits_combine(enum bits_operation operation, char *out, size_t len, const struct slice *sources,
                  size_t count)
{
    for (size_t at = 0; at < len; at += COMBINE_BLOCK) {
        char *block = out + at;
        size_t block_len = MIN(len - at, (size_t)COMBINE_BLOCK);
        struct slice part = window(sources[0], at, block_len);
        memcpy(block, part.data, part.len);
        memset(block + part.len, 0, block_len - part.len);
        if (operation == BITS_NOT)
            apply(operation, block, block, block_len);

        for (size_t i = 1; i < count; i++) {
            part = window(sources[i], at, block_len);
            apply(operation, block, part.data, part.len);
            if (operation == BITS_AND) {
                memset(block + part.len, 0, block_len - part.len);
                block_len = part.len;
            }
        }
    }
}

uint64_t bits_read_field(struct slice bytes, uint64_t offset, unsigned width)
{
    uint64_t value = 0;
    while (width) {
        unsigned room = 8 - (unsigned)(offset % 8);
        unsigned taken = MIN(room, width);
        unsigned byte = offset / 8 < bytes.len ? (uint8_t)bytes.data[offset / 8] : 0U;
        value = value << taken | ((byte >> (room - taken)) & ((1U << taken) - 1));
        offset += taken;
        width -= taken;
    }
    return value;
}

void bits_write_field(char *bytes, uint64_t offset, unsigned width, uint64_t value)
{
    while (width) {
        unsigned room = 8 - (unsigned)(offset % 8);
        unsigned taken = MIN(room, width);
        unsigned mask = ((1U << taken) - 1) << (room - taken);
        unsigned part = (unsigned)(value >> (width - taken)) << (room - taken);
        bytes[offset / 8] = (char)(((uint8_t)bytes[offset / 8] & ~mask) | (part & mask));
        offset += taken;
        width -= taken;
    }
}
