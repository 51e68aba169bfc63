#include "store/stream.h"

#include "base/mem.h"
#include "store/stream_group.h"

struct stream *stream_new(void)
{
    return mem_zalloc(sizeof(struct stream));
}

void stream_free(struct stream *stream)
{
    radix_clear(&stream->nodes, stream_node_free);
    stream_groups_free(stream);
    mem_free(stream);
}

size_t stream_memory(const struct stream *stream)
{
    return mem_size(stream) + stream->nodes.memory + stream->node_memory + stream_groups_memory(stream);
}

size_t stream_free_effort(const struct stream *stream)
{
    const struct stream_group *sample = stream_group_next(stream, NULL);
    size_t per_group = sample ? 1 + sample->pending.count + sample->consumers.count : 0;
    return stream->nodes.count + stream->groups.count * per_group;
}

static size_t node_memory(const struct stream_node *node)
{
    return mem_size(node) + listpack_memory(node->pack);
}

static void link_tail(struct stream *stream, struct stream_node *node)
{
    radix_put(&stream->nodes, STREAM_KEY(node->base), node);
    stream->tail = node;
    stream->length += stream_node_live_count(node);
    stream->node_memory += node_memory(node);
}

static void remove_node(struct stream *stream, struct stream_node *node)
{
    radix_remove(&stream->nodes, STREAM_KEY(node->base));
    if (node == stream->tail)
        stream->tail = radix_last(&stream->nodes);
    stream->length -= stream_node_live_count(node);
    stream->node_memory -= node_memory(node);
    stream_node_free(node);
}

static struct stream_node *node_of_pack(struct stream_id base, struct listpack *pack)
{
    struct stream_node *node = mem_alloc(sizeof *node);
    *node = (struct stream_node){.base = base, .pack = pack};
    return node;
}

const struct stream_node *stream_node_next(const struct stream *stream, const struct stream_node *previous)
{
    if (!previous)
        return radix_first(&stream->nodes);
    return radix_seek(&stream->nodes, RADIX_ABOVE, STREAM_KEY(previous->base));
}

struct stream *stream_copy(const struct stream *stream)
{
    struct stream *copy = stream_new();
    for (const struct stream_node *node = NULL; (node = stream_node_next(stream, node));)
        link_tail(copy, node_of_pack(node->base, listpack_copy(node->pack)));
    copy->first_id = stream->first_id;
    copy->last_id = stream->last_id;
    copy->max_deleted_id = stream->max_deleted_id;
    copy->entries_added = stream->entries_added;
    stream_groups_copy(copy, stream);
    return copy;
}

bool stream_relocate(struct stream *stream, struct relocation *relocation)
{
    struct stream_id id = {relocation->position, relocation->subposition};
    struct stream_node *node = radix_seek(&stream->nodes, RADIX_AT_LEAST, STREAM_KEY(id));
    if (!node)
        return false;
    bool is_tail = node == stream->tail;
    node->pack = relocate_if(relocation->wanted, node->pack);
    node = relocate_if(relocation->wanted, node);
    radix_put(&stream->nodes, STREAM_KEY(node->base), node);
    radix_relocate(&stream->nodes, STREAM_KEY(node->base), relocation->wanted);
    if (is_tail) {
        stream->tail = node;
        return false;
    }
    id = node->base;
    stream_id_increment(&id);
    relocation->position = id.ms;
    relocation->subposition = id.seq;
    return true;
}

static bool is_full(const struct stream_node *node, size_t incoming_bytes, struct stream_node_limits limits)
{
    bool limited = limits.bytes > 0 && limits.bytes < LISTPACK_SAFE_BYTES;
    if (listpack_bytes(node->pack) + incoming_bytes >= (size_t)(limited ? limits.bytes : LISTPACK_SAFE_BYTES))
        return true;
    return limits.entries > 0 &&
           stream_node_live_count(node) + stream_node_deleted_count(node) >= (uint64_t)limits.entries;
}

