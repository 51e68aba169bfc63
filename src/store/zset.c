#include "store/zset.h"

#include "base/mem.h"
#include "store/zset_pack.h"

#include <math.h>
#include <stdlib.h>

static struct slice node_key(const void *node)
{
    return skiplist_member(node);
}

static struct zset_entry node_entry(const struct skiplist_node *node)
{
    return (struct zset_entry){element_of_text(skiplist_member(node)), node->score};
}

static struct zset_index *index_new(size_t expected)
{
    /* The skiplist owns the nodes. */
    static const struct dict_type nodes = {.key = node_key};

    struct zset_index *index = mem_alloc(sizeof *index);
    index->members = (struct dict){.type = &nodes};
    dict_reserve(&index->members, expected);
    skiplist_init(&index->order);
    return index;
}

static void index_add(struct zset_index *index, struct slice member, uint64_t hash, double score)
{
    struct skiplist_node *node = skiplist_node_new(member, score, rng_shared());
    dict_insert(&index->members, node, hash);
    skiplist_insert(&index->order, node);
}

static struct zset copy_as_skiplist(struct zset zset, struct zset_span span)
{
    struct zset_index *index = index_new(span.count);
    /* Highest first, so that each search ends at the head. */
    struct zset_iterator entries = zset_iterate_span(zset, span, true);
    for (struct zset_entry entry; zset_next(&entries, &entry);) {
        struct slice member = ELEMENT_TEXT(entry.member);
        index_add(index, member, hash_bytes(member), entry.score);
    }
    return (struct zset){.index = index};
}

static bool is_few(size_t count)
{
    return count <= (uint64_t)zset_limits.listpack_entries;
}

/* NULL if the limits do not allow it. */
static struct listpack *copy_as_listpack(struct zset zset, struct zset_span span)
{
    if (!is_few(span.count))
        return NULL;
    struct listpack *pack = listpack_new();
    struct zset_iterator entries = zset_iterate_span(zset, span, false);
    for (struct zset_entry entry; zset_next(&entries, &entry);) {
        if (!zset_pack_can_take(pack, ELEMENT_TEXT(entry.member).len)) {
            listpack_free(pack);
            return NULL;
        }
        pack = zset_pack_append(pack, entry);
    }
    return pack;
}

static struct zset_span whole(struct zset zset)
{
    return (struct zset_span){0, zset_count(zset)};
}

static void become(struct zset *zset, struct zset other)
{
    zset_release(zset);
    *zset = other;
}

struct zset zset_new(size_t expected)
{
    return is_few(expected) ? (struct zset){.pack = listpack_new()}
                            : (struct zset){.index = index_new(expected)};
}

struct zset zset_copy(struct zset zset)
{
    return zset.pack ? (struct zset){.pack = listpack_copy(zset.pack)} : copy_as_skiplist(zset, whole(zset));
}

struct zset zset_copy_span(struct zset zset, struct zset_span span)
{
    struct listpack *pack = copy_as_listpack(zset, span);
    return pack ? (struct zset){.pack = pack} : copy_as_skiplist(zset, span);
}

void zset_release(struct zset *zset)
{
    listpack_free(zset->pack);
    if (zset->index) {
        dict_clear(&zset->index->members);
        skiplist_destroy(&zset->index->order);
        mem_free(zset->index);
    }
}

void zset_expect(struct zset *zset, size_t count)
{
    if (zset->pack && !is_few(count)) {
        become(zset, copy_as_skiplist(*zset, whole(*zset)));
        dict_reserve(&zset->index->members, count);
    }
}

void zset_compact(struct zset *zset)
{
    struct listpack *pack = zset->index ? copy_as_listpack(*zset, whole(*zset)) : NULL;
    if (pack)
        become(zset, (struct zset){.pack = pack});
}

bool zset_adopt_listpack(struct zset *zset, struct listpack *pack)
{
    enum zset_pack_state state = zset_pack_check(pack);
    if (state == ZSET_PACK_INVALID) {
        listpack_free(pack);
        return false;
    }
    *zset = (struct zset){.pack = pack};
    if (state == ZSET_PACK_UNSORTED) {
        become(zset, copy_as_skiplist(*zset, whole(*zset)));
        zset_compact(zset);
    }
    zset_expect(zset, zset_count(*zset));
    return true;
}

size_t zset_count(struct zset zset)
{
    return zset.index ? zset.index->order.count : listpack_count(zset.pack) / 2;
}

bool zset_score(struct zset zset, struct element member, double *score)
{
    if (zset.index) {
        const struct skiplist_node *node = dict_get(&zset.index->members, ELEMENT_TEXT(member));
        if (node)
            *score = node->score;
        return node != NULL;
    }
    size_t at = listpack_find(zset.pack, member, 2);
    if (at)
        *score = zset_pack_score(zset.pack, at);
    return at != 0;
}

