#include "base/bulk_copy.h"
#include "support/unit.h"

TEST(copies_exactly_its_bytes_at_any_alignment)
{
    enum { SIZE = 70000, SLACK = 200 };
    static char source[SIZE + SLACK], target[SIZE + SLACK], expected[SIZE + SLACK];
    struct rng rng = unit_rng();
    for (size_t i = 0; i < sizeof source; i++)
        source[i] = (char)rng_next(&rng);
    for (unsigned round = 0; round < 500; round++) {
        size_t at = rng_below(&rng, SLACK);
        struct slice from = {source + rng_below(&rng, SLACK),
                             SIZE - rng_below(&rng, round % 4 ? SLACK : SIZE)};
        memcpy(expected + at, from.data, from.len);
        bulk_copy(target + at, from);
        CHECK(memcmp(expected, target, sizeof target) == 0);
    }
}
