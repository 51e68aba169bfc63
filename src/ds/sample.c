#include "ds/sample.h"

#include "base/mem.h"

/* Selection sampling: decides on the next of `*left` candidates, so that all subsets are equally likely. */
static bool select_next(struct sample *sample, size_t *left)
{
    bool selected = sample->count >= *left || rng_below(sample->rng, *left) < sample->count;
    sample->count -= selected;
    --*left;
    return selected;
}

void sample_indexes(size_t size, struct sample sample, bool (*visit)(size_t index, void *context),
                    void *context)
{
    if (sample.distinct && sample.count > 1) {
        for (size_t index = 0, left = size; sample.count > 0 && left > 0; index++)
            if (select_next(&sample, &left) && !visit(index, context))
                return;
        return;
    }
    for (; sample.count > 0; sample.count--)
        if (!visit((size_t)rng_below(sample.rng, size), context))
            return;
}

struct pack_picks {
    const uint32_t *positions;
    bool (*visit)(size_t at, void *context);
    void *context;
};

static bool visit_position(size_t index, void *context)
{
    const struct pack_picks *picks = context;
    return picks->visit(picks->positions[index], picks->context);
}

void sample_listpack(const struct listpack *pack, size_t stride, struct sample sample,
                     bool (*visit)(size_t at, void *context), void *context)
{
    size_t size = listpack_count(pack) / stride;
    if (sample.count == 1) {
        visit(listpack_seek(pack, (size_t)rng_below(sample.rng, size) * stride), context);
        return;
    }

    uint32_t *positions = mem_alloc(size * sizeof *positions);
    for (size_t i = 0, at = LISTPACK_START; i < size; i++, at = listpack_skip(pack, at, stride))
        positions[i] = (uint32_t)at;
    sample_indexes(size, sample, visit_position, &(struct pack_picks){positions, visit, context});
    mem_free(positions);
}

static void select_from_dict(struct dict *dict, struct sample sample,
                             bool (*visit)(void *entry, void *context), void *context)
{
    struct dict_iterator entries = dict_iterate(dict);
    for (size_t left = dict_count(dict); sample.count > 0 && left > 0;) {
        void *entry = dict_next(&entries);
        if (select_next(&sample, &left) && !visit(entry, context))
            break;
    }
    dict_iterator_end(&entries);
}

void sample_dict(struct dict *dict, struct sample sample, bool (*visit)(void *entry, void *context),
                 void *context)
{
    bool avoid_repeats = sample.distinct && sample.count > 1;
    /* For a large share, one pass is quicker than drawing again after each repeat. */
    if (avoid_repeats && sample.count > dict_count(dict) / 8) {
        select_from_dict(dict, sample, visit, context);
        return;
    }

    static const struct dict_type addresses = {0};
    struct dict picked = {.type = &addresses};
    while (sample.count > 0) {
        void *entry = dict_random(dict, sample.rng);
        if (avoid_repeats) {
            uint64_t hash = hash_address(entry);
            if (dict_holds(&picked, entry, hash))
                continue;
            dict_insert(&picked, entry, hash);
        }
        if (!visit(entry, context))
            break;
        sample.count--;
    }
    dict_clear(&picked);
}