bool zset_rank(struct zset zset, struct element member, size_t *rank, double *score)
{
    if (zset.index) {
        const struct skiplist_node *node = dict_get(&zset.index->members, ELEMENT_TEXT(member));
        if (!node)
            return false;
        *rank = skiplist_rank(&zset.index->order, node);
        *score = node->score;
        return true;
    }
    size_t found = listpack_find(zset.pack, member, 2);
    if (!found)
        return false;
    *rank = 0;
    for (size_t at = LISTPACK_START; at < found; at = listpack_skip(zset.pack, at, 2))
        ++*rank;
    *score = zset_pack_score(zset.pack, found);
    return true;
}

/* What the flags make of a request for a member that exists. */
static enum zset_outcome decide_update(double current, double *score, unsigned flags)
{
    if (flags & ZSET_ONLY_NEW)
        return ZSET_SKIPPED;
    if (flags & ZSET_INCREMENT)
        *score += current;
    if (isnan(*score))
        return ZSET_NOT_A_NUMBER;
    if (((flags & ZSET_ONLY_GREATER) && *score <= current) || ((flags & ZSET_ONLY_LESS) && *score >= current))
        return ZSET_SKIPPED;
    return *score == current ? ZSET_UNCHANGED : ZSET_UPDATED;
}

static enum zset_outcome put_in_index(struct zset_index *index, struct slice member, double *score,
                                      unsigned flags)
{
    uint64_t hash = hash_bytes(member);
    struct skiplist_node *node = dict_find(&index->members, member, hash);
    if (node) {
        enum zset_outcome outcome = decide_update(node->score, score, flags);
        if (outcome == ZSET_UPDATED)
            skiplist_set_score(&index->order, node, *score);
        return outcome;
    }
    if (flags & ZSET_ONLY_EXISTING)
        return ZSET_SKIPPED;
    index_add(index, member, hash, *score);
    return ZSET_ADDED;
}

enum zset_outcome zset_put(struct zset *zset, struct element member, double *score, unsigned flags)
{
    struct slice text = ELEMENT_TEXT(member);
    if (zset->index)
        return put_in_index(zset->index, text, score, flags);

    enum zset_outcome outcome = flags & ZSET_ONLY_EXISTING ? ZSET_SKIPPED : ZSET_ADDED;
    size_t at = listpack_find(zset->pack, member, 2);
    if (at)
        outcome = decide_update(zset_pack_score(zset->pack, at), score, flags);

    if (outcome == ZSET_UPDATED) {
        zset->pack = listpack_delete(zset->pack, at, 2);
    } else if (outcome != ZSET_ADDED) {
        return outcome;
    } else if (!zset_pack_can_take(zset->pack, text.len)) {
        become(zset, copy_as_skiplist(*zset, whole(*zset)));
        return put_in_index(zset->index, text, score, flags);
    }
    zset->pack = zset_pack_insert(zset->pack, (struct zset_entry){member, *score});
    return outcome;
}

bool zset_remove(struct zset *zset, struct element member)
{
    if (zset->pack) {
        size_t at = listpack_find(zset->pack, member, 2);
        if (at)
            zset->pack = listpack_delete(zset->pack, at, 2);
        return at != 0;
    }
    struct slice text = ELEMENT_TEXT(member);
    uint64_t hash = hash_bytes(text);
    struct skiplist_node *node = dict_find(&zset->index->members, text, hash);
    if (!node)
        return false;
    dict_remove(&zset->index->members, node, hash);
    skiplist_remove(&zset->index->order, node);
    skiplist_node_free(node);
    return true;
}

static void discard_node(struct skiplist_node *node, void *members)
{
    dict_remove(members, node, hash_bytes(skiplist_member(node)));
    skiplist_node_free(node);
}

void zset_remove_span(struct zset *zset, struct zset_span span)
{
    if (zset->index)
        skiplist_remove_range(&zset->index->order, span.start, span.count, discard_node,
                              &zset->index->members);
    else
        zset->pack = listpack_delete(zset->pack, listpack_seek(zset->pack, 2 * span.start), 2 * span.count);
}

struct zset_iterator zset_iterate_span(struct zset zset, struct zset_span span, bool reverse)
{
    struct zset_iterator iterator = {.pack = zset.pack, .left = span.count, .reverse = reverse};
    size_t edge = reverse ? span.start + span.count : span.start;
    if (zset.pack)
        iterator.at = listpack_seek(zset.pack, 2 * edge);
    else if (span.count > 0)
        iterator.node = skiplist_at(&zset.index->order, reverse ? edge - 1 : edge);
    return iterator;
}

static inline bool advance(struct zset_iterator *iterator, struct zset_entry *entry, bool with_score)
{
    if (iterator->left == 0)
        return false;
    iterator->left--;

    const struct listpack *pack = iterator->pack;
    if (!pack) {
        *entry = node_entry(iterator->node);
        iterator->node = iterator->reverse ? iterator->node->previous : iterator->node->next;
        PREFETCH(iterator->node);
        return true;
    }
    if (iterator->reverse)
        iterator->at = listpack_previous(pack, listpack_previous(pack, iterator->at));
    size_t at = iterator->at;
    if (with_score) {
        *entry = zset_pack_read(pack, &at);
    } else {
        entry->member = listpack_read(pack, &at);
        at = listpack_next(pack, at);
    }
    if (!iterator->reverse)
        iterator->at = at;
    return true;
}

