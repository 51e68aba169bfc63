#include "ds/hll.h"

#include "base/bytes.h"
#include "base/cpu.h"

#include <math.h>

#if CPU_X86
#include <immintrin.h>
#endif

enum {
    ENCODING_AT = 4,
    CACHE_AT = 8,
    DENSE = 0,
    SPARSE = 1,
    INDEX_BITS = 14,
    RANK_BITS = 64 - INDEX_BITS,
    VALUE_LIMIT = 64,
    SHORT_ZEROS_MAX = 64,
    RUN_VALUE_MAX = 32,
    RUN_VALUE_LENGTH_MAX = 4,
};

static const uint64_t STALE_FLAG = UINT64_C(1) << 63;

struct slice hll_empty(void)
{
    return SLICE("HYLL\1\0\0\0\0\0\0\0\0\0\0\0\x7f\xff");
}

bool hll_has_header(struct slice sketch)
{
    if (sketch.len < HLL_HEADER_SIZE || memcmp(sketch.data, "HYLL", 4) != 0)
        return false;
    return hll_is_dense(sketch) ? sketch.len == HLL_DENSE_SIZE : sketch.data[ENCODING_AT] == SPARSE;
}

bool hll_is_dense(struct slice sketch)
{
    return sketch.data[ENCODING_AT] == DENSE;
}

bool hll_cached_count(struct slice sketch, int64_t *count)
{
    uint64_t cache = load_le64(sketch.data + CACHE_AT);
    *count = (int64_t)(cache & ~STALE_FLAG);
    return !(cache & STALE_FLAG);
}

void hll_cache_count(char *sketch, int64_t count)
{
    store_le64(sketch + CACHE_AT, (uint64_t)count);
}

void hll_forget_count(char *sketch)
{
    store_le64(sketch + CACHE_AT, load_le64(sketch + CACHE_AT) | STALE_FLAG);
}

/* Austin Appleby's MurmurHash64A, under the seed that the format fixes. */
static uint64_t element_hash(struct slice element)
{
    const uint64_t multiplier = UINT64_C(0xc6a4a7935bd1e995);
    uint64_t hash = UINT64_C(0xadc83b19) ^ (element.len * multiplier);
    for (; element.len >= 8; element = slice_skip(element, 8)) {
        uint64_t word = load_le64(element.data) * multiplier;
        hash = (hash ^ ((word ^ (word >> 47)) * multiplier)) * multiplier;
    }
    if (element.len) {
        char padded[8] = {0};
        memcpy(padded, element.data, element.len);
        hash = (hash ^ load_le64(padded)) * multiplier;
    }
    hash = (hash ^ (hash >> 47)) * multiplier;
    return hash ^ (hash >> 47);
}

struct hll_mark hll_mark_of(struct slice element)
{
    uint64_t hash = element_hash(element);
    int zeros = __builtin_ctzll(hash >> INDEX_BITS | UINT64_C(1) << RANK_BITS);
    return (struct hll_mark){(unsigned)(hash % HLL_REGISTERS), (uint8_t)(zeros + 1)};
}

/* Dense registers come in groups of four, which fill three bytes. */

static uint32_t load_group(const char *sketch, size_t group)
{
    /* The byte before a group always exists; the one after the last does not. */
    return load_le32(sketch + HLL_HEADER_SIZE + group * 3 - 1) >> 8;
}

static void store_group(char *sketch, size_t group, uint32_t bits)
{
    char *at = sketch + HLL_HEADER_SIZE + group * 3;
    store_le16(at, (uint16_t)bits);
    at[2] = (char)(bits >> 16);
}

bool hll_raise_dense(char *sketch, struct hll_mark mark)
{
    uint32_t bits = load_group(sketch, mark.index / 4);
    unsigned shift = mark.index % 4 * 6;
    uint32_t old = bits >> shift & 63;
    if (old >= mark.value)
        return false;
    store_group(sketch, mark.index / 4, bits ^ (old ^ mark.value) << shift);
    return true;
}

void hll_store_dense(char *sketch, const struct hll_registers *registers)
{
    for (size_t group = 0; group < HLL_REGISTERS / 4; group++) {
        uint32_t four = load_le32(registers->values + group * 4);
        store_group(sketch, group,
                    (four & 0x3f) | (four >> 2 & 0xfc0) | (four >> 4 & 0x3f000) | (four >> 6 & 0xfc0000));
    }
}

