#include "ds/quicklist.h"

#include "support/unit.h"
#include "unit/relocating.h"
#include "unit/sample_elements.h"

static void check_nodes(const struct quicklist *list)
{
    struct quicklist_limits limits = quicklist_limits(list->fill);
    size_t index = 0, count = 0, depth = list->compress_depth;
    LIST_FOR_EACH (link, &list->nodes) {
        const struct quicklist_node *node = quicklist_node_of(link);
        CHECK(node->count > 0 && node->count <= limits.count);
        CHECK(node->count == 1 || node->bytes <= limits.bytes);
        if (depth && index >= depth && index + depth < list->nodes.length)
            CHECK(node->compressed_bytes || node->incompressible || node->bytes < 48);
        else
            CHECK(!node->compressed_bytes);
        CHECK(index == 0 || !node->slack);
        count += node->count;
        index++;
    }
    CHECK_INT(list->count, count);
}

static void check_walk(const struct sequence *model, const struct quicklist *list, size_t index,
                       enum list_end towards)
{
    struct quicklist_iterator iterator = quicklist_iterate(list, index, towards);
    struct element element;
    for (; index < model->count; index = towards == END_TAIL ? index + 1 : index - 1) {
        CHECK(quicklist_next(&iterator, &element));
        CHECK_SLICE(model->items[index], ELEMENT_TEXT(element));
    }
    CHECK(!quicklist_next(&iterator, &element));
    quicklist_iterator_end(&iterator);
}

static void change_at_random(struct rng *rng, struct sequence *model, struct quicklist *list)
{
    struct slice text = sample_text(rng);
    struct element element = element_of_text(text);
    enum list_end end = rng_below(rng, 2) ? END_HEAD : END_TAIL;
    size_t index = (size_t)rng_below(rng, model->count + 1);
    uint64_t kind = rng_below(rng, 20);
    if (kind == 0 && model->count) {
        quicklist_delete(list, 0, 1);
        sequence_delete(model, 0, 1);
    } else if (kind < 8) {
        quicklist_push(list, end, element);
        sequence_insert(model, end == END_HEAD ? 0 : model->count, text);
    } else if (kind < 14 || index == model->count) {
        quicklist_insert(list, index, element);
        sequence_insert(model, index, text);
    } else if (kind < 17) {
        quicklist_replace(list, index, element);
        model->items[index] = text;
    } else if (kind < 19) {
        size_t most = 1 + (size_t)rng_below(rng, 5);
        CHECK_INT(sequence_remove(model, text, end == END_TAIL, most),
                  quicklist_remove(list, element, end, most));
    } else {
        size_t count = (size_t)rng_below(rng, MIN(model->count - index, model->count / 4) + 1);
        quicklist_delete(list, index, count);
        sequence_delete(model, index, count);
    }
}

static void run_against_model(struct rng *rng, int32_t fill, uint32_t compress_depth)
{
    static struct sequence model;
    model.count = 0;
    struct quicklist *list = quicklist_new(fill, compress_depth);
    struct relocation relocation = {every_block};
    for (int step = 0; step < 700; step++) {
        change_at_random(rng, &model, list);
        restart_unless(quicklist_relocate(list, &relocation), &relocation);
        CHECK_INT(model.count, list->count);
        check_nodes(list);
        if (model.count && step % 8 == 0)
            check_walk(&model, list, (size_t)rng_below(rng, model.count), step % 16 ? END_HEAD : END_TAIL);
    }
    struct quicklist *copy = quicklist_copy(list);
    quicklist_free(list);
    check_nodes(copy);
    if (model.count)
        check_walk(&model, copy, 0, END_TAIL);
    quicklist_free(copy);
}

TEST(random_changes_match_an_array)
{
    struct rng rng = unit_rng();
    const int32_t fills[] = {-5, -2, -1, 0, 2, 5, 32};
    for (size_t i = 0; i < COUNT_OF(fills); i++)
        for (uint32_t compress_depth = 0; compress_depth < 4; compress_depth++)
            run_against_model(&rng, fills[i], compress_depth);
}

static struct quicklist *repetitive_list(uint32_t compress_depth)
{
    struct quicklist *list = quicklist_new(-2, compress_depth);
    for (int i = 0; i < 20000; i++)
        quicklist_push(list, END_TAIL, element_of_text(i % 100 ? SLICE("one of many alike") : SLICE("rare")));
    return list;
}

TEST(compression_saves_memory)
{
    struct quicklist *plain = repetitive_list(0), *compressed = repetitive_list(1);
    CHECK(quicklist_memory(compressed, 0) * 5 < quicklist_memory(plain, 0));
    quicklist_free(plain);
    quicklist_free(compressed);
}

TEST(nodes_thinned_by_removal_merge)
{
    for (enum list_end from = END_HEAD; from <= END_TAIL; from++) {
        struct quicklist *list = repetitive_list(1);
        CHECK_INT(19800, quicklist_remove(list, element_of_text(SLICE("one of many alike")), from, SIZE_MAX));
        CHECK_INT(1, list->nodes.length);
        struct listpack *pack = quicklist_dissolve(list);
        CHECK_INT(200, listpack_count(pack));
        listpack_free(pack);
    }
}
