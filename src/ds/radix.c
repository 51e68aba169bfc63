/* A node's key is its parent's key, then the label under which the parent lists it, then its own prefix.
 * A node without a value has at least two children. */
#include "ds/radix.h"

#include "base/mem.h"

/* The children are followed by `capacity` labels, in rising order, and then by the prefix. */
struct radix_node {
    void *value;
    uint32_t prefix_len;
    uint16_t child_count;
    uint16_t capacity;
    struct radix_node *children[];
};

static uint8_t *labels_of(struct radix_node *node)
{
    return (uint8_t *)(node->children + node->capacity);
}

static char *prefix_bytes(struct radix_node *node)
{
    return (char *)labels_of(node) + node->capacity;
}

static struct slice prefix_of(struct radix_node *node)
{
    return (struct slice){prefix_bytes(node), node->prefix_len};
}

static struct radix_node *node_new(struct radix *tree, size_t prefix_len, size_t capacity)
{
    ASSERT(prefix_len <= UINT32_MAX);
    struct radix_node *node = mem_alloc(sizeof *node + capacity * (sizeof(void *) + 1) + prefix_len);
    *node = (struct radix_node){.prefix_len = (uint32_t)prefix_len, .capacity = (uint16_t)capacity};
    tree->node_count++;
    tree->memory += mem_size(node);
    return node;
}

static struct radix_node *node_with_prefix(struct radix *tree, struct slice prefix, size_t capacity)
{
    struct radix_node *node = node_new(tree, prefix.len, capacity);
    if (prefix.len)
        memcpy(prefix_bytes(node), prefix.data, prefix.len);
    return node;
}

static void node_free(struct radix *tree, struct radix_node *node)
{
    tree->node_count--;
    tree->memory -= mem_size(node);
    mem_free(node);
}

/* Moves the value and the children of `old` into `node`, and frees `old`. */
static struct radix_node *take_over(struct radix *tree, struct radix_node *node, struct radix_node *old)
{
    node->value = old->value;
    node->child_count = old->child_count;
    memcpy(node->children, old->children, old->child_count * sizeof(void *));
    memcpy(labels_of(node), labels_of(old), old->child_count);
    node_free(tree, old);
    return node;
}

static struct radix_node *resized(struct radix *tree, struct radix_node *node, size_t capacity)
{
    return take_over(tree, node_with_prefix(tree, prefix_of(node), capacity), node);
}

