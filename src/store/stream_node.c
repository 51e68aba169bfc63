#include "store/stream_node.h"

#include "base/mem.h"

enum { FLAG_DELETED = 1, FLAG_SHARED_FIELDS = 2 };

/* Elements are added to a pack in batches, which saves resizing it for each. */
struct batch {
    struct listpack *pack;
    size_t count;
    struct element elements[48];
};

static struct listpack *batch_flush(struct batch *batch)
{
    batch->pack = listpack_splice(batch->pack, listpack_end(batch->pack), 0, batch->elements, batch->count);
    batch->count = 0;
    return batch->pack;
}

static void batch_begin(struct batch *batch, struct listpack *pack)
{
    batch->pack = pack;
    batch->count = 0;
}

static void batch_add(struct batch *batch, struct element element)
{
    if (batch->count == COUNT_OF(batch->elements))
        batch_flush(batch);
    batch->elements[batch->count++] = element;
}

static struct element number_element(uint64_t number)
{
    return element_of_integer((int64_t)number);
}

static uint64_t read_number(const struct listpack *pack, size_t *at)
{
    return (uint64_t)listpack_read(pack, at).integer;
}

/* Returns the position of the header's first field. */
static size_t header_fields(const struct listpack *pack, size_t *count)
{
    size_t at = LISTPACK_START;
    read_number(pack, &at);
    read_number(pack, &at);
    *count = (size_t)read_number(pack, &at);
    return at;
}

static uint64_t entry_element_count(bool shared, uint64_t field_count)
{
    return shared ? 3 + field_count : 4 + 2 * field_count;
}

struct stream_node *stream_node_new(struct stream_id base, const struct slice *pairs, size_t field_count)
{
    struct batch batch;
    batch_begin(&batch, listpack_new());
    batch_add(&batch, number_element(0));
    batch_add(&batch, number_element(0));
    batch_add(&batch, number_element(field_count));
    for (size_t i = 0; i < field_count; i++)
        batch_add(&batch, element_of_text(pairs[2 * i]));
    batch_add(&batch, number_element(0));

    struct stream_node *node = mem_alloc(sizeof *node);
    *node = (struct stream_node){.base = base, .pack = batch_flush(&batch)};
    return node;
}

void stream_node_free(void *node)
{
    listpack_free(((struct stream_node *)node)->pack);
    mem_free(node);
}

static bool has_header_fields(const struct listpack *pack, const struct slice *pairs, size_t field_count)
{
    size_t header_count;
    size_t at = header_fields(pack, &header_count);
    if (header_count != field_count)
        return false;
    for (size_t i = 0; i < field_count; i++)
        if (!element_equal(listpack_read(pack, &at), element_of_text(pairs[2 * i])))
            return false;
    return true;
}

void stream_node_append(struct stream_node *node, struct stream_id id, const struct slice *pairs,
                        size_t field_count)
{
    bool shared = has_header_fields(node->pack, pairs, field_count);
    struct batch batch;
    batch_begin(&batch, listpack_replace(node->pack, LISTPACK_START,
                                         number_element(stream_node_live_count(node) + 1)));
    batch_add(&batch, number_element(shared ? FLAG_SHARED_FIELDS : 0));
    batch_add(&batch, number_element(id.ms - node->base.ms));
    batch_add(&batch, number_element(id.seq - node->base.seq));
    if (!shared)
        batch_add(&batch, number_element(field_count));
    for (size_t i = 0; i < field_count; i++) {
        if (!shared)
            batch_add(&batch, element_of_text(pairs[2 * i]));
        batch_add(&batch, element_of_text(pairs[2 * i + 1]));
    }
    batch_add(&batch, number_element(entry_element_count(shared, field_count)));
    node->pack = batch_flush(&batch);
}

size_t stream_node_live_count(const struct stream_node *node)
{
    size_t at = LISTPACK_START;
    return (size_t)read_number(node->pack, &at);
}

size_t stream_node_deleted_count(const struct stream_node *node)
{
    size_t at = LISTPACK_START;
    read_number(node->pack, &at);
    return (size_t)read_number(node->pack, &at);
}

size_t stream_node_start(const struct stream_node *node)
{
    size_t field_count;
    size_t at = header_fields(node->pack, &field_count);
    return listpack_skip(node->pack, at, field_count + 1);
}

