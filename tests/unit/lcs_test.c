#include "ds/lcs.h"

#include "support/unit.h"

enum { LONGEST = 200 };

static size_t length_by_plain_table(struct slice a, struct slice b)
{
    static size_t table[LONGEST + 1][LONGEST + 1];
    for (size_t i = 0; i < a.len; i++)
        for (size_t j = 0; j < b.len; j++)
            table[i + 1][j + 1] =
                a.data[i] == b.data[j] ? table[i][j] + 1 : MAX(table[i][j + 1], table[i + 1][j]);
    return table[a.len][b.len];
}

static struct slice random_text(struct rng *rng, char *bytes, unsigned alphabet)
{
    size_t len = rng_below(rng, LONGEST + 1);
    for (size_t i = 0; i < len; i++)
        bytes[i] = (char)(255 - rng_below(rng, alphabet));
    return (struct slice){bytes, len};
}

TEST(matches_form_a_longest_common_subsequence)
{
    struct rng rng = unit_rng();
    char bytes[2][LONGEST];
    for (unsigned round = 0; round < 600; round++) {
        unsigned alphabet = 1U << round % 9;
        struct slice a = random_text(&rng, bytes[0], alphabet);
        struct slice b = random_text(&rng, bytes[1], alphabet);
        struct lcs lcs;
        CHECK(lcs_compute(&lcs, a, b));
        CHECK_INT(length_by_plain_table(a, b), lcs.length);

        size_t total = 0;
        for (struct lcs_match match; lcs_next_match(&lcs, &match); total += match.len) {
            CHECK(match.a_start + match.len <= a.len && match.b_start + match.len <= b.len);
            CHECK(memcmp(a.data + match.a_start, b.data + match.b_start, match.len) == 0);
            a.len = match.a_start;
            b.len = match.b_start;
        }
        CHECK_INT(lcs.length, total);
        lcs_release(&lcs);
    }
}
