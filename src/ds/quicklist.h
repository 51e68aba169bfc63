/* A long sequence of elements: a linked list of listpacks, each small enough to change quickly.
 *
 * No node is empty, and an element too large for a node gets one to itself. With a compress depth of N > 0,
 * the N nodes at each end are plain listpacks and those between are held in LZF where that saves space.
 * The first of several nodes keeps spare bytes before its listpack, so pushes and pops there move nothing.
 * Reading never changes a list: an iterator expands a compressed node into memory of its own. */
#pragma once

#include "base/list.h"
#include "ds/listpack.h"
#include "ds/relocate.h"

/* A listpack's sizes have 32 bits. */
#define QUICKLIST_LARGEST_ELEMENT ((size_t)UINT32_MAX - 1024)

enum list_end { END_HEAD, END_TAIL };

struct quicklist_limits {
    size_t bytes;
    size_t count;
};

/* What a node may hold under `list-max-listpack-size`: -1 to -5 mean 4 to 64 KB, and a positive fill means so
 * many elements in at most 8 KB. */
struct quicklist_limits quicklist_limits(int64_t fill);

/* Others may read a node, through `link` from the list's `nodes`. */
struct quicklist_node {
    struct list_link link;
    void *data;                /* a listpack, or its LZF form */
    uint32_t bytes;            /* of the listpack */
    uint32_t compressed_bytes; /* 0 unless compressed */
    uint32_t count;
    uint16_t slack;      /* the bytes of the allocation before `data` */
    bool incompressible; /* tried since the last change */
};

struct quicklist {
    struct linked_list nodes;
    size_t count;
    int32_t fill;
    uint32_t compress_depth;
    struct quicklist_node *next_to_relocate; /* a number would take O(n) to find again */
};

struct quicklist *quicklist_new(int32_t fill, uint32_t compress_depth);
struct quicklist *quicklist_copy(const struct quicklist *list);
void quicklist_free(struct quicklist *list);
/* The bytes of all allocations, estimated from `samples` nodes, or from all if that is 0. */
size_t quicklist_memory(const struct quicklist *list, size_t samples);

static inline struct quicklist_node *quicklist_node_of(struct list_link *link)
{
    return link ? CONTAINER_OF(link, struct quicklist_node, link) : NULL;
}

/* A copy of the node's listpack, expanded if need be. The caller frees it. */
struct listpack *quicklist_node_expand(const struct quicklist_node *node);

/* Takes over a listpack as the last node. An empty one is freed. */
void quicklist_adopt(struct quicklist *list, struct listpack *pack);
/* Frees a list of at most one node, and returns its elements as a listpack. */
struct listpack *quicklist_dissolve(struct quicklist *list);

/* An element given to these must not point into the list. Indexes must be in range. */
void quicklist_push(struct quicklist *list, enum list_end end, struct element element);
/* The element takes `index`, which may be the count. */
void quicklist_insert(struct quicklist *list, size_t index, struct element element);
void quicklist_replace(struct quicklist *list, size_t index, struct element element);
void quicklist_delete(struct quicklist *list, size_t index, size_t count);
/* Deletes the `most` equal elements nearest to one end. Returns how many there were. */
size_t quicklist_remove(struct quicklist *list, struct element element, enum list_end from, size_t most);
/* One step, of one node. Returns whether more remain. */
bool quicklist_relocate(struct quicklist *list, struct relocation *relocation);

/* Walks from an index towards one end. The list must not change until quicklist_iterator_end. */
struct quicklist_iterator {
    const struct quicklist_node *node;
    const struct listpack *pack;
    struct listpack *expanded;
    size_t at;
    enum list_end towards;
};

struct quicklist_iterator quicklist_iterate(const struct quicklist *list, size_t index,
                                            enum list_end towards);
/* The same walk over a lone listpack. */
struct quicklist_iterator quicklist_iterate_pack(const struct listpack *pack, size_t index,
                                                 enum list_end towards);
void quicklist_iterator_end(struct quicklist_iterator *iterator);

/* Moves to the next node, if there is one. For a reader that takes a node's entries straight from `pack`. */
bool quicklist_iterator_advance(struct quicklist_iterator *iterator);

/* The element is valid until the next call. */
static inline bool quicklist_next(struct quicklist_iterator *iterator, struct element *element)
{
    bool forward = iterator->towards == END_TAIL;
    if (UNLIKELY(iterator->at == (forward ? listpack_end(iterator->pack) : LISTPACK_START)) &&
        !quicklist_iterator_advance(iterator))
        return false;

    if (forward) {
        *element = listpack_read(iterator->pack, &iterator->at);
    } else {
        iterator->at = listpack_previous(iterator->pack, iterator->at);
        *element = listpack_get(iterator->pack, iterator->at);
    }
    return true;
}
