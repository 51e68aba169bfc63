/* Integers as text, quoted words, and the keyed hash. */
#include "base/hash.h"
#include "base/mem.h"
#include "base/number.h"
#include "base/words.h"
#include "support/unit.h"

#include <inttypes.h>
#include <stdio.h>

TEST(integers_read_back_as_printf_writes_them)
{
    struct rng rng = unit_rng();
    for (unsigned i = 0; i < 100000; i++) {
        int64_t value = i == 0   ? INT64_MIN
                        : i == 1 ? INT64_MAX
                                 : (int64_t)rng_next(&rng) >> rng_below(&rng, 64),
                parsed;
        char expected[NUMBER_TEXT_SIZE];
        snprintf(expected, sizeof expected, "%" PRId64, value);
        CHECK_SLICE(slice_of(expected), NUMBER_SLICE(value));
        CHECK(number_parse_int64(slice_of(expected), &parsed) && parsed == value);
    }
    char text[NUMBER_TEXT_SIZE];
    CHECK_SLICE(SLICE("18446744073709551615"), number_format_uint64(text, UINT64_MAX));
}

TEST(every_group_of_digits_is_written_right)
{
    char expected[NUMBER_TEXT_SIZE], text[NUMBER_TEXT_SIZE];
    for (uint64_t scale = 1; scale <= UINT64_MAX / 10000; scale *= 10) {
        for (uint64_t digits = 0; digits <= 10000; digits++) {
            snprintf(expected, sizeof expected, "%" PRIu64, digits * scale);
            CHECK_SLICE(slice_of(expected), number_format_uint64(text, digits * scale));
        }
    }
}

TEST(only_canonical_integers_are_read)
{
    const char *const refused[] = {"",
                                   "-",
                                   "-0",
                                   "01",
                                   "+1",
                                   " 1",
                                   "1 ",
                                   "1.0",
                                   "9223372036854775808",
                                   "-9223372036854775809",
                                   "18446744073709551617"};
    int64_t value;
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        CHECK(!number_parse_int64(slice_of(refused[i]), &value));
}

TEST(words_honour_quotes_and_escapes)
{
    struct words *words = words_split(SLICE(" a\t\"b \\x41\\n\\\"\" 'c\\'\\n' \"\" d\"e f\"\r\n"));
    const char *const expected[] = {"a", "b A\n\"", "c'\\n", "", "de f"};
    CHECK_INT(COUNT_OF(expected), words->count);
    for (size_t i = 0; i < words->count; i++)
        CHECK_TEXT(expected[i], words->at[i].data);
    mem_free(words);
    CHECK(!words_split(SLICE("\"open")) && !words_split(SLICE("'a'b")) && !words_split(SLICE("\"a\\")));
}

TEST(any_bytes_survive_quoting)
{
    struct rng rng = unit_rng();
    for (unsigned round = 0; round < 5000; round++) {
        char bytes[6];
        struct slice text = {bytes, rng_below(&rng, sizeof bytes + 1)};
        for (size_t i = 0; i < text.len; i++)
            bytes[i] =
                (char)(rng_below(&rng, 2) ? rng_next(&rng) : (uint64_t) "\"'\\ x4n"[rng_below(&rng, 7)]);
        struct buffer line = {0};
        words_append(&line, text);
        struct words *words = words_split(buffer_slice(&line));
        CHECK(words && words->count == 1);
        CHECK_SLICE(text, words->at[0]);
        mem_free(words);
        buffer_release(&line);
    }
}

/* Under a zero key, as Python's hash of bytes gives with PYTHONHASHSEED=0. */
TEST(the_hash_is_siphash_1_3)
{
    const uint64_t zero[2] = {0}, other[2] = {1, 0};
    CHECK(hash_keyed(zero, SLICE("a")) == 0x407448d2b89b1813);
    CHECK(hash_keyed(zero, SLICE("abc")) == 0xc03bc3a0042630f2);
    CHECK(hash_keyed(zero, SLICE("abcdef")) == 0x62207e654289df28);
    CHECK(hash_keyed(zero, SLICE("abcdefgh")) == 0x3f7b849c0b8e35ea);
    CHECK(hash_keyed(zero, SLICE("abcdefghijklm")) == 0x954aa964997ae4e6);
    CHECK(hash_keyed(zero, SLICE("a")) != hash_keyed(other, SLICE("a")));
}
