#include "ds/dict.h"
#include "support/unit.h"

enum { UNIVERSE = 20000 };

/* The model is the `present` flag. */
struct item {
    uint32_t number;
    bool present;
    unsigned visits;
};

static struct item items[UNIVERSE];

static struct slice item_key(const void *entry)
{
    return (struct slice){entry, sizeof(uint32_t)};
}

static void forget_item(void *entry)
{
    ((struct item *)entry)->present = false;
}

static const struct dict_type item_type = {item_key, forget_item};

static void set_present(struct dict *dict, size_t number, bool present)
{
    struct item *item = &items[number];
    item->number = (uint32_t)number;
    CHECK(dict_get(dict, item_key(item)) == (item->present ? item : NULL));
    if (present && !item->present)
        dict_add(dict, item);
    bool was_present = item->present;
    if (!present)
        CHECK_INT(was_present, dict_delete(dict, item_key(item)));
    item->present = present;
}

static struct dict filled(size_t count)
{
    struct dict dict = {.type = &item_type};
    for (size_t i = 0; i < count; i++)
        set_present(&dict, i, true);
    return dict;
}

static void check_iteration(struct dict *dict)
{
    struct dict_iterator iterator = dict_iterate(dict);
    for (struct item *item; (item = dict_next(&iterator));)
        item->visits++;
    dict_iterator_end(&iterator);
    size_t count = 0;
    for (struct item *item = items; item < items + UNIVERSE; item++) {
        CHECK_INT(item->present, item->visits);
        count += item->present;
        item->visits = 0;
    }
    CHECK_INT(count, dict_count(dict));
}

TEST(matches_a_model_while_growing_and_shrinking)
{
    struct rng rng = unit_rng();
    struct dict dict = {.type = &item_type};
    for (unsigned step = 0; step < 600000; step++) {
        bool growing = step / 100000 % 2 == 0;
        dict_avoid_resizing(step / 30000 % 5 == 1);
        set_present(&dict, rng_below(&rng, UNIVERSE), rng_below(&rng, 100) < (growing ? 90U : 1U));
        if (step % 4999 == 0)
            check_iteration(&dict);
    }
    dict_clear(&dict);
    check_iteration(&dict);
}

TEST(a_resize_is_spread_over_operations)
{
    struct dict dict = filled(9 * 1024 + 1);
    CHECK(dict_rehash(&dict, 1));
    for (size_t i = 0; i < 6 * 1024; i++)
        CHECK(dict_get(&dict, item_key(&items[i])));
    CHECK(!dict_rehash(&dict, 0));
    size_t full = dict_memory(&dict);
    for (size_t i = 100; i <= 9 * 1024; i++)
        set_present(&dict, i, false);
    while (dict_rehash(&dict, 1))
        continue;
    CHECK(dict_memory(&dict) < full / 10);
    dict_clear(&dict);
}

TEST(a_table_large_enough_to_be_prefaulted_loses_nothing)
{
    enum { COUNT = 1100000 };
    static char addresses[COUNT];
    struct dict dict = {.type = &(const struct dict_type){0}};
    for (size_t i = 0; i < COUNT; i++) {
        dict_add(&dict, &addresses[i]);
        CHECK(dict_holds(&dict, &addresses[i / 2], hash_address(&addresses[i / 2])));
    }
    while (dict.draining.buckets)
        dict_rehash(&dict, 100);
    for (size_t i = 0; i < COUNT; i++)
        CHECK(dict_remove(&dict, &addresses[i], hash_address(&addresses[i])));
    dict_clear(&dict);
}

TEST(grows_only_at_five_times_the_load_beside_a_child)
{
    struct dict dict = filled(9 * 64);
    dict_avoid_resizing(true);
    for (size_t i = 9 * 64; i <= 5 * 9 * 64; i++) {
        CHECK(!dict.draining.buckets);
        set_present(&dict, i, true);
    }
    CHECK(dict.draining.buckets);
    dict_clear(&dict);
}

