#include "base/mem.h"
#include "store/zset_range.h"
#include "support/unit.h"
#include "unit/relocating.h"

#include <math.h>

/* Members are the numbers from FIRST_NAME on. All have two digits, so they sort as numbers do. */
enum { FIRST_NAME = 10, NAMES = 40 };

struct model {
    bool present[NAMES];
    double score[NAMES];
};

static struct element name_at(size_t index)
{
    return element_of_integer(FIRST_NAME + (int64_t)index);
}

static size_t model_rank(const struct model *model, size_t index)
{
    size_t rank = 0;
    for (size_t i = 0; i < NAMES; i++)
        rank += model->present[i] && (model->score[i] < model->score[index] ||
                                      (model->score[i] == model->score[index] && i < index));
    return rank;
}

static double random_score(struct rng *rng)
{
    return rng_below(rng, 20) ? (double)rng_below(rng, 30) / 3 - 5 : INFINITY;
}

static void check_member(struct zset zset, const struct model *model, size_t index)
{
    size_t rank;
    double score;
    CHECK_INT(model->present[index], zset_rank(zset, name_at(index), &rank, &score));
    if (!model->present[index])
        return;
    CHECK_INT(model_rank(model, index), rank);
    CHECK(score == model->score[index]);

    struct zset_iterator upward = zset_iterate_span(zset, (struct zset_span){rank, 1}, false);
    struct zset_iterator downward = zset_iterate_span(zset, (struct zset_span){0, rank + 1}, true);
    struct zset_entry entry;
    CHECK(zset_next(&upward, &entry) && element_equal(entry.member, name_at(index)) && entry.score == score);
    CHECK(!zset_next(&upward, &entry));
    CHECK(zset_next_member(&downward, &entry.member) && element_equal(entry.member, name_at(index)));
}

static void check_against(struct zset zset, const struct model *model)
{
    size_t count = 0;
    for (size_t i = 0; i < NAMES; i++) {
        check_member(zset, model, i);
        count += model->present[i];
    }
    CHECK_INT(count, zset_count(zset));
}

static void remove_scores(struct zset *zset, struct model *model, struct rng *rng)
{
    struct score_limit min = {random_score(rng), rng_below(rng, 2)};
    struct score_limit max = {random_score(rng), rng_below(rng, 2)};
    zset_remove_span(zset, zset_span_by_score(*zset, min, max));
    for (size_t i = 0; i < NAMES; i++) {
        double score = model->score[i];
        if ((min.exclusive ? score > min.score : score >= min.score) &&
            (max.exclusive ? score < max.score : score <= max.score))
            model->present[i] = false;
    }
}

TEST(random_changes_agree_with_a_table_of_scores)
{
    struct rng rng = unit_rng();
    for (int round = 0; round < 60; round++) {
        zset_limits = (struct zset_limits){(int64_t)rng_below(&rng, NAMES), 64};
        struct zset zset = zset_new(0);
        struct model model = {0};
        struct relocation relocation = {every_block};
        for (int step = 0; step < 100; step++) {
            size_t pick = (size_t)rng_below(&rng, NAMES);
            uint64_t action = rng_below(&rng, 30);
            if (action == 0) {
                remove_scores(&zset, &model, &rng);
            } else if (action == 1) {
                zset_compact(&zset);
                CHECK_INT((int64_t)zset_count(zset) <= zset_limits.listpack_entries, zset.pack != NULL);
            } else if (action < 8) {
                CHECK_INT(model.present[pick], zset_remove(&zset, name_at(pick)));
                model.present[pick] = false;
            } else {
                model.score[pick] = random_score(&rng);
                CHECK_INT(!model.present[pick],
                          zset_put(&zset, name_at(pick), &model.score[pick], 0) == ZSET_ADDED);
                model.present[pick] = true;
            }
            restart_unless(zset_relocate(zset, &relocation), &relocation);
            check_against(zset, &model);
        }
        struct zset copy = zset_copy(zset);
        zset_release(&zset);
        check_against(copy, &model);
        zset_release(&copy);
    }
}

static bool adopt_pairs(struct zset *zset, const char *const words[4])
{
    struct listpack *pack = listpack_new();
    for (size_t i = 0; i < 4 && words[i]; i++)
        pack = listpack_append(pack, element_of_text(slice_of(words[i])));
    return zset_adopt_listpack(zset, pack);
}

TEST(a_listpack_from_outside_is_checked_and_put_in_order)
{
    zset_limits = (struct zset_limits){128, 64};
    struct zset zset;
    CHECK(!adopt_pairs(&zset, (const char *[4]){"a", "1", "b"}));
    CHECK(!adopt_pairs(&zset, (const char *[4]){"a", "1", "a", "2"}));
    CHECK(!adopt_pairs(&zset, (const char *[4]){"a", "nan"}));
    CHECK(!adopt_pairs(&zset, (const char *[4]){"a", "high"}));

    CHECK(adopt_pairs(&zset, (const char *[4]){"a", "inf", "b", "0.10000000000000001"}));
    size_t rank;
    double score;
    CHECK(zset.pack && zset_rank(zset, element_of_text(SLICE("b")), &rank, &score) && rank == 0 &&
          score == 0.1);
    zset_release(&zset);
}

TEST(a_ten_byte_member_of_a_large_sorted_set_takes_under_70_bytes)
{
    enum { MEMBERS = 100000 };
    size_t before = mem_used();
    struct zset zset = zset_new(0);
    for (int64_t i = 0; i < MEMBERS; i++)
        zset_put(&zset, element_of_integer(1000000000 + i), &(double){(double)i}, 0);
    size_t used = mem_used() - before;
    CHECK(used / MEMBERS < 70);
    CHECK(fabs((double)zset_memory(zset, 0) / (double)used - 1) < 0.02);
    zset_release(&zset);
}
