#include "base/number.h"
#include "ds/skiplist.h"
#include "support/unit.h"
#include "unit/relocating.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_NODES = 300 };

/* The same nodes as the list, in an array that is sorted before each comparison. */
struct model {
    struct skiplist_node *nodes[MOST_NODES];
    size_t count;
};

static int by_score_then_member(const void *left, const void *right)
{
    const struct skiplist_node *a = *(struct skiplist_node *const *)left;
    const struct skiplist_node *b = *(struct skiplist_node *const *)right;
    if (a->score != b->score)
        return a->score < b->score ? -1 : 1;
    return slice_compare(skiplist_member(a), skiplist_member(b));
}

static void model_remove(struct model *model, size_t start, size_t count)
{
    model->count -= count;
    for (size_t i = start; i < model->count; i++)
        model->nodes[i] = model->nodes[i + count];
}

static void check_against(const struct skiplist *list, struct model *model, double probe)
{
    qsort((void *)model->nodes, model->count, sizeof(struct skiplist_node *), by_score_then_member);
    skiplist_prefetch(list, (double[]){probe, -probe, INFINITY, NAN}, 4);
    CHECK_INT(model->count, list->count);
    CHECK(list->last == (model->count ? model->nodes[model->count - 1] : NULL));
    size_t below = 0;
    size_t not_above = 0;
    for (size_t i = 0; i < model->count; i++) {
        const struct skiplist_node *node = model->nodes[i];
        CHECK(node->previous == (i ? model->nodes[i - 1] : NULL));
        CHECK(node->next == (i + 1 < model->count ? model->nodes[i + 1] : NULL));
        CHECK(skiplist_at(list, i) == node);
        CHECK_INT(i, skiplist_rank(list, node));
        below += node->score < probe;
        not_above += node->score <= probe;
    }
    CHECK_INT(below, skiplist_count_below_score(list, probe, false));
    CHECK_INT(not_above, skiplist_count_below_score(list, probe, true));
}

/* Few values, so that ties are common. */
static double random_score(struct rng *rng)
{
    int value = (int)rng_below(rng, 41) - 20;
    return abs(value) == 20 ? value * (double)INFINITY : value;
}

static void free_node(struct skiplist_node *node, void *context)
{
    (void)context;
    skiplist_node_free(node);
}

TEST(random_changes_agree_with_a_sorted_array)
{
    struct rng rng = unit_rng();
    struct skiplist list;
    struct model model = {0};
    skiplist_init(&list);
    for (int step = 0; step < 4000; step++) {
        uint64_t action = rng_below(&rng, 200);
        size_t rank = model.count ? (size_t)rng_below(&rng, model.count) : 0;
        if (model.count == 0 || (action < 90 && model.count < MOST_NODES)) {
            model.nodes[model.count] = skiplist_node_new(NUMBER_SLICE(step), random_score(&rng), &rng);
            skiplist_insert(&list, model.nodes[model.count++]);
        } else if (action < 170) {
            double score = action % 2 ? random_score(&rng) : model.nodes[rank]->score + 0.5;
            skiplist_set_score(&list, model.nodes[rank], score);
            CHECK(model.nodes[rank]->score == score);
        } else if (action < 199) {
            skiplist_remove(&list, model.nodes[rank]);
            skiplist_node_free(model.nodes[rank]);
            model_remove(&model, rank, 1);
        } else {
            size_t count = (size_t)rng_below(&rng, model.count - rank + 1);
            skiplist_remove_range(&list, rank, count, free_node, NULL);
            model_remove(&model, rank, count);
        }
        if (rank < model.count)
            model.nodes[rank] = skiplist_relocate(&list, model.nodes[rank], every_block);
        else
            skiplist_relocate(&list, list.head, every_block);
        check_against(&list, &model, random_score(&rng));
    }
    skiplist_remove_range(&list, 0, list.count, free_node, NULL);
    CHECK_INT(1, list.height);
    CHECK(list.last == NULL);
    skiplist_destroy(&list);
}

TEST(equal_scores_are_searched_by_member)
{
    struct rng rng = unit_rng();
    struct skiplist list;
    skiplist_init(&list);
    for (int i = 0; i < 900; i++)
        skiplist_insert(&list, skiplist_node_new(NUMBER_SLICE(100 + i * 7 % 900), 0, &rng));
    for (int i = 0; i < 900; i++) {
        CHECK_INT(i, skiplist_count_below_member(&list, NUMBER_SLICE(100 + i), false));
        CHECK_INT(i + 1, skiplist_count_below_member(&list, NUMBER_SLICE(100 + i), true));
    }
    CHECK_INT(0, skiplist_count_below_member(&list, SLICE(""), true));
    CHECK_INT(900, skiplist_count_below_member(&list, SLICE("a"), false));
    skiplist_destroy(&list);
}

TEST(a_quarter_of_the_nodes_reach_each_further_level)
{
    struct rng rng = unit_rng();
    int reaching[SKIPLIST_MAX_HEIGHT + 1] = {0};
    for (int i = 0; i < 64000; i++) {
        struct skiplist_node *node = skiplist_node_new(SLICE(""), 0, &rng);
        for (int height = 1; height <= node->height; height++)
            reaching[height]++;
        skiplist_node_free(node);
    }
    CHECK_INT(64000, reaching[1]);
    CHECK(abs(reaching[2] - 16000) < 1000);
    CHECK(abs(reaching[3] - 4000) < 500);
}
