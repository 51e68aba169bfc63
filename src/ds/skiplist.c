/* A search of a large list spends its time on cache misses, so two things keep them down: a link above the
 * lowest level repeats its target's score, which spares reading a node only to learn that it lies too far,
 * and searches advance a hop at a time, which lets several of them wait for memory together. */
#include "ds/skiplist.h"

#include "base/mem.h"

#include <math.h>

struct link {
    struct skiplist_node *next;
    double score; /* of `next`; infinity without one */
    size_t span;  /* how many ranks ahead `next` is; meaningless without one */
};

/* At each level, the last node before some place, and its position: 0 for the head, else its rank + 1. */
struct path {
    struct skiplist_node *node[SKIPLIST_MAX_HEIGHT];
    size_t position[SKIPLIST_MAX_HEIGHT];
};

/* `level` is at least 1. */
static inline struct link *link_of(struct skiplist_node *node, int level)
{
    return (struct link *)(void *)node - level;
}

static size_t links_size(int height)
{
    return (size_t)(height - 1) * sizeof(struct link);
}

static struct skiplist_node *allocate(struct slice member, double score, int height)
{
    size_t node_size = MAX(offsetof(struct skiplist_node, member) + member.len, sizeof(struct skiplist_node));
    char *block = mem_alloc(links_size(height) + node_size);
    struct skiplist_node *node = (void *)(block + links_size(height));
    node->next = NULL;
    node->previous = NULL;
    node->score = score;
    node->member_len_low = (uint32_t)member.len;
    node->member_len_high = (uint8_t)((uint64_t)member.len >> 32);
    node->height = (uint8_t)height;
    if (member.len)
        memcpy(node->member, member.data, member.len);
    return node;
}

struct skiplist_node *skiplist_node_new(struct slice member, double score, struct rng *rng)
{
    int zero_bit_pairs = __builtin_ctzll(rng_next(rng) | UINT64_C(1) << 63) / 2;
    return allocate(member, score, 1 + zero_bit_pairs);
}

void skiplist_node_free(struct skiplist_node *node)
{
    mem_free((char *)node - links_size(node->height));
}

size_t skiplist_node_memory(const struct skiplist_node *node)
{
    return mem_size((const char *)node - links_size(node->height));
}

void skiplist_init(struct skiplist *list)
{
    *list = (struct skiplist){.head = allocate(SLICE(""), -INFINITY, SKIPLIST_MAX_HEIGHT), .height = 1};
    for (int level = 1; level < SKIPLIST_MAX_HEIGHT; level++)
        *link_of(list->head, level) = (struct link){.score = INFINITY};
}

void skiplist_destroy(struct skiplist *list)
{
    for (struct skiplist_node *node = list->head, *next; node; node = next) {
        next = node->next;
        skiplist_node_free(node);
    }
}

/* A search for the place of (score, member) that is under way. */
struct search {
    double score;
    struct slice member;
    struct skiplist_node *at;
    size_t position;
    int level; /* -1 once the path is complete */
    struct path *path;
};

static inline struct search search_start(const struct skiplist *list, double score, struct slice member,
                                         struct path *path)
{
    return (struct search){score, member, list->head, 0, list->height - 1, path};
}

static inline bool search_passes(const struct search *search, const struct skiplist_node *node, double score)
{
    if (LIKELY(score != search->score))
        return score < search->score;
    return node && slice_compare(skiplist_member(node), search->member) < 0;
}

/* Goes on until it needs a node that it has not read yet, which it prefetches. Returns false at the end. */
static inline __attribute__((always_inline)) bool search_hop(struct search *search)
{
    for (; search->level > 0; search->level--) {
        const struct link *link = link_of(search->at, search->level);
        if (search_passes(search, link->next, link->score)) {
            search->at = link->next;
            search->position += link->span;
            PREFETCH(link_of(search->at, search->level));
            PREFETCH(link_of(search->at, search->level) + 1);
            return true;
        }
        search->path->node[search->level] = search->at;
        search->path->position[search->level] = search->position;
        if (search->level == 1) {
            search->level = 0;
            PREFETCH(search->at->next);
            return true;
        }
    }
    if (search->level < 0)
        return false;

    struct skiplist_node *next = search->at->next;
    if (next && search_passes(search, next, next->score)) {
        search->at = next;
        search->position++;
        PREFETCH(next->next);
        return true;
    }
    search->path->node[0] = search->at;
    search->path->position[0] = search->position;
    search->level = -1;
    return false;
}

