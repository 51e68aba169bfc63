#include "ds/bits.h"

#include "base/cpu.h"
#include "support/unit.h"

static const unsigned FEATURE_SETS[] = {0, CPU_POPCNT, CPU_POPCNT | CPU_AVX2};

static bool bit_at(const char *bytes, uint64_t bit)
{
    return (uint8_t)bytes[bit / 8] >> (7 - bit % 8) & 1;
}

static void fill_randomly(struct rng *rng, char *bytes, size_t len)
{
    for (size_t i = 0; i < len; i++)
        bytes[i] = (char)rng_next(rng);
}

TEST(counts_agree_with_a_loop_over_bits)
{
    struct rng rng = unit_rng();
    char bytes[1200];
    for (unsigned round = 0; round < 600; round++) {
        cpu_allow_only(FEATURE_SETS[round % COUNT_OF(FEATURE_SETS)]);
        if (round % 10)
            fill_randomly(&rng, bytes, sizeof bytes);
        else
            memset(bytes, 0xff, sizeof bytes);
        uint64_t first = rng_below(&rng, sizeof bytes * 4);
        uint64_t last = first + rng_below(&rng, round % 4 ? sizeof bytes * 4 : 12);
        uint64_t expected = 0;
        for (uint64_t bit = first; bit <= last; bit++)
            expected += bit_at(bytes, bit);
        CHECK_INT(expected, bits_count(bytes, first, last));
    }
}

TEST(searches_agree_with_a_loop_over_bits)
{
    struct rng rng = unit_rng();
    char bytes[200];
    for (unsigned round = 0; round < 4000; round++) {
        bool wanted = round % 2;
        memset(bytes, wanted ? 0 : 0xff, sizeof bytes);
        for (uint64_t i = rng_below(&rng, round % 3 ? 4 : 300); i > 0; i--)
            bits_write_field(bytes, rng_below(&rng, sizeof bytes * 8), 1, wanted);
        uint64_t first = rng_below(&rng, sizeof bytes * 4);
        uint64_t last = first + rng_below(&rng, round % 3 ? sizeof bytes * 4 : 12);
        uint64_t bit = first;
        while (bit <= last && bit_at(bytes, bit) != wanted)
            bit++;
        CHECK_INT(bit <= last ? (int64_t)bit : -1, bits_find(bytes, first, last, wanted));
    }
}

static char combined_byte(enum bits_operation operation, const struct slice *sources, size_t count, size_t at)
{
    int result = operation == BITS_AND || operation == BITS_NOT ? 0xff : 0;
    for (size_t i = 0; i < count; i++) {
        int byte = at < sources[i].len ? (uint8_t)sources[i].data[at] : 0;
        if (operation == BITS_AND)
            result &= byte;
        else
            result = operation == BITS_OR ? result | byte : result ^ byte;
    }
    return (char)result;
}

TEST(combining_agrees_with_a_loop_over_bytes)
{
    struct rng rng = unit_rng();
    static char pool[41000];
    static char out[40000];
    fill_randomly(&rng, pool, sizeof pool);
    for (unsigned round = 0; round < 240; round++) {
        cpu_allow_only(FEATURE_SETS[round % COUNT_OF(FEATURE_SETS)]);
        enum bits_operation operation = (enum bits_operation)(round % 4);
        struct slice sources[4];
        size_t count = operation == BITS_NOT ? 1 : 1 + rng_below(&rng, COUNT_OF(sources));
        size_t len = 0;
        for (size_t i = 0; i < count; i++) {
            size_t most = rng_below(&rng, 3) ? sizeof out : 100;
            sources[i].data = pool + rng_below(&rng, 1000);
            sources[i].len = rng_below(&rng, most);
            len = MAX(len, sources[i].len);
        }
        bits_combine(operation, out, len, sources, count);
        for (size_t at = 0; at < len; at++)
            CHECK(out[at] == combined_byte(operation, sources, count, at));
    }
}

TEST(a_field_changes_its_own_bits_only)
{
    struct rng rng = unit_rng();
    for (unsigned round = 0; round < 3000; round++) {
        char before[16];
        char after[16];
        fill_randomly(&rng, before, sizeof before);
        memcpy(after, before, sizeof after);
        unsigned width = 1 + round % 64;
        uint64_t offset = rng_below(&rng, 65);
        uint64_t value = rng_next(&rng);
        bits_write_field(after, offset, width, value);
        for (uint64_t bit = 0; bit < 128; bit++) {
            bool inside = bit >= offset && bit < offset + width;
            CHECK(bit_at(after, bit) ==
                  (inside ? value >> (offset + width - 1 - bit) & 1 : bit_at(before, bit)));
        }
        CHECK(bits_read_field((struct slice){after, 16}, offset, width) ==
              (value & UINT64_MAX >> (64 - width)));
    }
}

TEST(fields_read_zeros_past_the_end)
{
    CHECK_INT(0xf0, bits_read_field(SLICE("\xff"), 4, 8));
    CHECK_INT(0, bits_read_field(SLICE("\xff"), 1000, 64));
}
