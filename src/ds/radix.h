/* An ordered map from byte strings to pointers, as a prefix-compressed radix tree.
 *
 * Keys sort bytewise, a prefix first. Values are never NULL. There is no iterator to invalidate: a value
 * knows its own key, and the next one is radix_seek(tree, RADIX_ABOVE, key), whatever changed meanwhile.
 * Every operation takes time in proportion to the key's length, and none recurses. */
#pragma once

#include "base/slice.h"
#include "ds/relocate.h"

struct radix_node;

/* Zero-initialised is empty. */
struct radix {
    struct radix_node *root;
    size_t count;
    size_t node_count;
    size_t memory; /* the bytes of the nodes, without the values */
};

enum radix_bound { RADIX_AT_LEAST, RADIX_ABOVE, RADIX_AT_MOST, RADIX_BELOW };

/* `free_value` may be NULL. The tree stays usable. */
void radix_clear(struct radix *tree, void (*free_value)(void *value));

void *radix_find(const struct radix *tree, struct slice key);
/* Returns the value that the key had before, or NULL. A key is shorter than 4 GB. */
void *radix_put(struct radix *tree, struct slice key, void *value);
/* Returns the value that was removed, or NULL. */
void *radix_remove(struct radix *tree, struct slice key);
/* Moves in memory the tree's own nodes on the way to a key, which must be present. */
void radix_relocate(struct radix *tree, struct slice key, block_filter *wanted);

/* The value of the nearest key that meets the bound, or NULL. */
void *radix_seek(const struct radix *tree, enum radix_bound bound, struct slice key);
void *radix_first(const struct radix *tree);
void *radix_last(const struct radix *tree);
