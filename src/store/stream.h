/* The stream value: a radix tree of nodes (store/stream_node.h) and its consumer groups
 * (store/stream_group.h). Callers may read the fields of all of these.
 *
 * To save a stream, walk it with the `_next` functions, which start from NULL and end with NULL. To load
 * one, call stream_load_node in order, set the counters, create the groups, and call stream_finish_load. */
#pragma once

#include "ds/radix.h"
#include "store/stream_node.h"

struct stream {
    struct radix nodes;
    struct radix groups;
    struct stream_node *tail;
    size_t node_memory;
    uint64_t length;
    struct stream_id first_id; /* of the first live entry; zero without one */
    /* XSETID and loading set these three. */
    struct stream_id last_id;
    struct stream_id max_deleted_id;
    uint64_t entries_added;
};

/* The most that the fields and values of one entry may add up to. */
enum { STREAM_ENTRY_MAX_BYTES = 1 << 30 };

/* When a node counts as full. Zero is no limit. */
struct stream_node_limits {
    int64_t bytes;
    int64_t entries;
};

/* The stream-node-max-* options. */
extern struct stream_node_limits stream_node_limits;

struct stream *stream_new(void);
/* With the groups. */
struct stream *stream_copy(const struct stream *stream);
void stream_free(struct stream *stream);
size_t stream_memory(const struct stream *stream);
/* About the number of allocations. */
size_t stream_free_effort(const struct stream *stream);
/* One step, of one node. The groups stay where they are. Returns whether more remain. */
bool stream_relocate(struct stream *stream, struct relocation *relocation);

/* `id` is above last_id, and `pairs` alternates fields and values. */
void stream_append(struct stream *stream, struct stream_id id, const struct slice *pairs, size_t field_count,
                   struct stream_node_limits limits);
bool stream_find(const struct stream *stream, struct stream_id id, struct stream_entry *entry);
bool stream_last_entry(const struct stream *stream, struct stream_entry *entry);
/* Returns whether the entry existed. */
bool stream_delete(struct stream *stream, struct stream_id id);

/* Entries go while the stream is longer than `max_length` or they are below `min_id`. */
struct stream_trim {
    uint64_t max_length;
    struct stream_id min_id;
    bool whole_nodes_only;
    uint64_t limit; /* with whole nodes, the most entries to remove; zero is no limit */
};

/* Returns how many entries it removed. */
uint64_t stream_trim(struct stream *stream, const struct stream_trim *trim);

/* Walks the live entries between two IDs, inclusive. The entries must not change meanwhile. */
struct stream_cursor {
    const struct stream *stream;
    struct stream_id low;
    struct stream_id high;
    bool backward;
    const struct stream_node *node;
    size_t at;
    size_t stop;
};

struct stream_cursor stream_walk(const struct stream *stream, struct stream_id low, struct stream_id high,
                                 bool backward);
bool stream_cursor_next(struct stream_cursor *cursor, struct stream_entry *entry);

/* An RDB file stores a node as STREAM_KEY(node->base) and listpack_slice(node->pack). */
const struct stream_node *stream_node_next(const struct stream *stream, const struct stream_node *previous);
/* Checks an untrusted node in full and appends a copy. */
bool stream_load_node(struct stream *stream, struct slice key, struct slice listpack, struct error *error);

/* What the RDB value types 15, 19 and 21 hold. */
enum stream_form {
    STREAM_FORM_PLAIN,
    STREAM_FORM_COUNTERS,    /* adds first_id, max_deleted_id, entries_added and each group's entries_read */
    STREAM_FORM_ACTIVE_TIME, /* adds each consumer's active_ms */
};

/* Derives what the form lacks, and checks the whole. `length` and `first_id` come from the nodes: a loader
 * skips the stored first ID and passes the stored length. */
bool stream_finish_load(struct stream *stream, enum stream_form form, uint64_t stated_length,
                        struct error *error);
