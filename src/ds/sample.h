/* Fair random picks from a collection that is not empty.
 *
 * Distinct picks come in no promised order, and stop when the collection is used up. Otherwise each pick is
 * independent of the others. `visit` must not change the collection, and returns false to stop early. */
#pragma once

#include "ds/dict.h"
#include "ds/listpack.h"

struct sample {
    struct rng *rng;
    uint64_t count;
    bool distinct;
};

/* Picks among the indexes below `size`. Distinct ones come in ascending order, and take O(size). */
void sample_indexes(size_t size, struct sample sample, bool (*visit)(size_t index, void *context),
                    void *context);
/* Picks among entries 0, stride, 2 * stride ... and gives their positions. */
void sample_listpack(const struct listpack *pack, size_t stride, struct sample sample,
                     bool (*visit)(size_t at, void *context), void *context);
/* O(count). */
void sample_dict(struct dict *dict, struct sample sample, bool (*visit)(void *entry, void *context),
                 void *context);
