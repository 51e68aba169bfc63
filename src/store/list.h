/* The list type: a listpack while it fits in one node of `list-max-listpack-size`, then a quicklist. It
 * converts back when it has shrunk to half a node. These functions change the value alone; the caller tells
 * the feed and deletes a list that is left empty. Indexes must be in range. */
#pragma once

#include "ds/quicklist.h"
#include "store/record.h"

/* Empty, and in no database yet. */
struct record *list_new(struct slice key, int64_t expiry);

/* The value in its encoding; the other of the two gives NULL. */
static inline const struct listpack *list_listpack(const struct record *list)
{
    return list->encoding == ENCODING_LISTPACK ? record_payload(list) : NULL;
}

static inline const struct quicklist *list_quicklist(const struct record *list)
{
    return list->encoding == ENCODING_QUICKLIST ? record_payload(list) : NULL;
}

size_t list_length(const struct record *list);
/* Walks from an index towards one end: see quicklist_next and quicklist_iterator_end. */
struct quicklist_iterator list_iterate(const struct record *list, size_t index, enum list_end towards);

/* Values must not point into the list, nor exceed QUICKLIST_LARGEST_ELEMENT. */
void list_push(struct record *list, enum list_end end, const struct slice *values, size_t count);
/* The value takes `index`, which may be the length. */
void list_insert(struct record *list, size_t index, struct slice value);
void list_replace(struct record *list, size_t index, struct slice value);
void list_delete(struct record *list, size_t index, size_t count);
/* Deletes the `most` equal elements nearest to one end. Returns how many there were. */
size_t list_remove(struct record *list, struct slice value, enum list_end from, size_t most);

/* For loading: fill the quicklist with quicklist_adopt and quicklist_push, then hand it over. It becomes a
 * listpack if it is small. */
struct quicklist *list_start_loading(void);
struct record *list_from_quicklist(struct slice key, struct quicklist *elements, int64_t expiry);