/* The place of the first label that is not below `label`. */
static size_t label_place(struct radix_node *node, char label)
{
    const uint8_t *labels = labels_of(node);
    size_t low = 0;
    size_t high = node->child_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (labels[middle] < (uint8_t)label)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool has_label_at(struct radix_node *node, size_t place, char label)
{
    return place < node->child_count && labels_of(node)[place] == (uint8_t)label;
}

static struct radix_node **child_link(struct radix_node *node, char label)
{
    size_t place = label_place(node, label);
    return has_label_at(node, place, label) ? &node->children[place] : NULL;
}

static size_t shared_length(struct slice a, struct slice b)
{
    size_t most = MIN(a.len, b.len);
    size_t len = 0;
    while (len < most && a.data[len] == b.data[len])
        len++;
    return len;
}

static struct radix_node *with_child(struct radix *tree, struct radix_node *node, char label,
                                     struct radix_node *child)
{
    if (node->child_count == node->capacity)
        node = resized(tree, node, MIN(MAX(2U * node->capacity, 2U), 256U));
    size_t place = label_place(node, label);
    size_t after = node->child_count - place;
    memmove(node->children + place + 1, node->children + place, after * sizeof(void *));
    memmove(labels_of(node) + place + 1, labels_of(node) + place, after);
    node->children[place] = child;
    labels_of(node)[place] = (uint8_t)label;
    node->child_count++;
    return node;
}

static void drop_child(struct radix_node *node, size_t place)
{
    size_t after = --node->child_count - place;
    memmove(node->children + place, node->children + place + 1, after * sizeof(void *));
    memmove(labels_of(node) + place, labels_of(node) + place + 1, after);
}

/* Returns a new parent that has the first `len` bytes of the node's prefix. */
static struct radix_node *split(struct radix *tree, struct radix_node *node, size_t len)
{
    struct slice prefix = prefix_of(node);
    char label = prefix.data[len];
    struct radix_node *upper = node_with_prefix(tree, (struct slice){prefix.data, len}, 2);
    struct radix_node *lower = node_with_prefix(tree, slice_skip(prefix, len + 1), node->capacity);
    return with_child(tree, upper, label, take_over(tree, lower, node));
}

static struct radix_node *merged_with_only_child(struct radix *tree, struct radix_node *node)
{
    struct radix_node *child = node->children[0];
    struct radix_node *merged =
        node_new(tree, (size_t)node->prefix_len + 1 + child->prefix_len, child->capacity);
    char *prefix = prefix_bytes(merged);
    memcpy(prefix, prefix_bytes(node), node->prefix_len);
    prefix[node->prefix_len] = (char)labels_of(node)[0];
    memcpy(prefix + node->prefix_len + 1, prefix_bytes(child), child->prefix_len);
    node_free(tree, node);
    return take_over(tree, merged, child);
}

/* Restores the invariant of a node that lost its value or a child. */
static struct radix_node *tidied(struct radix *tree, struct radix_node *node)
{
    if (!node->value && node->child_count == 1)
        return merged_with_only_child(tree, node);
    if (node->capacity > 4 && node->child_count < node->capacity / 4)
        return resized(tree, node, node->capacity / 2U);
    return node;
}

/* Frees the node's value, and reuses the field to chain the nodes that wait to be freed. */
static struct radix_node *doom(struct radix_node *node, struct radix_node *doomed, void (*free_value)(void *))
{
    if (node->value && free_value)
        free_value(node->value);
    node->value = doomed;
    return node;
}

void radix_clear(struct radix *tree, void (*free_value)(void *value))
{
    struct radix_node *doomed = tree->root ? doom(tree->root, NULL, free_value) : NULL;
    while (doomed) {
        struct radix_node *node = doomed;
        doomed = node->value;
        for (size_t i = 0; i < node->child_count; i++)
            doomed = doom(node->children[i], doomed, free_value);
        mem_free(node);
    }
    *tree = (struct radix){0};
}

void *radix_find(const struct radix *tree, struct slice key)
{
    struct radix_node *node = tree->root;
    while (node && shared_length(prefix_of(node), key) == node->prefix_len) {
        if (key.len == node->prefix_len)
            return node->value;
        struct radix_node **link = child_link(node, key.data[node->prefix_len]);
        key = slice_skip(key, (size_t)node->prefix_len + 1);
        node = link ? *link : NULL;
    }
    return NULL;
}

static struct radix_node *find_or_make_node(struct radix *tree, struct slice key)
{
    if (!tree->root)
        tree->root = node_with_prefix(tree, key, 0);
    for (struct radix_node **link = &tree->root;;) {
        size_t shared = shared_length(prefix_of(*link), key);
        if (shared < (*link)->prefix_len)
            *link = split(tree, *link, shared);
        if (shared == key.len)
            return *link;

        char label = key.data[shared];
        key = slice_skip(key, shared + 1);
        struct radix_node **next = child_link(*link, label);
        if (!next) {
            struct radix_node *leaf = node_with_prefix(tree, key, 0);
            *link = with_child(tree, *link, label, leaf);
            return leaf;
        }
        link = next;
    }
}

void *radix_put(struct radix *tree, struct slice key, void *value)
{
    ASSERT(value);
    struct radix_node *node = find_or_make_node(tree, key);
    void *old = node->value;
    node->value = value;
    tree->count += !old;
    return old;
}

static void *remove_value(struct radix *tree, struct radix_node **parent_link, struct radix_node **link)
{
    struct radix_node *node = *link;
    void *value = node->value;
    if (!value)
        return NULL;
    node->value = NULL;
    tree->count--;

    if (node->child_count) {
        *link = tidied(tree, node);
        return value;
    }
    node_free(tree, node);
    if (parent_link) {
        drop_child(*parent_link, (size_t)(link - (*parent_link)->children));
        *parent_link = tidied(tree, *parent_link);
    } else {
        tree->root = NULL;
    }
    return value;
}

void *radix_remove(struct radix *tree, struct slice key)
{
    struct radix_node **parent_link = NULL;
    struct radix_node **link = tree->root ? &tree->root : NULL;
    while (link && shared_length(prefix_of(*link), key) == (*link)->prefix_len) {
        struct radix_node *node = *link;
        if (key.len == node->prefix_len)
            return remove_value(tree, parent_link, link);
        parent_link = link;
        link = child_link(node, key.data[node->prefix_len]);
        key = slice_skip(key, (size_t)node->prefix_len + 1);
    }
    return NULL;
}

void radix_relocate(struct radix *tree, struct slice key, block_filter *wanted)
{
    for (struct radix_node **link = &tree->root;;) {
        struct radix_node *node = *link = relocate_if(wanted, *link);
        if (key.len == node->prefix_len)
            return;
        link = child_link(node, key.data[node->prefix_len]);
        ASSERT(link);
        key = slice_skip(key, (size_t)node->prefix_len + 1);
    }
}

static void *lowest_under(const struct radix_node *node)
{
    while (node && !node->value)
        node = node->children[0];
    return node ? node->value : NULL;
}

static void *highest_under(const struct radix_node *node)
{
    while (node && node->child_count)
        node = node->children[node->child_count - 1];
    return node ? node->value : NULL;
}

/* Zero if the key passes through the node; otherwise how all keys under the node compare with it. */
static int subtree_order(struct radix_node *node, struct slice key)
{
    struct slice prefix = prefix_of(node);
    size_t shared = shared_length(prefix, key);
    if (shared == prefix.len)
        return 0;
    return shared == key.len || (uint8_t)prefix.data[shared] > (uint8_t)key.data[shared] ? 1 : -1;
}

static void *seek_upward(struct radix_node *node, struct slice key, bool inclusive)
{
    const struct radix_node *nearest_above = NULL;
    while (node) {
        int order = subtree_order(node, key);
        if (order)
            return lowest_under(order > 0 ? node : nearest_above);
        if (key.len == node->prefix_len) {
            if (inclusive && node->value)
                return node->value;
            return lowest_under(node->child_count ? node->children[0] : nearest_above);
        }
        char label = key.data[node->prefix_len];
        size_t place = label_place(node, label);
        bool descends = has_label_at(node, place, label);
        if (place + descends < node->child_count)
            nearest_above = node->children[place + descends];
        key = slice_skip(key, (size_t)node->prefix_len + 1);
        node = descends ? node->children[place] : NULL;
    }
    return lowest_under(nearest_above);
}

static void *seek_downward(struct radix_node *node, struct slice key, bool inclusive)
{
    /* The best so far is the top of a subtree to the left or, without one, the value of an ancestor. */
    const struct radix_node *nearest_below = NULL;
    void *ancestor_value = NULL;
    while (node) {
        int order = subtree_order(node, key);
        if (order < 0)
            return highest_under(node);
        if (order > 0)
            break;
        if (key.len == node->prefix_len) {
            if (inclusive && node->value)
                return node->value;
            break;
        }
        char label = key.data[node->prefix_len];
        size_t place = label_place(node, label);
        if (place > 0 || node->value) {
            nearest_below = place > 0 ? node->children[place - 1] : NULL;
            ancestor_value = node->value;
        }
        key = slice_skip(key, (size_t)node->prefix_len + 1);
        node = has_label_at(node, place, label) ? node->children[place] : NULL;
    }
    return nearest_below ? highest_under(nearest_below) : ancestor_value;
}

void *radix_seek(const struct radix *tree, enum radix_bound bound, struct slice key)
{
    if (bound == RADIX_AT_LEAST || bound == RADIX_ABOVE)
        return seek_upward(tree->root, key, bound == RADIX_AT_LEAST);
    return seek_downward(tree->root, key, bound == RADIX_AT_MOST);
}

void *radix_first(const struct radix *tree)
{
    return lowest_under(tree->root);
}

void *radix_last(const struct radix *tree)
{
    return highest_under(tree->root);
}