#if CPU_X86
/* Spreads eight groups over the eight 32-bit lanes, and then each group over the bytes of its lane. */
__attribute__((target("avx2"))) static void merge_dense_with_avx2(uint8_t *values, const char *sketch)
{
    const __m256i spread =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(4, 5, 6, -1, 7, 8, 9, -1, 10, 11, 12, -1, 13, 14, 15, -1));
    const char *from = sketch + HLL_HEADER_SIZE - 4;
    for (size_t i = 0; i < HLL_REGISTERS; i += 32, from += 24) {
        __m256i packed = _mm256_loadu2_m128i((const void *)(from + 12), (const void *)from);
        __m256i groups = _mm256_shuffle_epi8(packed, spread);
        __m256i highest = _mm256_loadu_si256((const void *)(values + i));
        __m256i mask = _mm256_set1_epi32(63);
        for (int place = 0; place < 4; place++) {
            highest = _mm256_max_epu8(highest, _mm256_and_si256(groups, mask));
            groups = _mm256_slli_epi32(groups, 2);
            mask = _mm256_slli_epi32(mask, 8);
        }
        _mm256_storeu_si256((void *)(values + i), highest);
    }
}
#endif

static void merge_dense(uint8_t *values, const char *sketch)
{
#if CPU_X86
    if (cpu_has(CPU_AVX2)) {
        merge_dense_with_avx2(values, sketch);
        return;
    }
#endif
    for (size_t group = 0; group < HLL_REGISTERS / 4; group++) {
        uint32_t bits = load_group(sketch, group);
        for (size_t i = group * 4; i < group * 4 + 4; i++, bits >>= 6)
            values[i] = (uint8_t)MAX(values[i], bits & 63);
    }
}

bool hll_run_at(struct slice sketch, size_t at, struct hll_run *run)
{
    if (at >= sketch.len)
        return false;
    unsigned lead = (uint8_t)sketch.data[at];
    if (lead & 0x80)
        *run =
            (struct hll_run){.length = (lead & 3) + 1, .value = (uint8_t)((lead >> 2 & 31) + 1), .size = 1};
    else if (!(lead & 0x40))
        *run = (struct hll_run){.length = lead + 1, .size = 1};
    else if (at + 1 < sketch.len)
        *run = (struct hll_run){.length = (load_be16(sketch.data + at) & 0x3fffU) + 1, .size = 2};
    else
        return false;
    return true;
}

/* Returns the bytes written: none for an empty run. */
static size_t write_run(char *out, uint8_t value, unsigned length)
{
    if (length == 0)
        return 0;
    if (value == 0 && length > SHORT_ZEROS_MAX) {
        store_be16(out, (uint16_t)(0x4000 | (length - 1)));
        return 2;
    }
    *out = (char)(value ? 0x80 | (value - 1U) << 2 | (length - 1) : length - 1);
    return 1;
}

static void splice(struct buffer *sketch, size_t at, size_t removed, struct slice inserted)
{
    buffer_reserve(sketch, inserted.len);
    memmove(sketch->data + at + inserted.len, sketch->data + at + removed, sketch->len - at - removed);
    memcpy(sketch->data + at, inserted.data, inserted.len);
    sketch->len = sketch->len - removed + inserted.len;
}

/* Joins equal neighbours in five steps from `at`. Going no further keeps the bytes the same as Redis's. */
static void join_runs(struct buffer *sketch, size_t at)
{
    struct hll_run run;
    struct hll_run next;
    for (int step = 0; step < 5 && hll_run_at(buffer_slice(sketch), at, &run); step++) {
        if (run.value && hll_run_at(buffer_slice(sketch), at + 1, &next) && next.value == run.value &&
            run.length + next.length <= RUN_VALUE_LENGTH_MAX) {
            char joined[2];
            splice(sketch, at, 2,
                   (struct slice){joined, write_run(joined, run.value, run.length + next.length)});
        } else {
            at += run.size;
        }
    }
}

static enum hll_result raise_as_dense(struct buffer *sketch, struct hll_mark mark)
{
    if (!hll_make_dense(sketch))
        return HLL_CORRUPT;
    return hll_raise_dense(sketch->data, mark) ? HLL_CHANGED : HLL_UNCHANGED;
}

enum hll_result hll_raise(struct buffer *sketch, struct hll_mark mark, size_t sparse_limit)
{
    struct slice bytes = buffer_slice(sketch);
    if (hll_is_dense(bytes) || mark.value > RUN_VALUE_MAX)
        return raise_as_dense(sketch, mark);

    size_t at = HLL_HEADER_SIZE;
    size_t previous_at = at;
    unsigned before = mark.index;
    struct hll_run run;
    for (;; previous_at = at, at += run.size, before -= run.length) {
        if (!hll_run_at(bytes, at, &run))
            return HLL_CORRUPT;
        if (before < run.length)
            break;
    }
    if (run.value >= mark.value)
        return HLL_UNCHANGED;

