#include "ds/radix.h"

#include "base/bytes.h"
#include "base/mem.h"
#include "support/unit.h"
#include "unit/relocating.h"

#include <stdlib.h>

/* The model is a sorted array of every possible key, each present or not. */
struct model_key {
    char bytes[6];
    size_t len;
    bool present;
};

enum { MODEL_SIZE = 400 };

static struct slice key_of(const struct model_key *key)
{
    return (struct slice){key->bytes, key->len};
}

static int compare_keys(const void *a, const void *b)
{
    return slice_compare(key_of(a), key_of(b));
}

static size_t make_model(struct model_key *keys, struct rng *rng, unsigned alphabet)
{
    for (size_t i = 0; i < MODEL_SIZE; i++) {
        keys[i] = (struct model_key){.len = rng_below(rng, sizeof keys[i].bytes + 1)};
        for (size_t j = 0; j < keys[i].len; j++)
            keys[i].bytes[j] = (char)(rng_below(rng, alphabet) * 255 / (alphabet - 1));
    }
    qsort(keys, MODEL_SIZE, sizeof *keys, compare_keys);
    size_t count = 1;
    for (size_t i = 1; i < MODEL_SIZE; i++)
        if (compare_keys(&keys[count - 1], &keys[i]) != 0)
            keys[count++] = keys[i];
    return count;
}

static const void *nearest(const struct model_key *keys, size_t count, size_t from, bool upward)
{
    for (size_t i = from; i < count; i = upward ? i + 1 : i - 1)
        if (keys[i].present)
            return &keys[i];
    return NULL;
}

static void check_lookups(const struct radix *tree, const struct model_key *keys, size_t count, size_t i)
{
    struct slice key = key_of(&keys[i]);
    CHECK(radix_find(tree, key) == (keys[i].present ? &keys[i] : NULL));
    CHECK(radix_seek(tree, RADIX_AT_LEAST, key) == nearest(keys, count, i, true));
    CHECK(radix_seek(tree, RADIX_ABOVE, key) == nearest(keys, count, i + 1, true));
    CHECK(radix_seek(tree, RADIX_AT_MOST, key) == nearest(keys, count, i, false));
    CHECK(radix_seek(tree, RADIX_BELOW, key) == nearest(keys, count, i - 1, false));
    CHECK(radix_first(tree) == nearest(keys, count, 0, true));
    CHECK(radix_last(tree) == nearest(keys, count, count - 1, false));
}

static void churn_against_model(struct rng *rng, unsigned alphabet)
{
    struct model_key keys[MODEL_SIZE];
    size_t count = make_model(keys, rng, alphabet);
    struct radix tree = {0};
    size_t present = 0;
    for (unsigned step = 0; step < 12000; step++) {
        struct model_key *key = &keys[rng_below(rng, count)];
        bool adding = rng_below(rng, 100) < (step / 2000 % 2 ? 2U : 80U);
        void *old = adding ? radix_put(&tree, key_of(key), key) : radix_remove(&tree, key_of(key));
        CHECK(old == (key->present ? key : NULL));
        present = present + adding - key->present;
        key->present = adding;
        if (adding)
            radix_relocate(&tree, key_of(key), every_block);
        CHECK_INT(present, tree.count);
        CHECK(tree.node_count <= 2 * present);
        check_lookups(&tree, keys, count, rng_below(rng, count));
    }
    for (size_t i = 0; i < count; i++)
        radix_remove(&tree, key_of(&keys[i]));
    CHECK_INT(0, tree.memory);
    CHECK(!tree.root);
}

TEST(agrees_with_a_sorted_array)
{
    struct rng rng = unit_rng();
    static const unsigned alphabets[] = {2, 3, 16, 256};
    for (size_t i = 0; i < COUNT_OF(alphabets); i++)
        churn_against_model(&rng, alphabets[i]);
}

TEST(walks_consecutive_numbers_in_order)
{
    struct radix tree = {0};
    char key[8];
    for (uint64_t i = 0; i < 1000; i++) {
        store_be64(key, i * 7 % 1000);
        radix_put(&tree, (struct slice){key, 8}, mem_copy_text((struct slice){key, 8}));
    }
    uint64_t expected = 0;
    for (char *at = radix_first(&tree); at; at = radix_seek(&tree, RADIX_ABOVE, (struct slice){at, 8}))
        CHECK_INT(expected++, load_be64(at));
    CHECK_INT(1000, expected);
    radix_clear(&tree, mem_free);
}

TEST(clearing_a_deep_tree_frees_everything)
{
    static const char zeros[2000];
    size_t used = mem_used();
    struct radix tree = {0};
    for (size_t len = sizeof zeros; len > 0; len--)
        radix_put(&tree, (struct slice){zeros, len}, mem_alloc(8));
    CHECK_INT(sizeof zeros, tree.node_count);
    radix_clear(&tree, mem_free);
    CHECK_INT(used, mem_used());
    CHECK(!radix_first(&tree));
}