static void read_entry(const struct stream_node *node, size_t at, struct stream_entry *entry)
{
    const struct listpack *pack = node->pack;
    *entry = (struct stream_entry){.pack = pack, .start = at};
    uint64_t flags = read_number(pack, &at);
    entry->deleted = flags & FLAG_DELETED;
    entry->id.ms = node->base.ms + read_number(pack, &at);
    entry->id.seq = node->base.seq + read_number(pack, &at);
    if (flags & FLAG_SHARED_FIELDS)
        entry->field_at = header_fields(pack, &entry->field_count);
    else
        entry->field_count = (size_t)read_number(pack, &at);
    entry->value_at = at;
}

void stream_node_read_forward(const struct stream_node *node, size_t *at, struct stream_entry *entry)
{
    read_entry(node, *at, entry);
    *at = listpack_skip(node->pack, entry->value_at, entry->field_count * (entry->field_at ? 1 : 2) + 1);
}

void stream_node_read_backward(const struct stream_node *node, size_t *at, struct stream_entry *entry)
{
    *at = listpack_previous(node->pack, *at);
    for (int64_t left = listpack_get(node->pack, *at).integer; left > 0; left--)
        *at = listpack_previous(node->pack, *at);
    read_entry(node, *at, entry);
}

void stream_node_mark_deleted(struct stream_node *node, const struct stream_entry *entry)
{
    uint64_t flags = FLAG_DELETED | (entry->field_at ? FLAG_SHARED_FIELDS : 0);
    node->pack = listpack_replace(node->pack, entry->start, number_element(flags));
}

void stream_node_count_deleted(struct stream_node *node, size_t marked)
{
    const struct element counts[] = {number_element(stream_node_live_count(node) - marked),
                                     number_element(stream_node_deleted_count(node) + marked)};
    node->pack = listpack_splice(node->pack, LISTPACK_START, 2, counts, 2);
}

/* Reads an untrusted node. After a fault it yields zeros. */
struct checker {
    const struct listpack *pack;
    size_t at;
    bool faulty;
};

static bool checker_has_more(const struct checker *checker)
{
    return !checker->faulty && checker->at < listpack_end(checker->pack);
}

static uint64_t checked_number(struct checker *checker)
{
    if (checker_has_more(checker)) {
        struct element element = listpack_read(checker->pack, &checker->at);
        if (element_is_integer(element))
            return (uint64_t)element.integer;
    }
    checker->faulty = true;
    return 0;
}

static void checked_skip(struct checker *checker, uint64_t count)
{
    for (; count && checker_has_more(checker); count--)
        checker->at = listpack_next(checker->pack, checker->at);
    checker->faulty |= count > 0;
}

static void check_entry_shape(struct checker *checker, uint64_t header_field_count)
{
    size_t start = checker->at;
    uint64_t flags = checked_number(checker);
    /* Flags in a longer form would shift the entries behind them when they are rewritten. */
    checker->faulty |= flags > (FLAG_DELETED | FLAG_SHARED_FIELDS) || checker->at != start + 2;
    checked_number(checker);
    checked_number(checker);

    bool shared = flags & FLAG_SHARED_FIELDS;
    uint64_t field_count = shared ? header_field_count : checked_number(checker);
    checked_skip(checker, field_count);
    if (!shared)
        checked_skip(checker, field_count);
    bool counted_right = checked_number(checker) == entry_element_count(shared, field_count);
    checker->faulty |= !counted_right;
}

bool stream_node_check(const struct stream_node *node, struct error *error)
{
    struct checker checker = {.pack = node->pack, .at = LISTPACK_START};
    uint64_t stated_live = checked_number(&checker);
    uint64_t stated_deleted = checked_number(&checker);
    uint64_t field_count = checked_number(&checker);
    checked_skip(&checker, field_count);
    if (checked_number(&checker) != 0 || !checker_has_more(&checker))
        return error_set(error, "a stream node has a malformed header or no entry");

    /* XSETID can move the last ID below a deleted entry, so only live entries bound the later ones. */
    struct stream_id last_live = STREAM_ID_MIN;
    uint64_t live = 0;
    uint64_t deleted = 0;
    while (checker_has_more(&checker)) {
        size_t start = checker.at;
        check_entry_shape(&checker, field_count);
        if (checker.faulty)
            return error_set(error, "a stream node has a malformed entry");
        struct stream_entry entry;
        read_entry(node, start, &entry);
        if (stream_id_less(entry.id, node->base) || (live && !stream_id_less(last_live, entry.id)))
            return error_set(error, "a stream node has entries out of order");
        deleted += entry.deleted;
        live += !entry.deleted;
        last_live = entry.deleted ? last_live : entry.id;
    }
    if (live != stated_live || deleted != stated_deleted)
        return error_set(error, "a stream node's counts do not match its entries");
    return true;
}
