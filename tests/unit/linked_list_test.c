#include "support/unit.h"

#include "base/list.h"

enum { ITEMS = 40 };

struct item {
    int padding;
    struct list_link link;
};

static void check_against(const struct linked_list *list, struct item *const *model, size_t count)
{
    CHECK_INT(count, list->length);
    size_t at = 0;
    LIST_FOR_EACH (link, list)
        CHECK(at < count && CONTAINER_OF(link, struct item, link) == model[at++]);
    CHECK_INT(count, at);
    for (const struct list_link *link = list->tail; link; link = link->previous)
        CHECK(at > 0 && link == &model[--at]->link);
    CHECK_INT(0, at);
}

TEST(random_changes_agree_with_an_array)
{
    struct rng rng = unit_rng();
    struct item items[ITEMS] = {0};
    struct item *model[ITEMS + 1];
    struct linked_list list = {0};
    size_t count = 0;
    for (int step = 0; step < 20000; step++) {
        struct item *item = &items[rng_below(&rng, step < 2000 ? 3 : ITEMS)];
        size_t at = 0;
        while (at < count && model[at] != item)
            at++;
        CHECK_INT(at < count, list_is_linked(&list, &item->link));
        if (at < count) {
            list_unlink(&list, &item->link);
            memmove(&model[at], &model[at + 1], (--count - at) * sizeof model[0]);
        } else {
            at = rng_below(&rng, count + 1);
            if (at == 0)
                list_link_head(&list, &item->link);
            else if (at == count)
                list_link_tail(&list, &item->link);
            else
                list_link_before(&list, &model[at]->link, &item->link);
            memmove(&model[at + 1], &model[at], (count++ - at) * sizeof model[0]);
            model[at] = item;
        }
        check_against(&list, model, count);
    }
}

TEST(a_walk_may_unlink_the_current_element)
{
    struct item items[ITEMS] = {0};
    struct linked_list list = {0};
    for (size_t i = 0; i < ITEMS; i++)
        list_link_tail(&list, &items[i].link);
    LIST_FOR_EACH (link, &list)
        list_unlink(&list, link);
    check_against(&list, NULL, 0);
}
