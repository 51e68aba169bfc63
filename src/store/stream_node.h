/* A run of stream entries in one listpack, in Redis's layout:
 *
 *     live count | deleted count | field count | field ... | 0 | entry ...
 *
 * An entry is
 *
 *     flags | ms - base.ms | seq - base.seq | field count | field | value ... | element count
 *
 * Flag 1 marks a deleted entry. Flag 2 marks one with the fields of the header, which then stores only its
 * values. The last element counts those before it, for walking backwards. */
#pragma once

#include "base/error.h"
#include "ds/listpack.h"
#include "store/stream_id.h"

struct stream_node {
    struct stream_id base; /* no entry's ID is smaller */
    struct listpack *pack;
};

/* An entry as it lies in its node, valid until the stream changes. */
struct stream_entry {
    struct stream_id id;
    size_t field_count;
    /* Private. */
    const struct listpack *pack;
    size_t start;
    size_t field_at; /* 0 when the fields lie between the values */
    size_t value_at;
    bool deleted;
};

/* Yields the next of the entry's `field_count` pairs. */
static inline void stream_entry_read(struct stream_entry *entry, struct element *field, struct element *value)
{
    *field = listpack_read(entry->pack, entry->field_at ? &entry->field_at : &entry->value_at);
    *value = listpack_read(entry->pack, &entry->value_at);
}

/* The rest serves store/stream.c. `pairs` alternates fields and values. */

struct stream_node *stream_node_new(struct stream_id base, const struct slice *pairs, size_t field_count);
void stream_node_free(void *node);
void stream_node_append(struct stream_node *node, struct stream_id id, const struct slice *pairs,
                        size_t field_count);

size_t stream_node_live_count(const struct stream_node *node);
size_t stream_node_deleted_count(const struct stream_node *node);

/* The position of the first entry. The one after the last is listpack_end. */
size_t stream_node_start(const struct stream_node *node);
/* These read the entry after or before `*at`, deleted or not, and move `*at` across it. */
void stream_node_read_forward(const struct stream_node *node, size_t *at, struct stream_entry *entry);
void stream_node_read_backward(const struct stream_node *node, size_t *at, struct stream_entry *entry);

/* Marking keeps positions valid. Counting, which must follow, does not. */
void stream_node_mark_deleted(struct stream_node *node, const struct stream_entry *entry);
void stream_node_count_deleted(struct stream_node *node, size_t marked);

/* Checks that a well-formed but untrusted listpack has the layout above, with rising IDs. */
bool stream_node_check(const struct stream_node *node, struct error *error);
