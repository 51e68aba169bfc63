#include "ds/hll.h"

#include "base/cpu.h"
#include "base/number.h"
#include "support/unit.h"

#include <stdlib.h>

static struct buffer new_sketch(void)
{
    struct buffer sketch = {0};
    buffer_append(&sketch, hll_empty());
    return sketch;
}

static int64_t count_of(const struct buffer *sketch)
{
    int64_t count = -1;
    CHECK(hll_count(buffer_slice(sketch), &count));
    return count;
}

static void check_registers(const struct hll_registers *expected, const struct buffer *sketch)
{
    for (unsigned features = 0; features <= CPU_AVX2; features += CPU_AVX2) {
        cpu_allow_only(features);
        struct hll_registers actual = {0};
        CHECK(hll_merge_into(&actual, buffer_slice(sketch)));
        CHECK(memcmp(expected, &actual, sizeof actual) == 0);
    }
    CHECK_INT(hll_estimate(expected), count_of(sketch));
}

TEST(has_the_bytes_that_redis_stores)
{
    struct buffer sketch = new_sketch();
    CHECK_INT(0, count_of(&sketch));
    for (const char *letter = "abc"; *letter; letter++)
        CHECK_INT(HLL_CHANGED, hll_raise(&sketch, hll_mark_of((struct slice){letter, 1}), 3000));
    hll_forget_count(sketch.data);
    CHECK_SLICE(SLICE("HYLL\1\0\0\0\0\0\0\0\0\0\0\x80\x60\xf3\x80\x50\xb1\x84\x4b\xfb\x80\x42\x5a"),
                buffer_slice(&sketch));
    CHECK_INT(3, count_of(&sketch));
    buffer_release(&sketch);
}

TEST(both_encodings_agree_with_an_array)
{
    struct rng rng = unit_rng();
    for (unsigned round = 0; round < 24; round++) {
        struct buffer sketch = new_sketch();
        struct hll_registers model = {0};
        unsigned spread = round % 2 ? 80 : HLL_REGISTERS;
        unsigned highest = (unsigned[]){2, 32, 63}[round % 3];
        size_t limit = round % 4 ? 3000 : 300;
        for (unsigned step = 0; step < 800; step++) {
            unsigned index = HLL_REGISTERS - 1 - (unsigned)rng_below(&rng, spread);
            struct hll_mark mark = {index, (uint8_t)(1 + rng_below(&rng, highest))};
            CHECK_INT(mark.value > model.values[index] ? HLL_CHANGED : HLL_UNCHANGED,
                      hll_raise(&sketch, mark, limit));
            model.values[index] = MAX(model.values[index], mark.value);
            CHECK(hll_is_dense(buffer_slice(&sketch)) || sketch.len <= limit);
        }
        check_registers(&model, &sketch);
        CHECK(hll_make_dense(&sketch));
        CHECK(hll_has_header(buffer_slice(&sketch)));
        check_registers(&model, &sketch);
        buffer_release(&sketch);
    }
}

TEST(estimates_stay_within_three_percent)
{
    struct buffer sketch = new_sketch();
    for (int64_t added = 1, checkpoint = 1; added <= 300000; added++) {
        hll_raise(&sketch, hll_mark_of(NUMBER_SLICE(added)), 3000);
        if (added == checkpoint) {
            CHECK(llabs(count_of(&sketch) - added) <= 1 + added * 3 / 100);
            checkpoint *= 2;
        }
    }
    buffer_release(&sketch);
}

TEST(saturated_registers_give_the_largest_count)
{
    struct hll_registers registers;
    for (int value = 51; value < 64; value++) {
        memset(&registers, value, sizeof registers);
        CHECK_INT(INT64_MAX, hll_estimate(&registers));
    }
}

TEST(runs_must_cover_each_register_once)
{
    const struct slice bodies[] = {SLICE(""),
                                   SLICE("\x7f"),
                                   SLICE("\x7f\xfe"),
                                   SLICE("\x7f\xff\x80"),
                                   SLICE("\x7f\xfe\x83"),
                                   SLICE("\x7f\xff\x7f\xff")};
    for (size_t i = 0; i < COUNT_OF(bodies); i++) {
        struct buffer sketch = new_sketch();
        sketch.len = HLL_HEADER_SIZE;
        buffer_append(&sketch, bodies[i]);
        int64_t count;
        CHECK(!hll_count(buffer_slice(&sketch), &count));
        CHECK(!hll_make_dense(&sketch));
        CHECK_SLICE(bodies[i], slice_skip(buffer_slice(&sketch), HLL_HEADER_SIZE));
        buffer_release(&sketch);
    }
}

TEST(raising_neither_mends_nor_breaks_a_damaged_sketch)
{
    struct rng rng = unit_rng();
    for (unsigned round = 0; round < 1000; round++) {
        struct buffer sketch = new_sketch();
        for (int64_t i = 0; i < 20; i++)
            hll_raise(&sketch, hll_mark_of(NUMBER_SLICE(i + round)), 3000);
        size_t at = HLL_HEADER_SIZE + rng_below(&rng, sketch.len - HLL_HEADER_SIZE);
        sketch.data[at] = (char)rng_next(&rng);

        int64_t count;
        bool valid = hll_count(buffer_slice(&sketch), &count);
        enum hll_result result = hll_raise(&sketch, hll_mark_of(SLICE("more")), round % 2 ? 3000 : 0);
        CHECK(!valid || result != HLL_CORRUPT);
        CHECK(valid == hll_count(buffer_slice(&sketch), &count));
        buffer_release(&sketch);
    }
}