void stream_append(struct stream *stream, struct stream_id id, const struct slice *pairs, size_t field_count,
                   struct stream_node_limits limits)
{
    size_t bytes = 0;
    for (size_t i = 0; i < 2 * field_count; i++)
        bytes += pairs[i].len;
    /* XSETID can move the last ID below a node that holds only deleted entries. */
    while (stream->tail && !stream_id_less(stream->tail->base, id))
        remove_node(stream, stream->tail);
    if (!stream->tail || is_full(stream->tail, bytes, limits))
        link_tail(stream, stream_node_new(id, pairs, field_count));

    stream->node_memory -= listpack_memory(stream->tail->pack);
    stream_node_append(stream->tail, id, pairs, field_count);
    stream->node_memory += listpack_memory(stream->tail->pack);
    if (stream->length++ == 0)
        stream->first_id = id;
    stream->last_id = id;
    stream->entries_added += stream->entries_added < INT64_MAX;
}

static void enter_node(struct stream_cursor *cursor, const struct stream_node *node)
{
    cursor->node = node;
    if (!node)
        return;
    size_t start = stream_node_start(node);
    size_t end = listpack_end(node->pack);
    cursor->at = cursor->backward ? end : start;
    cursor->stop = cursor->backward ? start : end;
}

static struct stream_node *node_for(const struct stream *stream, struct stream_id id)
{
    if (stream->tail && !stream_id_less(id, stream->tail->base))
        return stream->tail;
    return radix_seek(&stream->nodes, RADIX_AT_MOST, STREAM_KEY(id));
}

struct stream_cursor stream_walk(const struct stream *stream, struct stream_id low, struct stream_id high,
                                 bool backward)
{
    struct stream_cursor cursor = {.stream = stream, .low = low, .high = high, .backward = backward};
    const struct stream_node *node = node_for(stream, backward ? high : low);
    if (!stream_id_less(high, low))
        enter_node(&cursor, node || backward ? node : radix_first(&stream->nodes));
    return cursor;
}

bool stream_cursor_next(struct stream_cursor *cursor, struct stream_entry *entry)
{
    while (cursor->node) {
        if (cursor->at == cursor->stop) {
            enum radix_bound bound = cursor->backward ? RADIX_BELOW : RADIX_ABOVE;
            enter_node(cursor, radix_seek(&cursor->stream->nodes, bound, STREAM_KEY(cursor->node->base)));
            continue;
        }
        if (cursor->backward)
            stream_node_read_backward(cursor->node, &cursor->at, entry);
        else
            stream_node_read_forward(cursor->node, &cursor->at, entry);
        if (entry->deleted)
            continue;

        bool below = stream_id_less(entry->id, cursor->low);
        bool above = stream_id_less(cursor->high, entry->id);
        if (!below && !above)
            return true;
        if (cursor->backward ? below : above)
            cursor->node = NULL;
    }
    return false;
}

bool stream_find(const struct stream *stream, struct stream_id id, struct stream_entry *entry)
{
    struct stream_cursor cursor = stream_walk(stream, id, id, false);
    return stream_cursor_next(&cursor, entry);
}

bool stream_last_entry(const struct stream *stream, struct stream_entry *entry)
{
    struct stream_cursor cursor = stream_walk(stream, STREAM_ID_MIN, STREAM_ID_MAX, true);
    return stream_cursor_next(&cursor, entry);
}

static void refresh_first_id(struct stream *stream)
{
    struct stream_cursor cursor = stream_walk(stream, STREAM_ID_MIN, STREAM_ID_MAX, false);
    struct stream_entry first;
    stream->first_id = stream_cursor_next(&cursor, &first) ? first.id : STREAM_ID_MIN;
}

bool stream_delete(struct stream *stream, struct stream_id id)
{
    struct stream_entry entry;
    if (!stream_find(stream, id, &entry))
        return false;

    struct stream_node *node = node_for(stream, id);
    if (stream_node_live_count(node) == 1) {
        remove_node(stream, node);
    } else {
        stream->node_memory -= listpack_memory(node->pack);
        stream_node_mark_deleted(node, &entry);
        stream_node_count_deleted(node, 1);
        stream->node_memory += listpack_memory(node->pack);
        stream->length--;
    }
    if (stream_id_equal(id, stream->first_id))
        refresh_first_id(stream);
    if (stream_id_less(stream->max_deleted_id, id))
        stream->max_deleted_id = id;
    return true;
}