static void find_path(const struct skiplist *list, const struct skiplist_node *node, struct path *path)
{
    struct search search = search_start(list, node->score, skiplist_member(node), path);
    while (search_hop(&search))
        continue;
}

static void find_path_to_rank(const struct skiplist *list, size_t rank, struct path *path)
{
    struct skiplist_node *at = list->head;
    size_t position = 0;
    for (int level = list->height - 1; level > 0; level--) {
        for (const struct link *link;
             link = link_of(at, level), link->next && position + link->span <= rank;) {
            position += link->span;
            at = link->next;
        }
        path->node[level] = at;
        path->position[level] = position;
    }
    for (; position < rank; position++)
        at = at->next;
    path->node[0] = at;
    path->position[0] = position;
}

static void attach(struct skiplist *list, struct skiplist_node *node, struct path *path)
{
    for (; list->height < node->height; list->height++) {
        path->node[list->height] = list->head;
        path->position[list->height] = 0;
    }
    for (int level = 1; level < node->height; level++) {
        struct link *before = link_of(path->node[level], level);
        size_t passed = path->position[0] - path->position[level];
        *link_of(node, level) = (struct link){before->next, before->score, before->span - passed};
        *before = (struct link){node, node->score, passed + 1};
    }
    for (int level = node->height; level < list->height; level++)
        link_of(path->node[level], level)->span++;

    struct skiplist_node *before = path->node[0];
    node->next = before->next;
    node->previous = before == list->head ? NULL : before;
    before->next = node;
    *(node->next ? &node->next->previous : &list->last) = node;
    list->count++;
}

/* The path stays valid for the node that follows. */
static void detach(struct skiplist *list, struct skiplist_node *node, const struct path *path)
{
    ASSERT(path->node[0]->next == node);
    for (int level = 1; level < list->height; level++) {
        struct link *before = link_of(path->node[level], level);
        if (level < node->height) {
            const struct link *own = link_of(node, level);
            *before = (struct link){own->next, own->score, before->span + own->span};
        }
        before->span--;
    }
    path->node[0]->next = node->next;
    *(node->next ? &node->next->previous : &list->last) = node->previous;
    list->count--;
    while (list->height > 1 && !link_of(list->head, list->height - 1)->next)
        list->height--;
}

void skiplist_insert(struct skiplist *list, struct skiplist_node *node)
{
    struct path path;
    find_path(list, node, &path);
    attach(list, node, &path);
}

void skiplist_remove(struct skiplist *list, struct skiplist_node *node)
{
    struct path path;
    find_path(list, node, &path);
    detach(list, node, &path);
}

void skiplist_remove_range(struct skiplist *list, size_t start, size_t count,
                           void (*take)(struct skiplist_node *node, void *context), void *context)
{
    struct path path;
    find_path_to_rank(list, start, &path);
    for (; count > 0; count--) {
        struct skiplist_node *node = path.node[0]->next;
        detach(list, node, &path);
        take(node, context);
    }
}

void skiplist_set_score(struct skiplist *list, struct skiplist_node *node, double score)
{
    struct path from;
    struct path to;
    struct search leaving = search_start(list, node->score, skiplist_member(node), &from);
    struct search arriving = search_start(list, score, skiplist_member(node), &to);
    for (bool more = true; more;) {
        more = search_hop(&leaving);
        more |= search_hop(&arriving);
    }

    detach(list, node, &from);
    /* The way to the new place was found while the node still stood in the old one. */
    for (int level = 0; level < list->height; level++) {
        if (to.node[level] == node) {
            to.node[level] = from.node[level];
            to.position[level] = from.position[level];
        } else if (to.position[level] > from.position[0]) {
            to.position[level]--;
        }
    }
    node->score = score;
    attach(list, node, &to);
}

