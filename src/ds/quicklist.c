#include "ds/quicklist.h"

#include "base/lzf.h"
#include "base/mem.h"

enum {
    SMALLEST_NODE_LIMIT = 4096,
    COUNTED_NODE_LIMIT = 8192,
    /* Redis's allowance per entry. Using it puts node boundaries, and so OBJECT ENCODING, where Redis has
       them. */
    ENTRY_ALLOWANCE = 8,
    SMALLEST_COMPRESSED = 48,
    SMALLEST_SAVING = 8,
};

struct quicklist_limits quicklist_limits(int64_t fill)
{
    if (fill >= 0)
        return (struct quicklist_limits){COUNTED_NODE_LIMIT, fill ? (size_t)fill : 1};
    return (struct quicklist_limits){(size_t)SMALLEST_NODE_LIMIT << (fill < -5 ? 4 : -fill - 1), SIZE_MAX};
}

static struct quicklist_node *end_node(const struct quicklist *list, enum list_end end)
{
    return quicklist_node_of(end == END_HEAD ? list->nodes.head : list->nodes.tail);
}

static struct quicklist_node *neighbour(const struct quicklist_node *node, enum list_end towards)
{
    return quicklist_node_of(towards == END_HEAD ? node->link.previous : node->link.next);
}

static enum list_end opposite(enum list_end end)
{
    return end == END_HEAD ? END_TAIL : END_HEAD;
}

/* The node that holds `*index`, which becomes the index within that node. */
static struct quicklist_node *locate(const struct quicklist *list, size_t *index)
{
    ASSERT(*index < list->count);
    if (*index < list->count / 2) {
        struct quicklist_node *node = end_node(list, END_HEAD);
        for (; *index >= node->count; node = neighbour(node, END_TAIL))
            *index -= node->count;
        return node;
    }
    size_t from_tail = list->count - *index;
    struct quicklist_node *node = end_node(list, END_TAIL);
    for (; from_tail > node->count; node = neighbour(node, END_HEAD))
        from_tail -= node->count;
    *index = node->count - from_tail;
    return node;
}

static char *allocation_of(const struct quicklist_node *node)
{
    return (char *)node->data - node->slack;
}

/* Copies an uncompressed node's listpack to a new allocation. */
static void set_slack(struct quicklist_node *node, size_t slack)
{
    char *pack = memcpy((char *)mem_alloc(slack + node->bytes) + slack, node->data, node->bytes);
    mem_free(allocation_of(node));
    node->data = pack;
    node->slack = (uint16_t)slack;
}

/* Compression */

struct listpack *quicklist_node_expand(const struct quicklist_node *node)
{
    if (!node->compressed_bytes)
        return listpack_copy(node->data);
    void *pack = mem_alloc(node->bytes);
    ASSERT(lzf_decompress((struct slice){node->data, node->compressed_bytes}, pack, node->bytes));
    return pack;
}

/* Makes the node a plain listpack that may be changed, and returns that. */
static struct listpack *open_node(struct quicklist_node *node)
{
    if (UNLIKELY(node->slack))
        set_slack(node, 0);
    if (UNLIKELY(node->compressed_bytes)) {
        struct listpack *pack = quicklist_node_expand(node);
        mem_free(node->data);
        node->data = pack;
        node->compressed_bytes = 0;
    }
    return node->data;
}

static void compress_node(struct quicklist_node *node)
{
    if (node->compressed_bytes || node->incompressible || node->bytes < SMALLEST_COMPRESSED)
        return;
    size_t capacity = node->bytes - SMALLEST_SAVING;
    void *scratch = mem_alloc(capacity);
    size_t size = lzf_compress(listpack_slice(node->data), scratch, capacity);
    if (size) {
        listpack_free(node->data);
        node->data = memcpy(mem_alloc(size), scratch, size);
        node->compressed_bytes = (uint32_t)size;
    }
    node->incompressible = !size;
    mem_free(scratch);
}

/* The node `steps` away, or NULL. */
static struct quicklist_node *walk(struct quicklist_node *node, enum list_end towards, size_t steps)
{
    for (; node && steps > 0; steps--)
        node = neighbour(node, towards);
    return node;
}

static bool has_inner_nodes(const struct quicklist *list)
{
    return list->compress_depth && list->nodes.length > 2 * (uint64_t)list->compress_depth;
}

/* Compresses the node if its place calls for that. */
static void close_node(const struct quicklist *list, struct quicklist_node *node)
{
    if (UNLIKELY(has_inner_nodes(list)) && walk(node, END_HEAD, list->compress_depth) &&
        walk(node, END_TAIL, list->compress_depth))
        compress_node(node);
}

