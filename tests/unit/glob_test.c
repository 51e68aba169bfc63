#include "support/unit.h"

#include "base/buffer.h"
#include "base/glob.h"

#include <fnmatch.h>

static bool matches(const char *pattern, const char *text)
{
    return glob_match(slice_of(pattern), slice_of(text));
}

TEST(wildcards_classes_and_escapes)
{
    CHECK(matches("", "") && matches("*", "") && !matches("?", "") && !matches("", "a"));
    CHECK(matches("h?llo", "hello") && matches("h*o", "ho") && !matches("h*o", "hop"));
    CHECK(matches("[a-c]", "b") && matches("[c-a]", "b") && !matches("[^a-c]", "b"));
    CHECK(matches("\\*", "*") && !matches("\\*", "a") && matches("[\\]]", "]"));
    CHECK(glob_match(SLICE("a?[\x80-\xff]"), SLICE("a\0\xc3")));
}

TEST(malformed_patterns_have_a_meaning)
{
    CHECK(matches("a\\", "a\\") && matches("[ab", "b") && !matches("[", "["));
    CHECK(!matches("[]", "]") && matches("[^]", "x") && matches("[^", "x"));
}

TEST(letter_case_can_be_ignored)
{
    CHECK(!matches("max*", "MAXMEMORY"));
    CHECK(glob_match_any_case(SLICE("max[L-N]*Y"), SLICE("MAXmemory")));
}

TEST(many_stars_take_no_exponential_time)
{
    struct buffer pattern = {0};
    struct buffer text = {0};
    for (int i = 0; i < 100000; i++) {
        buffer_append(&pattern, SLICE("a*"));
        buffer_append(&text, SLICE("aa"));
    }
    CHECK(glob_match(buffer_slice(&pattern), buffer_slice(&text)));
    buffer_append_byte(&pattern, 'b');
    CHECK(!glob_match(buffer_slice(&pattern), buffer_slice(&text)));
    buffer_release(&pattern);
    buffer_release(&text);
}

TEST(random_patterns_agree_with_fnmatch)
{
    static const char *const pieces[] = {"a", "b", "*", "*", "?", "[ab]", "[^a]", "[b-c]", "\\*", "\\a"};
    struct rng rng = unit_rng();
    struct buffer pattern = {0};
    for (int round = 0; round < 50000; round++) {
        pattern.len = 0;
        for (uint64_t left = rng_below(&rng, 7); left; left--)
            buffer_append(&pattern, slice_of(pieces[rng_below(&rng, COUNT_OF(pieces))]));
        char text[9] = "";
        for (uint64_t left = rng_below(&rng, sizeof text); left; left--)
            text[left - 1] = "aabc*"[rng_below(&rng, 5)];
        if (matches(buffer_text(&pattern), text) != (fnmatch(buffer_text(&pattern), text, 0) == 0))
            unit_fail(__FILE__, __LINE__, "'%s' on '%s'", buffer_text(&pattern), text);
    }
    buffer_release(&pattern);
}