    char runs[5];
    size_t size = write_run(runs, run.value, before);
    size += write_run(runs + size, mark.value, 1);
    size += write_run(runs + size, run.value, run.length - before - 1);
    if (size > run.size && sketch->len + size - run.size > sparse_limit)
        return raise_as_dense(sketch, mark);
    splice(sketch, at, run.size, (struct slice){runs, size});
    join_runs(sketch, previous_at);
    return HLL_CHANGED;
}

/* Adds a sparse sketch to the registers, the histogram or both. Fails unless its runs cover each register
 * exactly once. */
static bool read_sparse(struct slice sketch, uint8_t *values, uint32_t *histogram)
{
    unsigned index = 0;
    struct hll_run run;
    for (size_t at = HLL_HEADER_SIZE; at < sketch.len; at += run.size, index += run.length) {
        if (!hll_run_at(sketch, at, &run) || run.length > HLL_REGISTERS - index)
            return false;
        if (histogram)
            histogram[run.value] += run.length;
        if (values && run.value)
            for (unsigned i = index; i < index + run.length; i++)
                values[i] = MAX(values[i], run.value);
    }
    return index == HLL_REGISTERS;
}

bool hll_merge_into(struct hll_registers *registers, struct slice sketch)
{
    if (!hll_is_dense(sketch))
        return read_sparse(sketch, registers->values, NULL);
    merge_dense(registers->values, sketch.data);
    return true;
}

bool hll_make_dense(struct buffer *sketch)
{
    if (hll_is_dense(buffer_slice(sketch)))
        return true;
    struct hll_registers registers = {0};
    if (!hll_merge_into(&registers, buffer_slice(sketch)))
        return false;
    sketch->len = HLL_HEADER_SIZE;
    buffer_reserve(sketch, HLL_DENSE_SIZE - HLL_HEADER_SIZE);
    sketch->len = HLL_DENSE_SIZE;
    sketch->data[ENCODING_AT] = DENSE;
    hll_store_dense(sketch->data, &registers);
    return true;
}

/* The estimator is Otmar Ertl's. Its two series correct for registers that are still zero (sigma) and for
 * those that are saturated (tau); each is summed until a term no longer changes it. */

static double sigma(double share)
{
    double sum = share;
    double weight = 1;
    for (;;) {
        share *= share;
        double next = sum + share * weight;
        if (next == sum)
            return sum;
        sum = next;
        weight *= 2;
    }
}

static double tau(double share)
{
    if (share == 0 || share == 1)
        return 0;
    double sum = 1 - share;
    double weight = 1;
    for (;;) {
        share = sqrt(share);
        weight /= 2;
        double next = sum - (1 - share) * (1 - share) * weight;
        if (next == sum)
            return sum / 3;
        sum = next;
    }
}

static int64_t estimate_from(const uint32_t histogram[VALUE_LIMIT])
{
    if (histogram[0] == HLL_REGISTERS)
        return 0;
    const double registers = HLL_REGISTERS;
    const double alpha = 0.5 / M_LN2;
    double denominator = registers * tau((registers - histogram[RANK_BITS + 1]) / registers);
    for (int value = RANK_BITS; value > 0; value--)
        denominator = (denominator + histogram[value]) / 2;
    denominator += registers * sigma(histogram[0] / registers);

    double estimate = denominator > 0 ? alpha * registers * registers / denominator : 0x1p63;
    return estimate < 0x1p63 ? llround(estimate) : INT64_MAX;
}

int64_t hll_estimate(const struct hll_registers *registers)
{
    /* Neighbours often hold the same value, and separate counters let their increments overlap. */
    uint32_t counts[4][VALUE_LIMIT] = {0};
    for (size_t i = 0; i < HLL_REGISTERS; i += 4) {
        counts[0][registers->values[i]]++;
        counts[1][registers->values[i + 1]]++;
        counts[2][registers->values[i + 2]]++;
        counts[3][registers->values[i + 3]]++;
    }
    for (size_t value = 0; value < VALUE_LIMIT; value++)
        counts[0][value] += counts[1][value] + counts[2][value] + counts[3][value];
    return estimate_from(counts[0]);
}

bool hll_count(struct slice sketch, int64_t *count)
{
    if (hll_is_dense(sketch)) {
        struct hll_registers registers = {0};
        merge_dense(registers.values, sketch.data);
        *count = hll_estimate(&registers);
        return true;
    }
    uint32_t histogram[VALUE_LIMIT] = {0};
    if (!read_sparse(sketch, NULL, histogram))
        return false;
    *count = estimate_from(histogram);
    return true;
}
