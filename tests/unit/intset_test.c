#include "base/mem.h"
#include "ds/intset.h"
#include "support/unit.h"

TEST(the_bytes_are_those_of_redis)
{
    struct intset *set = intset_new();
    CHECK_SLICE(SLICE("\2\0\0\0\0\0\0\0"), intset_bytes(set));
    intset_add(&set, 5);
    intset_add(&set, -1);
    CHECK_SLICE(SLICE("\2\0\0\0\2\0\0\0\xff\xff\5\0"), intset_bytes(set));
    intset_add(&set, 65536);
    CHECK_SLICE(SLICE("\4\0\0\0\3\0\0\0\xff\xff\xff\xff\5\0\0\0\0\0\1\0"), intset_bytes(set));
    intset_remove(&set, 65536);
    CHECK_SLICE(SLICE("\4\0\0\0\2\0\0\0\xff\xff\xff\xff\5\0\0\0"), intset_bytes(set));
    mem_free(set);
}

TEST(malformed_bytes_are_refused)
{
    CHECK(intset_is_valid(SLICE("\2\0\0\0\2\0\0\0\1\0\2\0")));
    CHECK(!intset_is_valid(SLICE("\2\0\0\0\0\0\0")));
    CHECK(!intset_is_valid(SLICE("\1\0\0\0\2\0\0\0\1\2")));
    CHECK(!intset_is_valid(SLICE("\2\0\0\0\3\0\0\0\1\0\2\0")));
    CHECK(!intset_is_valid(SLICE("\2\0\0\0\1\0\0\0\1\0\2\0")));
    CHECK(!intset_is_valid(SLICE("\2\0\0\0\2\0\0\0\2\0\1\0")));
    CHECK(!intset_is_valid(SLICE("\2\0\0\0\2\0\0\0\1\0\1\0")));
    CHECK(!intset_is_valid(SLICE("\x08\0\0\0\0\0\0\x20")));
}

TEST(random_changes_agree_with_a_table_of_flags)
{
    static const int64_t ascending[] = {
        INT64_MIN, INT32_MIN - 1LL, INT32_MIN,     INT16_MIN - 1, INT16_MIN,       -7,        -1, 0, 1, 2,
        300,       INT16_MAX,       INT16_MAX + 1, INT32_MAX,     INT32_MAX + 1LL, INT64_MAX,
    };
    struct rng rng = unit_rng();
    for (int round = 0; round < 500; round++) {
        struct intset *set = intset_new();
        bool present[COUNT_OF(ascending)] = {0};
        for (int step = 0; step < 40; step++) {
            size_t pick = (size_t)rng_below(&rng, COUNT_OF(ascending));
            bool adding = rng_below(&rng, 3);
            bool changed = adding ? intset_add(&set, ascending[pick]) : intset_remove(&set, ascending[pick]);
            CHECK_INT(present[pick] != adding, changed);
            present[pick] = adding;

            size_t count = 0;
            for (size_t i = 0; i < COUNT_OF(ascending); i++) {
                CHECK_INT(present[i], intset_contains(set, ascending[i]));
                if (present[i])
                    CHECK_INT(ascending[i], intset_at(set, count++));
            }
            CHECK_INT(count, intset_count(set));
            CHECK(intset_is_valid(intset_bytes(set)));
        }
        struct intset *copy = intset_from_bytes(intset_bytes(set));
        CHECK_SLICE(intset_bytes(set), intset_bytes(copy));
        mem_free(copy);
        mem_free(set);
    }
}