bool zset_next(struct zset_iterator *iterator, struct zset_entry *entry)
{
    return advance(iterator, entry, true);
}

bool zset_next_member(struct zset_iterator *iterator, struct element *member)
{
    struct zset_entry entry;
    if (!advance(iterator, &entry, false))
        return false;
    *member = entry.member;
    return true;
}

struct picks {
    const struct listpack *pack;
    bool (*visit)(struct zset_entry entry, void *context);
    void *context;
};

static bool pick_position(size_t at, void *context)
{
    const struct picks *picks = context;
    return picks->visit(zset_pack_read(picks->pack, &at), picks->context);
}

static bool pick_node(void *node, void *context)
{
    const struct picks *picks = context;
    return picks->visit(node_entry(node), picks->context);
}

void zset_sample(struct zset zset, struct sample sample,
                 bool (*visit)(struct zset_entry entry, void *context), void *context)
{
    struct picks picks = {zset.pack, visit, context};
    if (sample.distinct && sample.count >= zset_count(zset)) {
        /* Redis lists a whole sorted set from the top. */
        struct zset_iterator entries = zset_iterate(zset, true);
        for (struct zset_entry entry; zset_next(&entries, &entry) && visit(entry, context);)
            continue;
    } else if (zset.pack) {
        sample_listpack(zset.pack, 2, sample, pick_position, &picks);
    } else {
        sample_dict(&zset.index->members, sample, pick_node, &picks);
    }
}

size_t zset_memory(struct zset zset, size_t samples)
{
    if (zset.pack)
        return listpack_memory(zset.pack);

    const struct skiplist *order = &zset.index->order;
    samples = samples ? MIN(samples, order->count) : order->count;
    size_t sampled_bytes = 0;
    const struct skiplist_node *node = order->head->next;
    for (size_t i = 0; i < samples; i++, node = node->next)
        sampled_bytes += skiplist_node_memory(node);

    double average = samples ? (double)sampled_bytes / (double)samples : 0;
    return mem_size(zset.index) + dict_memory(&zset.index->members) + skiplist_node_memory(order->head) +
           (size_t)(average * (double)order->count);
}

static void *relocate_node(void *node, void *order, block_filter *wanted)
{
    return skiplist_relocate(order, node, wanted);
}

bool zset_relocate(struct zset zset, struct relocation *relocation)
{
    if (!zset.index)
        return false;
    struct skiplist *order = &zset.index->order;
    if (relocation->position == 0)
        skiplist_relocate(order, order->head, relocation->wanted);
    return dict_relocate(&zset.index->members, relocation, relocate_node, order);
}

struct zset_draft zset_draft_new(size_t expected)
{
    return (struct zset_draft){index_new(expected)};
}

double *zset_draft_score(struct zset_draft draft, struct element member, bool *is_new)
{
    struct slice text = ELEMENT_TEXT(member);
    uint64_t hash = hash_bytes(text);
    struct skiplist_node *node = dict_find(&draft.index->members, text, hash);
    *is_new = !node;
    if (!node) {
        node = skiplist_node_new(text, 0, rng_shared());
        dict_insert(&draft.index->members, node, hash);
    }
    return &node->score;
}

void zset_draft_remove(struct zset_draft draft, struct element member)
{
    struct skiplist_node *node = dict_get(&draft.index->members, ELEMENT_TEXT(member));
    if (node)
        discard_node(node, &draft.index->members);
}

/* The copy of the score lets most comparisons leave the node unread. */
struct sort_item {
    double score;
    struct skiplist_node *node;
};

static int highest_first(const void *left, const void *right)
{
    const struct sort_item *a = left;
    const struct sort_item *b = right;
    if (a->score != b->score)
        return a->score > b->score ? -1 : 1;
    return slice_compare(skiplist_member(b->node), skiplist_member(a->node));
}

struct zset zset_draft_finish(struct zset_draft draft)
{
    size_t count = dict_count(&draft.index->members);
    struct sort_item *items = mem_alloc(MAX(count, 1) * sizeof *items);
    struct dict_iterator nodes = dict_iterate(&draft.index->members);
    for (size_t i = 0; i < count; i++) {
        struct skiplist_node *node = dict_next(&nodes);
        items[i] = (struct sort_item){node->score, node};
    }
    dict_iterator_end(&nodes);

    qsort(items, count, sizeof *items, highest_first);
    for (size_t i = 0; i < count; i++)
        skiplist_insert(&draft.index->order, items[i].node);
    mem_free(items);
    return (struct zset){.index = draft.index};
}
