#include "ds/sample.h"
#include "support/unit.h"

enum { SIZE = 40, ROUNDS = 4000 };

struct tally {
    const struct listpack *pack;
    int this_round[SIZE];
    uint64_t picks;
    uint64_t stop_after;
};

static bool count_index(size_t index, void *context)
{
    struct tally *tally = context;
    CHECK(index < SIZE);
    tally->this_round[index]++;
    return ++tally->picks != tally->stop_after;
}

static bool count_position(size_t at, void *context)
{
    struct element picked = listpack_get(((struct tally *)context)->pack, at);
    CHECK(element_is_integer(picked));
    return count_index((size_t)picked.integer, context);
}

static bool count_entry(void *entry, void *context)
{
    return count_index(*(size_t *)entry, context);
}

static void pick_indexes(struct sample sample, struct tally *tally)
{
    sample_indexes(SIZE, sample, count_index, tally);
}

static void pick_from_listpack(struct sample sample, struct tally *tally)
{
    static struct listpack *pack;
    if (!pack) {
        pack = listpack_new();
        for (int i = 0; i < SIZE; i++)
            pack = listpack_append(listpack_append(pack, element_of_integer(i)), element_of_text(SLICE("v")));
    }
    tally->pack = pack;
    sample_listpack(pack, 2, sample, count_position, tally);
}

static void pick_from_dict(struct sample sample, struct tally *tally)
{
    static const struct dict_type addresses = {0};
    static size_t entries[SIZE];
    struct dict dict = {.type = &addresses};
    for (size_t i = 0; i < SIZE; i++) {
        entries[i] = i;
        dict_insert(&dict, &entries[i], hash_address(&entries[i]));
    }
    sample_dict(&dict, sample, count_entry, tally);
    dict_clear(&dict);
}

static void check_fair(void (*pick)(struct sample sample, struct tally *tally), struct sample sample)
{
    int expected_picks = (int)(sample.distinct ? MIN(sample.count, SIZE) : sample.count);
    int totals[SIZE] = {0};
    for (int round = 0; round < ROUNDS; round++) {
        struct tally tally = {0};
        pick(sample, &tally);
        CHECK_INT(expected_picks, tally.picks);
        for (int i = 0; i < SIZE; i++) {
            CHECK(!sample.distinct || tally.this_round[i] <= 1);
            totals[i] += tally.this_round[i];
        }
    }
    /* Within seven standard deviations. */
    int mean = expected_picks * ROUNDS / SIZE;
    for (int i = 0; i < SIZE; i++)
        CHECK((totals[i] - mean) * (totals[i] - mean) < 49 * mean);
}

static void check_picks(void (*pick)(struct sample sample, struct tally *tally))
{
    struct rng rng = unit_rng();
    const uint64_t counts[] = {1, 4, 30, 50};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        check_fair(pick, (struct sample){&rng, counts[i], true});
        check_fair(pick, (struct sample){&rng, counts[i], false});
    }
    for (int distinct = 0; distinct < 2; distinct++) {
        struct tally tally = {.stop_after = 3};
        pick((struct sample){&rng, UINT64_MAX, distinct}, &tally);
        CHECK_INT(3, tally.picks);
    }
}

TEST(indexes_are_picked_fairly)
{
    check_picks(pick_indexes);
}

TEST(listpack_keys_are_picked_fairly)
{
    check_picks(pick_from_listpack);
}

TEST(dict_entries_are_picked_fairly)
{
    check_picks(pick_from_dict);
}
