#include "store/set.h"
#include "support/unit.h"

enum { INTEGERS = 20, NAMES = 40 };

/* Integers first, then ever longer words. */
static struct element name_at(size_t index)
{
    static char word[8 * NAMES];
    memset(word, 'w', sizeof word);
    if (index < INTEGERS)
        return element_of_integer((int64_t)(index * index * index * index) - 5);
    return element_of_text((struct slice){word, (index - INTEGERS) * 16});
}

static void check_against(struct set set, const bool present[NAMES])
{
    size_t count = 0;
    for (size_t i = 0; i < NAMES; i++) {
        CHECK_INT(present[i], set_contains(set, element_of_text(ELEMENT_TEXT(name_at(i)))));
        count += present[i];
    }
    CHECK_INT(count, set_count(set));

    struct set_iterator members = set_iterate(set);
    for (struct element member; set_next(&members, &member); count--)
        CHECK(set_contains(set, member));
    set_iterator_end(&members);
    CHECK_INT(0, count);
}

static void mark_popped(struct element member, void *context)
{
    bool *present = context;
    size_t index = 0;
    while (!element_equal(member, name_at(index)))
        index++;
    CHECK(present[index]);
    present[index] = false;
}

TEST(random_changes_agree_with_a_table_of_flags)
{
    struct rng rng = unit_rng();
    int endings[3] = {0};
    for (int round = 0; round < 300; round++) {
        set_limits = (struct set_limits){(int64_t)rng_below(&rng, 30), (int64_t)rng_below(&rng, 40), 100};
        size_t names = 10 + (size_t)rng_below(&rng, NAMES - 9);
        struct set set = set_new(name_at(0), 0);
        bool present[NAMES] = {0};
        for (int step = 0; step < 60; step++) {
            size_t pick = (size_t)rng_below(&rng, names);
            uint64_t action = rng_below(&rng, 30);
            if (action == 0) {
                set_pop(&set, pick, &rng, mark_popped, present);
            } else {
                bool adding = action > 9;
                CHECK_INT(present[pick] != adding, (adding ? set_add : set_remove)(&set, name_at(pick)));
                present[pick] = adding;
            }
            check_against(set, present);
        }
        struct set copy = set_copy(set);
        endings[set.encoding]++;
        CHECK_INT(set.encoding, copy.encoding);
        set_release(&set);
        check_against(copy, present);
        set_release(&copy);
    }
    CHECK(endings[SET_INTSET] && endings[SET_LISTPACK] && endings[SET_TABLE]);
}

TEST(loading_validates_and_obeys_the_limits)
{
    set_limits = (struct set_limits){1, 2, 64};
    struct set set;
    CHECK(!set_load_intset(&set, SLICE("\2\0\0\0\2\0\0\0\1\0\1\0")));
    CHECK(set_load_intset(&set, SLICE("\2\0\0\0\2\0\0\0\1\0\2\0")));
    CHECK(set.encoding == SET_TABLE && set_contains(set, element_of_text(SLICE("2"))));
    set_release(&set);

    CHECK(!set_load_listpack(&set, SLICE("\x0b\0\0\0\2\0\7\1")));
    CHECK(!set_load_listpack(&set, SLICE("\x0b\0\0\0\2\0\7\1\7\1\xff")));
    CHECK(set_load_listpack(&set, SLICE("\x0b\0\0\0\2\0\7\1\6\1\xff")));
    CHECK(set.encoding == SET_LISTPACK && set_count(set) == 2);
    set_release(&set);
}