TEST(a_nearly_empty_table_shrinks_even_beside_a_child)
{
    struct dict dict = filled(UNIVERSE);
    size_t full = dict_memory(&dict);
    dict_avoid_resizing(true);
    for (size_t i = 1; i < UNIVERSE; i++)
        set_present(&dict, i, false);
    while (dict_rehash(&dict, 1))
        continue;
    CHECK(dict_memory(&dict) < full / 10);
    dict_clear(&dict);
}

static void count_visit(void *entry, void *context)
{
    (void)context;
    ((struct item *)entry)->visits++;
}

TEST(a_scan_misses_nothing_across_resizes)
{
    enum { STAYING = 200 };
    struct rng rng = unit_rng();
    struct dict dict = filled(STAYING);
    size_t count = STAYING, target = STAYING;
    for (unsigned round = 0; round < 30; round++) {
        uint64_t cursor = 0;
        do {
            cursor = dict_scan(&dict, cursor, count_visit, NULL);
            if (count == target)
                target = STAYING + rng_below(&rng, (UNIVERSE - STAYING) >> rng_below(&rng, 10));
            for (unsigned i = 0; i < 150 && count != target; i++)
                if (count < target)
                    set_present(&dict, count++, true);
                else
                    set_present(&dict, --count, false);
        } while (cursor);
        for (size_t i = 0; i < STAYING; i++) {
            CHECK(items[i].visits > 0);
            items[i].visits = 0;
        }
    }
    dict_clear(&dict);
}

TEST(entries_may_be_removed_while_iterating)
{
    struct dict dict = filled(9 * 512 + 100);
    size_t visited = 0;
    struct dict_iterator iterator = dict_iterate(&dict);
    for (struct item *item; (item = dict_next(&iterator)); visited++)
        set_present(&dict, item->number, item->number % 7 == 0);
    dict_iterator_end(&iterator);
    CHECK_INT(9 * 512 + 100, visited);
    check_iteration(&dict);
    dict_clear(&dict);
}

TEST(random_picks_are_fair_also_in_long_chains)
{
    enum { COUNT = 280, EACH = 1000 };
    struct rng rng = unit_rng();
    struct dict dict = filled(COUNT);
    for (unsigned i = 0; i < COUNT * EACH; i++)
        count_visit(dict_random(&dict, &rng), NULL);
    for (size_t i = 0; i < COUNT; i++)
        CHECK(items[i].visits > EACH * 3 / 4 && items[i].visits < EACH * 5 / 4);
    dict_clear(&dict);
    CHECK(!dict_random(&dict, &rng));
}

TEST(a_sample_has_distinct_entries)
{
    struct rng rng = unit_rng();
    for (size_t count = 0; count < 100; count++) {
        struct dict dict = filled(count);
        void *entries[16];
        size_t found = dict_sample(&dict, &rng, entries, COUNT_OF(entries));
        CHECK_INT(MIN(count, COUNT_OF(entries)), found);
        for (size_t i = 0; i < found; i++)
            CHECK(dict_delete(&dict, item_key(entries[i])));
        dict_clear(&dict);
    }
}

TEST(samples_are_spread_at_every_stage_of_a_resize)
{
    enum { SAMPLES = 200, FULL = 9 * 2048 };
    struct rng rng = unit_rng();
    struct dict dict = filled(FULL);
    while (dict_rehash(&dict, 1))
        continue;
    dict_reserve(&dict, 4 * FULL);
    do {
        for (unsigned i = 0; i < SAMPLES; i++) {
            void *entry;
            CHECK_INT(1, dict_sample(&dict, &rng, &entry, 1));
            CHECK(++((struct item *)entry)->visits < 10);
        }
        for (struct item *item = items; item < items + FULL; item++)
            item->visits = 0;
        check_iteration(&dict);
    } while (dict_rehash(&dict, 1));
    dict_clear(&dict);
}

TEST(a_set_of_addresses_needs_no_keys)
{
    static const struct dict_type addresses = {0};
    struct dict dict = {.type = &addresses};
    for (struct item *item = items; item < items + UNIVERSE; item++)
        dict_add(&dict, item);
    for (struct item *item = items; item < items + UNIVERSE; item++)
        CHECK(dict_remove(&dict, item, hash_address(item)) && !dict_holds(&dict, item, hash_address(item)));
    CHECK_INT(0, dict_count(&dict));
    dict_clear(&dict);
}