/* Nodes */

/* Gives an open node its changed listpack. */
static void update_node(struct quicklist *list, struct quicklist_node *node, struct listpack *pack)
{
    size_t count = listpack_count(pack);
    list->count = list->count - node->count + count;
    node->data = pack;
    node->bytes = (uint32_t)listpack_bytes(pack);
    node->count = (uint32_t)count;
    node->incompressible = false;
    close_node(list, node);
}

/* Adds a node before `next`, or at the tail if that is NULL. Other nodes may get compressed. */
static struct quicklist_node *add_node(struct quicklist *list, struct quicklist_node *next,
                                       struct listpack *pack)
{
    if (next && next->slack)
        set_slack(next, 0);
    struct quicklist_node *node = mem_zalloc(sizeof *node);
    list_link_before(&list->nodes, next ? &next->link : NULL, &node->link);
    update_node(list, node, pack);
    if (has_inner_nodes(list)) {
        compress_node(walk(end_node(list, END_HEAD), END_TAIL, list->compress_depth));
        compress_node(walk(end_node(list, END_TAIL), END_HEAD, list->compress_depth));
    }
    return node;
}

static void drop_node(struct quicklist *list, struct quicklist_node *node)
{
    bool had_inner_nodes = has_inner_nodes(list);
    if (list->next_to_relocate == node)
        list->next_to_relocate = neighbour(node, END_TAIL);
    list->count -= node->count;
    list_unlink(&list->nodes, &node->link);
    mem_free(allocation_of(node));
    mem_free(node);
    if (had_inner_nodes) {
        open_node(walk(end_node(list, END_HEAD), END_TAIL, list->compress_depth - 1));
        open_node(walk(end_node(list, END_TAIL), END_HEAD, list->compress_depth - 1));
    }
}

static bool within_limits(const struct quicklist *list, size_t bytes, size_t count)
{
    struct quicklist_limits limits = quicklist_limits(list->fill);
    return bytes <= limits.bytes && count <= limits.count;
}

static size_t allowance_for(struct element element)
{
    return (element_is_integer(element) ? NUMBER_TEXT_SIZE : element.len) + ENTRY_ALLOWANCE;
}

static bool has_room(const struct quicklist *list, const struct quicklist_node *node, struct element element)
{
    return node && within_limits(list, node->bytes + allowance_for(element), node->count + 1);
}

/* Moves the next node's elements into this one, if they fit. Accepts NULL. */
static bool absorb_next(struct quicklist *list, struct quicklist_node *node)
{
    struct quicklist_node *next = node ? neighbour(node, END_TAIL) : NULL;
    if (!next || !within_limits(list, (size_t)node->bytes + next->bytes - LISTPACK_EMPTY_BYTES,
                                (size_t)node->count + next->count))
        return false;
    const struct listpack *tail = open_node(next);
    update_node(list, node, listpack_append_range(open_node(node), tail, LISTPACK_START, listpack_end(tail)));
    drop_node(list, next);
    return true;
}

/* Moves the elements from `index` on to a new node, and returns that. */
static struct quicklist_node *split_node(struct quicklist *list, struct quicklist_node *node, size_t index)
{
    struct listpack *pack = open_node(node);
    size_t at = listpack_seek(pack, index);
    struct listpack *rest = listpack_append_range(listpack_new(), pack, at, listpack_end(pack));
    update_node(list, node, listpack_delete(pack, at, node->count - index));
    return add_node(list, neighbour(node, END_TAIL), rest);
}

/* Whole lists */

struct quicklist *quicklist_new(int32_t fill, uint32_t compress_depth)
{
    struct quicklist *list = mem_alloc(sizeof *list);
    *list = (struct quicklist){.fill = fill, .compress_depth = compress_depth};
    return list;
}

struct quicklist *quicklist_copy(const struct quicklist *list)
{
    struct quicklist *copy = quicklist_new(list->fill, list->compress_depth);
    LIST_FOR_EACH (link, &list->nodes) {
        const struct quicklist_node *node = quicklist_node_of(link);
        size_t size = node->compressed_bytes ? node->compressed_bytes : node->bytes;
        struct quicklist_node *twin = mem_alloc(sizeof *twin);
        *twin = *node;
        twin->slack = 0;
        twin->data = memcpy(mem_alloc(size), node->data, size);
        list_link_tail(&copy->nodes, &twin->link);
    }
    copy->count = list->count;
    return copy;
}

