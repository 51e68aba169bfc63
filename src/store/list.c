#include "store/list.h"

#include "config/option.h"
#include "service/module.h"
#include "store/value.h"

static int64_t node_fill, compress_depth;

struct record *list_new(struct slice key, int64_t expiry)
{
    return record_new(key, TYPE_LIST, ENCODING_LISTPACK, listpack_new(), expiry);
}

size_t list_length(const struct record *list)
{
    if (list->encoding == ENCODING_LISTPACK)
        return listpack_count(record_payload(list));
    const struct quicklist *nodes = record_payload(list);
    return nodes->count;
}

struct quicklist_iterator list_iterate(const struct record *list, size_t index, enum list_end towards)
{
    if (list->encoding == ENCODING_LISTPACK)
        return quicklist_iterate_pack(record_payload(list), index, towards);
    return quicklist_iterate(record_payload(list), index, towards);
}

struct quicklist *list_start_loading(void)
{
    return quicklist_new((int32_t)node_fill, (uint32_t)compress_depth);
}

static void set_listpack(struct record *list, struct listpack *pack)
{
    record_set_payload(list, ENCODING_LISTPACK, pack);
}

/* Converts a listpack that these values would overfill. Returns the listpack, or NULL for a quicklist. */
static struct listpack *make_room(struct record *list, const struct slice *values, size_t count)
{
    if (list->encoding != ENCODING_LISTPACK)
        return NULL;
    struct listpack *pack = record_payload(list);
    size_t bytes = listpack_bytes(pack);
    for (size_t i = 0; i < count; i++)
        bytes += values[i].len;
    struct quicklist_limits limits = quicklist_limits(node_fill);
    if (bytes <= limits.bytes && listpack_count(pack) + count <= limits.count)
        return pack;

    struct quicklist *nodes = list_start_loading();
    quicklist_adopt(nodes, pack);
    record_set_payload(list, ENCODING_QUICKLIST, nodes);
    return NULL;
}

/* Converts a quicklist whose only node is within the limit divided by `share`. */
static void compact(struct record *list, size_t share)
{
    struct quicklist *nodes = record_payload(list);
    if (nodes->nodes.length != 1)
        return;
    const struct quicklist_node *node = quicklist_node_of(nodes->nodes.head);
    struct quicklist_limits limits = quicklist_limits(node_fill);
    if (node->bytes <= limits.bytes / (node_fill < 0 ? share : 1) && node->count <= limits.count / share)
        set_listpack(list, quicklist_dissolve(nodes));
}

/* Waiting for half keeps a list near the limit from converting back and forth. */
static void compact_after_shrinking(struct record *list)
{
    compact(list, 2);
}

struct record *list_from_quicklist(struct slice key, struct quicklist *elements, int64_t expiry)
{
    struct record *list = record_new(key, TYPE_LIST, ENCODING_QUICKLIST, elements, expiry);
    compact(list, 1);
    return list;
}

void list_push(struct record *list, enum list_end end, const struct slice *values, size_t count)
{
    struct listpack *pack = make_room(list, values, count);
    for (size_t i = 0; i < count; i++) {
        struct element element = element_of_text(values[i]);
        if (pack)
            pack = listpack_insert(pack, end == END_HEAD ? LISTPACK_START : listpack_end(pack), element);
        else
            quicklist_push(record_payload(list), end, element);
    }
    if (pack)
        set_listpack(list, pack);
}

void list_insert(struct record *list, size_t index, struct slice value)
{
    struct listpack *pack = make_room(list, &value, 1);
    if (pack)
        set_listpack(list, listpack_insert(pack, listpack_seek(pack, index), element_of_text(value)));
    else
        quicklist_insert(record_payload(list), index, element_of_text(value));
}

void list_replace(struct record *list, size_t index, struct slice value)
{
    struct listpack *pack = make_room(list, &value, 1);
    if (pack) {
        set_listpack(list, listpack_replace(pack, listpack_seek(pack, index), element_of_text(value)));
        return;
    }
    quicklist_replace(record_payload(list), index, element_of_text(value));
    compact_after_shrinking(list);
}

void list_delete(struct record *list, size_t index, size_t count)
{
    if (list->encoding == ENCODING_LISTPACK) {
        struct listpack *pack = record_payload(list);
        set_listpack(list, listpack_delete(pack, listpack_seek(pack, index), count));
        return;
    }
    quicklist_delete(record_payload(list), index, count);
    compact_after_shrinking(list);
}

size_t list_remove(struct record *list, struct slice value, enum list_end from, size_t most)
{
    size_t removed;
    if (list->encoding == ENCODING_LISTPACK) {
        struct listpack *pack = record_payload(list);
        removed = listpack_remove(&pack, element_of_text(value), from == END_TAIL, most);
        set_listpack(list, pack);
    } else {
        removed = quicklist_remove(record_payload(list), element_of_text(value), from, most);
        if (removed)
            compact_after_shrinking(list);
    }
    return removed;
}

static void free_payload(struct record *list)
{
    if (list->encoding == ENCODING_LISTPACK)
        listpack_free(record_payload(list));
    else
        quicklist_free(record_payload(list));
}

static void *copy_payload(const struct record *list)
{
    if (list->encoding == ENCODING_LISTPACK)
        return listpack_copy(record_payload(list));
    return quicklist_copy(record_payload(list));
}

static size_t allocations(const struct record *list)
{
    const struct quicklist *nodes = list_quicklist(list);
    return nodes ? nodes->nodes.length : 1;
}

static size_t memory(const struct record *list, size_t samples)
{
    if (list->encoding == ENCODING_LISTPACK)
        return listpack_memory(record_payload(list));
    return quicklist_memory(record_payload(list), samples);
}

static bool relocate_parts(struct record *list, struct relocation *relocation)
{
    return list->encoding == ENCODING_QUICKLIST && quicklist_relocate(record_payload(list), relocation);
}

static void setup(void)
{
    static const struct value_ops ops = {.free_payload = free_payload,
                                         .copy_payload = copy_payload,
                                         .length = list_length,
                                         .allocations = allocations,
                                         .memory = memory,
                                         .relocate_parts = relocate_parts};
    value_register(TYPE_LIST, &ops);
}

static const struct option options[] = {
    {"list-max-listpack-size", "list-max-ziplist-size", OPTION_INTEGER, .initial = "-2", .number = &node_fill,
     .min = INT32_MIN, .max = INT32_MAX,
     .help = "The size of a list's nodes: so many elements in at most 8 KB, or -1 to -5 for 4, 8, 16, 32 or "
             "64 KB."},
    {"list-compress-depth", NULL, OPTION_INTEGER, .initial = "0", .number = &compress_depth, .max = INT32_MAX,
     .help = "Compresses all but this many nodes at each end of new long lists; 0 compresses none."},
    {0},
};

MODULE(list_type, .daemons = DAEMON_SERVER, .stage = STAGE_STORE, .options = options, .setup = setup)