static bool trims_whole_node(const struct stream *stream, const struct stream_node *node,
                             const struct stream_trim *trim)
{
    if (stream->length > trim->max_length)
        return stream->length - stream_node_live_count(node) >= trim->max_length;
    if (stream_id_is_zero(trim->min_id))
        return false;
    size_t at = listpack_end(node->pack);
    struct stream_entry last;
    stream_node_read_backward(node, &at, &last);
    return stream_id_less(last.id, trim->min_id);
}

static void trim_within_node(struct stream *stream, struct stream_node *node, const struct stream_trim *trim)
{
    size_t marked = 0;
    stream->node_memory -= listpack_memory(node->pack);
    for (size_t at = stream_node_start(node); at < listpack_end(node->pack);) {
        struct stream_entry entry;
        stream_node_read_forward(node, &at, &entry);
        if (entry.deleted)
            continue;
        if (stream->length <= trim->max_length && !stream_id_less(entry.id, trim->min_id))
            break;
        stream_node_mark_deleted(node, &entry);
        stream->length--;
        marked++;
    }
    stream_node_count_deleted(node, marked);
    stream->node_memory += listpack_memory(node->pack);
}

uint64_t stream_trim(struct stream *stream, const struct stream_trim *trim)
{
    uint64_t old_length = stream->length;
    if (old_length <= trim->max_length && stream_id_is_zero(trim->min_id))
        return 0;

    struct stream_node *node;
    while ((node = radix_first(&stream->nodes)) && trims_whole_node(stream, node, trim)) {
        if (trim->limit && old_length - stream->length + stream_node_live_count(node) > trim->limit)
            break;
        remove_node(stream, node);
    }
    /* The first node can be left without a live entry, and the next may still have some to lose. */
    while (node && !trim->whole_nodes_only) {
        trim_within_node(stream, node, trim);
        if (stream_node_live_count(node))
            break;
        node = radix_seek(&stream->nodes, RADIX_ABOVE, STREAM_KEY(node->base));
    }
    if (stream->length != old_length)
        refresh_first_id(stream);
    return old_length - stream->length;
}

static bool follows_last_node(const struct stream *stream, struct stream_id base)
{
    if (!stream->tail)
        return true;
    if (!stream_id_less(stream->tail->base, base))
        return false;
    struct stream_cursor overlap = stream_walk(stream, base, STREAM_ID_MAX, false);
    struct stream_entry entry;
    return !stream_cursor_next(&overlap, &entry);
}

bool stream_load_node(struct stream *stream, struct slice key, struct slice listpack, struct error *error)
{
    if (key.len != STREAM_KEY_SIZE)
        return error_set(error, "a stream node's key has %zu bytes instead of 16", key.len);
    struct stream_id base = stream_id_from_key(key.data);
    if (!follows_last_node(stream, base))
        return error_set(error, "a stream has nodes out of order");
    struct listpack *pack = listpack_load(listpack);
    if (!pack)
        return error_set(error, "a stream node is not a valid listpack");

    struct stream_node *node = node_of_pack(base, pack);
    if (!stream_node_check(node, error)) {
        stream_node_free(node);
        return false;
    }
    link_tail(stream, node);
    return true;
}

bool stream_finish_load(struct stream *stream, enum stream_form form, uint64_t stated_length,
                        struct error *error)
{
    refresh_first_id(stream);
    if (form == STREAM_FORM_PLAIN) {
        stream->max_deleted_id = STREAM_ID_MIN;
        stream->entries_added = stream->length;
    }
    struct stream_entry last;
    if (stated_length != stream->length)
        return error_set(error, "a stream's length does not match its entries");
    if (stream_last_entry(stream, &last) && stream_id_less(stream->last_id, last.id))
        return error_set(error, "a stream has an entry above its last ID");
    if (stream->entries_added < stream->length || stream->entries_added > INT64_MAX)
        return error_set(error, "a stream's count of added entries is out of range");
    return stream_groups_finish_load(stream, form, error);
}