void quicklist_free(struct quicklist *list)
{
    LIST_FOR_EACH (link, &list->nodes) {
        struct quicklist_node *node = quicklist_node_of(link);
        mem_free(allocation_of(node));
        mem_free(node);
    }
    mem_free(list);
}

size_t quicklist_memory(const struct quicklist *list, size_t samples)
{
    size_t bytes = 0, seen = 0;
    for (const struct quicklist_node *node = end_node(list, END_HEAD); node && (!samples || seen < samples);
         node = neighbour(node, END_TAIL), seen++)
        bytes += mem_size(node) + mem_size(allocation_of(node));
    if (seen && seen < list->nodes.length)
        bytes = bytes / seen * list->nodes.length;
    return mem_size(list) + bytes;
}

void quicklist_adopt(struct quicklist *list, struct listpack *pack)
{
    if (listpack_bytes(pack) == LISTPACK_EMPTY_BYTES)
        listpack_free(pack);
    else
        add_node(list, NULL, pack);
}

struct listpack *quicklist_dissolve(struct quicklist *list)
{
    ASSERT(list->nodes.length <= 1);
    struct quicklist_node *node = end_node(list, END_HEAD);
    struct listpack *pack = node ? open_node(node) : listpack_new();
    mem_free(node);
    mem_free(list);
    return pack;
}

/* Changes */

/* A lone node is changed at both ends, and would only gain and lose its slack by turns. */
static bool may_have_slack(const struct quicklist_node *node)
{
    return !node->link.previous && node->link.next && node->bytes + node->slack <= UINT16_MAX + 1;
}

static void push_into_slack(struct quicklist *list, struct quicklist_node *node, struct element element)
{
    size_t needed = listpack_entry_bytes(element);
    if (node->slack < needed)
        set_slack(node, MIN(needed + node->bytes, quicklist_limits(list->fill).bytes - node->bytes));
    node->slack = (uint16_t)(node->slack - needed);
    update_node(list, node, listpack_grow_front(node->data, element));
}

static void pop_into_slack(struct quicklist *list, struct quicklist_node *node, size_t count)
{
    struct listpack *pack = listpack_drop_front(node->data, count);
    node->slack = (uint16_t)(node->slack + node->bytes - listpack_bytes(pack));
    update_node(list, node, pack);
}

/* The node has room for the element. */
static void push_on_node(struct quicklist *list, struct quicklist_node *node, enum list_end end,
                         struct element element)
{
    if (end == END_HEAD && may_have_slack(node)) {
        push_into_slack(list, node, element);
        return;
    }
    struct listpack *pack = open_node(node);
    size_t at = end == END_HEAD ? LISTPACK_START : listpack_end(pack);
    update_node(list, node, listpack_insert(pack, at, element));
}

/* Puts the element between two adjacent nodes, either of which may be NULL. */
static void insert_between(struct quicklist *list, struct quicklist_node *before,
                           struct quicklist_node *after, struct element element)
{
    if (has_room(list, before, element))
        push_on_node(list, before, END_TAIL, element);
    else if (has_room(list, after, element))
        push_on_node(list, after, END_HEAD, element);
    else
        add_node(list, after, listpack_append(listpack_new(), element));
}

void quicklist_push(struct quicklist *list, enum list_end end, struct element element)
{
    struct quicklist_node *node = end_node(list, end);
    if (has_room(list, node, element))
        push_on_node(list, node, end, element);
    else
        add_node(list, end == END_HEAD ? node : NULL, listpack_append(listpack_new(), element));
}

void quicklist_insert(struct quicklist *list, size_t index, struct element element)
{
    if (index == list->count) {
        quicklist_push(list, END_TAIL, element);
        return;
    }
    struct quicklist_node *node = locate(list, &index);
    if (has_room(list, node, element)) {
        struct listpack *pack = open_node(node);
        update_node(list, node, listpack_insert(pack, listpack_seek(pack, index), element));
    } else if (index == 0) {
        insert_between(list, neighbour(node, END_HEAD), node, element);
    } else {
        struct quicklist_node *rest = split_node(list, node, index);
        insert_between(list, node, rest, element);
        absorb_next(list, rest);
        absorb_next(list, neighbour(node, END_HEAD));
    }
}

