#include "base/sort_range.h"
#include "support/unit.h"

struct item {
    size_t rank;
    char padding[100];
    size_t rank_again;
};

static int by_rank(const void *left, const void *right)
{
    return ((const struct item *)left)->rank < ((const struct item *)right)->rank ? -1 : 1;
}

TEST(the_range_of_a_shuffled_array_comes_out_sorted)
{
    struct rng rng = unit_rng();
    for (int round = 0; round < 2000; round++) {
        struct item items[50] = {0};
        size_t count = (size_t)rng_below(&rng, COUNT_OF(items) + 1);
        for (size_t i = 0; i < count; i++) {
            size_t place = (size_t)rng_below(&rng, i + 1);
            items[i] = items[place];
            items[place] = (struct item){.rank = i, .rank_again = i};
        }
        size_t start = (size_t)rng_below(&rng, count + 1);
        size_t wanted = (size_t)rng_below(&rng, count - start + 1);
        sort_range(items, count, sizeof(struct item), start, wanted, by_rank);
        for (size_t i = start; i < start + wanted; i++) {
            CHECK_INT(i, items[i].rank);
            CHECK_INT(i, items[i].rank_again);
        }
    }
}
