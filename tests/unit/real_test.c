#include "base/real.h"
#include "support/unit.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK_FORMAT(expected, value) \
    CHECK_SLICE(SLICE(expected), real_format((char[REAL_TEXT_SIZE]){0}, value))
#define CHECK_FORMAT_LONG(expected, value) \
    CHECK_SLICE(SLICE(expected), real_format_long((char[REAL_LONG_TEXT_SIZE]){0}, value))

TEST(doubles_are_written_as_redis_writes_them)
{
    CHECK_FORMAT("0", 0.0);
    CHECK_FORMAT("-0", -0.0);
    CHECK_FORMAT("3", 3.0);
    CHECK_FORMAT("0.1", 0.1);
    CHECK_FORMAT("-12.5", -12.5);
    CHECK_FORMAT("0.30000000000000004", 0.1 + 0.2);
    CHECK_FORMAT("0.000001", 1e-6);
    CHECK_FORMAT("1e-7", 1e-7);
    CHECK_FORMAT("1.234e-4", 0.0001234);
    CHECK_FORMAT("123456789012345680", 123456789012345678.0);
    CHECK_FORMAT("12345678901234567000", 12345678901234567890.0);
    CHECK_FORMAT("1e+20", 1e20);
    CHECK_FORMAT("-1.7976931348623157e+308", -1.7976931348623157e308);
    CHECK_FORMAT("5e-324", 5e-324);
    CHECK_FORMAT("inf", INFINITY);
    CHECK_FORMAT("-inf", -INFINITY);
    CHECK_FORMAT("nan", -NAN);
}

TEST(long_doubles_have_no_exponent_or_trailing_zeros)
{
    CHECK_FORMAT_LONG("10.5", 10.5L);
    CHECK_FORMAT_LONG("-3", -3.0L);
    CHECK_FORMAT_LONG("100000000000000000000", 1e20L);
    CHECK_FORMAT_LONG("0", -1e-30L);
    CHECK_FORMAT_LONG("-inf", -(long double)INFINITY);
}

TEST(strict_parsing_refuses_all_but_a_whole_number)
{
    const char *refused[] = {"", " 1", "1 ", "nan", "-", ".", "1..2", "1e", "abc", "1e99999", "1e-99999"};
    double value;
    long double long_value;
    for (size_t i = 0; i < COUNT_OF(refused); i++) {
        CHECK(!real_parse(slice_of(refused[i]), &value));
        CHECK(!real_parse_long(slice_of(refused[i]), &long_value));
    }
    CHECK(!real_parse(SLICE("1\0"), &value));
    CHECK(real_parse(SLICE("+inf"), &value) && value == INFINITY);
    CHECK(real_parse(SLICE("-0"), &value) && value == 0 && signbit(value));
    CHECK(real_parse(SLICE(".5"), &value) && value == 0.5);
    CHECK(real_parse(SLICE("5e-324"), &value) && value > 0);
    CHECK(real_parse_long(SLICE("2.5e3"), &long_value) && long_value == 2500);

    char padded[300];
    memset(padded, '0', sizeof padded);
    padded[sizeof padded - 1] = '7';
    CHECK(real_parse((struct slice){padded, sizeof padded}, &value) && value == 7);
}

TEST(lenient_parsing_rounds_and_skips_spaces)
{
    double value;
    bool out_of_range;
    CHECK(real_parse_lenient(SLICE(""), &value, &out_of_range) && value == 0 && !out_of_range);
    CHECK(real_parse_lenient(SLICE(" 2"), &value, &out_of_range) && value == 2);
    CHECK(real_parse_lenient(SLICE("1e999"), &value, &out_of_range) && isinf(value) && out_of_range);
    CHECK(!real_parse_lenient(SLICE("2 "), &value, &out_of_range));
    CHECK(!real_parse_lenient(SLICE("nan"), &value, &out_of_range));
}

static int significant_digits(struct slice text)
{
    int count = 0;
    int up_to_last_nonzero = 0;
    for (size_t i = 0; i < text.len && text.data[i] != 'e'; i++) {
        bool nonzero = text.data[i] >= '1' && text.data[i] <= '9';
        count += nonzero || (count && text.data[i] == '0');
        if (nonzero)
            up_to_last_nonzero = count;
    }
    return up_to_last_nonzero;
}

TEST(any_double_reads_back_and_has_no_spare_digit)
{
    struct rng rng = unit_rng();
    for (int i = 0; i < 30000; i++) {
        int exponent = i % 4 ? (int)rng_below(&rng, 140) - 80 : (int)rng_below(&rng, 2090) - 1070;
        double value = ldexp(i % 16 == 1 ? 1 : 1 + rng_fraction(&rng), exponent);
        char storage[REAL_TEXT_SIZE];
        struct slice text = real_format(storage, value);
        double back;
        CHECK(real_parse(text, &back) && back == value);

        int digits = significant_digits(text);
        if (digits > 1 && (value < 0x1p53 || value > 0x1p62)) {
            char shorter[64];
            (void)snprintf(shorter, sizeof shorter, "%.*e", digits - 2, value);
            CHECK(strtod(shorter, NULL) != value);
        }
    }
}

TEST(short_decimals_parse_as_the_c_library_parses_them)
{
    struct rng rng = unit_rng();
    for (int i = 0; i < 30000; i++) {
        char text[64];
        double chosen = ldexp(rng_fraction(&rng) - 0.5, (int)rng_below(&rng, 50));
        (void)snprintf(text, sizeof text, "%.*f", (int)rng_below(&rng, 16), chosen);
        double value;
        CHECK(real_parse(slice_of(text), &value) && value == strtod(text, NULL));
    }
}