void quicklist_replace(struct quicklist *list, size_t index, struct element element)
{
    size_t inner_index = index;
    struct quicklist_node *node = locate(list, &inner_index);
    struct listpack *pack = open_node(node);
    size_t at = listpack_seek(pack, inner_index);
    size_t bytes = node->bytes - (listpack_next(pack, at) - at) + listpack_entry_bytes(element);
    if (node->count == 1 || bytes <= node->bytes || within_limits(list, bytes, node->count)) {
        update_node(list, node, listpack_replace(pack, at, element));
    } else {
        update_node(list, node, listpack_delete(pack, at, 1));
        quicklist_insert(list, index, element);
    }
}

void quicklist_delete(struct quicklist *list, size_t index, size_t count)
{
    if (count == 0)
        return;
    ASSERT(count <= list->count && index <= list->count - count);
    for (struct quicklist_node *node = locate(list, &index), *next; count > 0; node = next, index = 0) {
        next = neighbour(node, END_TAIL);
        size_t here = MIN(count, node->count - index);
        count -= here;
        if (here == node->count) {
            drop_node(list, node);
        } else if (index == 0 && may_have_slack(node)) {
            pop_into_slack(list, node, here);
        } else {
            struct listpack *pack = open_node(node);
            update_node(list, node, listpack_delete(pack, listpack_seek(pack, index), here));
        }
    }
}

/* Returns how many elements went. The node goes too if it empties, or fits into the one visited before it. */
static size_t remove_from_node(struct quicklist *list, struct quicklist_node *node, struct element element,
                               enum list_end from, size_t most)
{
    struct listpack *pack = node->compressed_bytes ? quicklist_node_expand(node) : open_node(node);
    size_t removed = listpack_remove(&pack, element, from == END_TAIL, most);
    if (node->compressed_bytes) {
        mem_free(removed ? node->data : pack);
        node->compressed_bytes = removed ? 0 : node->compressed_bytes;
    }
    if (!removed)
        return 0;

    update_node(list, node, pack);
    if (node->count == 0)
        drop_node(list, node);
    else
        absorb_next(list, from == END_HEAD ? neighbour(node, END_HEAD) : node);
    return removed;
}

size_t quicklist_remove(struct quicklist *list, struct element element, enum list_end from, size_t most)
{
    size_t removed = 0;
    for (struct quicklist_node *node = end_node(list, from), *next; node && removed < most; node = next) {
        next = neighbour(node, opposite(from));
        removed += remove_from_node(list, node, element, from, most - removed);
    }
    return removed;
}

bool quicklist_relocate(struct quicklist *list, struct relocation *relocation)
{
    struct quicklist_node *node = relocation->position++ ? list->next_to_relocate : end_node(list, END_HEAD);
    if (!node)
        return false;
    node->data = (char *)relocate_if(relocation->wanted, allocation_of(node)) + node->slack;

    struct list_link *next = node->link.next;
    list_unlink(&list->nodes, &node->link);
    node = relocate_if(relocation->wanted, node);
    list_link_before(&list->nodes, next, &node->link);
    list->next_to_relocate = quicklist_node_of(next);
    return next != NULL;
}

/* Iterators */

static void enter_node(struct quicklist_iterator *iterator, const struct quicklist_node *node)
{
    listpack_free(iterator->expanded);
    iterator->expanded = node->compressed_bytes ? quicklist_node_expand(node) : NULL;
    iterator->pack = iterator->expanded ? iterator->expanded : node->data;
    iterator->node = node;
}

/* Walking towards the head, an iterator stands just past the element that it yields next. */
static void seek_within(struct quicklist_iterator *iterator, size_t index)
{
    iterator->at = listpack_seek(iterator->pack, index + (iterator->towards == END_HEAD));
}

struct quicklist_iterator quicklist_iterate(const struct quicklist *list, size_t index, enum list_end towards)
{
    struct quicklist_iterator iterator = {.towards = towards};
    enter_node(&iterator, locate(list, &index));
    seek_within(&iterator, index);
    return iterator;
}

struct quicklist_iterator quicklist_iterate_pack(const struct listpack *pack, size_t index,
                                                 enum list_end towards)
{
    struct quicklist_iterator iterator = {.pack = pack, .towards = towards};
    seek_within(&iterator, index);
    return iterator;
}

bool quicklist_iterator_advance(struct quicklist_iterator *iterator)
{
    const struct quicklist_node *next = iterator->node ? neighbour(iterator->node, iterator->towards) : NULL;
    if (!next)
        return false;
    enter_node(iterator, next);
    iterator->at = iterator->towards == END_TAIL ? LISTPACK_START : listpack_end(iterator->pack);
    return true;
}

void quicklist_iterator_end(struct quicklist_iterator *iterator)
{
    listpack_free(iterator->expanded);
    iterator->expanded = NULL;
}