struct skiplist_node *skiplist_relocate(struct skiplist *list, struct skiplist_node *node,
                                        block_filter *wanted)
{
    size_t links = links_size(node->height);
    char *block = (char *)node - links;
    if (!wanted(block))
        return node;
    if (node == list->head)
        return list->head = (void *)((char *)relocate_block(block) + links);

    struct path path;
    find_path(list, node, &path);
    node = (void *)((char *)relocate_block(block) + links);
    for (int level = 1; level < node->height; level++)
        link_of(path.node[level], level)->next = node;
    path.node[0]->next = node;
    *(node->next ? &node->next->previous : &list->last) = node;
    return node;
}

struct lane {
    struct skiplist_node *at;
    double score;
    int level;
};

/* One step above the lowest level. Its direction cannot be predicted, so it has no branch. */
static inline void step_lane(struct lane *lane)
{
    const struct link *link = link_of(lane->at, lane->level);
    bool forward = link->score < lane->score;
    struct skiplist_node *choices[] = {lane->at, link->next};
    lane->at = choices[forward];
    lane->level -= !forward;
    PREFETCH(link_of(lane->at, lane->level));
    PREFETCH(&link_of(lane->at, lane->level)->span);
}

void skiplist_prefetch(const struct skiplist *list, const double *scores, size_t count)
{
    ASSERT(count <= SKIPLIST_MOST_PREFETCHES);
    struct lane lanes[SKIPLIST_MOST_PREFETCHES];
    for (size_t i = 0; i < count; i++)
        lanes[i] = (struct lane){list->head, scores[i], list->height - 1};

    /* Lanes that reach the lowest level move behind `active`. */
    for (size_t active = list->height > 1 ? count : 0; active > 0;) {
        for (size_t i = 0; i < active; i++) {
            step_lane(&lanes[i]);
            if (UNLIKELY(lanes[i].level == 0)) {
                struct lane arrived = lanes[i];
                lanes[i] = lanes[--active];
                lanes[active] = arrived;
            }
        }
    }
    while (count > 0) {
        size_t kept = 0;
        for (size_t i = 0; i < count; i++) {
            struct lane lane = lanes[i];
            bool goes_on = (lane.at->score < lane.score) & (lane.at->next != NULL);
            lane.at = lane.at->next;
            PREFETCH(lane.at);
            PREFETCH(lane.at ? &lane.at->score : NULL);
            lanes[kept] = lane;
            kept += goes_on;
        }
        count = kept;
    }
}

size_t skiplist_rank(const struct skiplist *list, const struct skiplist_node *node)
{
    struct path path;
    find_path(list, node, &path);
    return path.position[0];
}

struct skiplist_node *skiplist_at(const struct skiplist *list, size_t rank)
{
    if (rank == 0)
        return list->head->next;
    if (rank == list->count - 1)
        return list->last;
    struct path path;
    find_path_to_rank(list, rank, &path);
    return path.node[0]->next;
}

struct limit {
    double score;
    const struct slice *member; /* compared instead of the score, if set */
    bool or_equal;
};

static inline bool is_below(const struct skiplist_node *node, double score, struct limit limit)
{
    if (limit.member)
        return slice_compare(skiplist_member(node), *limit.member) < (limit.or_equal ? 1 : 0);
    return limit.or_equal ? score <= limit.score : score < limit.score;
}

static inline size_t count_below(const struct skiplist *list, struct limit limit)
{
    struct skiplist_node *at = list->head;
    size_t count = 0;
    for (int level = list->height - 1; level > 0; level--) {
        const struct link *link = link_of(at, level);
        for (; link->next && is_below(link->next, link->score, limit); link = link_of(at, level)) {
            count += link->span;
            at = link->next;
        }
    }
    for (; at->next && is_below(at->next, at->next->score, limit); at = at->next)
        count++;
    return count;
}

size_t skiplist_count_below_score(const struct skiplist *list, double score, bool or_equal)
{
    return count_below(list, (struct limit){.score = score, .or_equal = or_equal});
}

size_t skiplist_count_below_member(const struct skiplist *list, struct slice member, bool or_equal)
{
    return count_below(list, (struct limit){.member = &member, .or_equal = or_equal});
}
