/* A sequence of strings and integers in one allocation, in Redis's byte layout.
 *
 *     total bytes (32 bits) | count (16 bits, 65535 = unknown) | entry ... | 0xff
 *
 * An entry is a head, any string bytes, and the size of those two written backwards in groups of 7 bits, so
 * the pack can be walked both ways and a change never touches the neighbours. Numbers are little-endian.
 *
 *     0xxxxxxx            integer of 7 bits       0xf0 + 32 bits   string
 *     10xxxxxx            string, 6-bit length    0xf1 ... 0xf4    integer of 16, 24, 32 or 64 bits
 *     110xxxxx xxxxxxxx   integer of 13 bits
 *     1110xxxx xxxxxxxx   string, 12-bit length
 *
 * A position is a byte offset, from LISTPACK_START up to listpack_end, which is just past the last entry.
 * A change leaves all positions up to its own valid. A function that returns a pack may have moved it.
 *
 *     for (size_t at = LISTPACK_START; at < listpack_end(pack);)
 *         use(listpack_read(pack, &at));
 */
#pragma once

#include "base/bytes.h"
#include "ds/element.h"

struct listpack;

enum {
    LISTPACK_START = 6,
    LISTPACK_EMPTY_BYTES = 7,
    /* No entry takes more than this beyond its string's length. */
    LISTPACK_ENTRY_OVERHEAD = 10,
    /* Callers move to another encoding before a pack outgrows this: see listpack_has_room. */
    LISTPACK_SAFE_BYTES = 1 << 30,
};

struct listpack *listpack_new(void);
struct listpack *listpack_copy(const struct listpack *pack);
void listpack_free(struct listpack *pack); /* accepts NULL */

/* Whether untrusted bytes are a well-formed listpack. Every entry is checked. */
bool listpack_is_valid(struct slice bytes);
/* A copy of untrusted bytes, or NULL if they are not well-formed. */
struct listpack *listpack_load(struct slice bytes);

static inline size_t listpack_bytes(const struct listpack *pack)
{
    return load_le32(pack);
}

/* The whole pack, as an RDB file stores it. */
static inline struct slice listpack_slice(const struct listpack *pack)
{
    return (struct slice){(const char *)pack, listpack_bytes(pack)};
}

/* The size of the allocation. */
size_t listpack_memory(const struct listpack *pack);
/* O(1) below 65,535 entries. */
size_t listpack_count(const struct listpack *pack);
/* The bytes that an entry for this element would take. */
size_t listpack_entry_bytes(struct element element);

static inline bool listpack_has_room(const struct listpack *pack, size_t extra_bytes)
{
    return extra_bytes <= LISTPACK_SAFE_BYTES && listpack_bytes(pack) <= LISTPACK_SAFE_BYTES - extra_bytes;
}

static inline size_t listpack_end(const struct listpack *pack)
{
    return listpack_bytes(pack) - 1;
}

/* The element at a position before the end. It points into the pack until the next change. */
struct element listpack_get(const struct listpack *pack, size_t at);
/* The same, moving `*at` to the next position. */
static inline struct element listpack_read(const struct listpack *pack, size_t *at);
/* The same if the entry is a string of up to 63 bytes. Returns false for any other, and at the end. */
static inline bool listpack_read_short_string(const struct listpack *pack, size_t *at, struct slice *text);
/* Asks for the first kilobyte or so at once. A walk would wait for each cache line in turn. */
void listpack_prefetch(const struct listpack *pack);

/* `at` is before the end. */
size_t listpack_next(const struct listpack *pack, size_t at);
/* `at` is after the start, and may be the end. */
size_t listpack_previous(const struct listpack *pack, size_t at);
/* The position `count` entries on. They must exist. */
size_t listpack_skip(const struct listpack *pack, size_t at, size_t count);
/* The position of an index from 0 to the count, walking from the nearer side. */
size_t listpack_seek(const struct listpack *pack, size_t index);
/* The position of the first equal element among entries 0, stride, 2 * stride ..., or 0 if there is none. */
size_t listpack_find(const struct listpack *pack, struct element wanted, size_t stride);

/* Replaces `remove` entries from `at` on, which must exist, by `count` elements, which must not point into
 * the pack. A string that spells an integer is stored as one. */
struct listpack *listpack_splice(struct listpack *pack, size_t at, size_t remove,
                                 const struct element *elements, size_t count);

struct listpack *listpack_append(struct listpack *pack, struct element element);

/* The new element goes before the one at `at`, and takes its position. */
static inline struct listpack *listpack_insert(struct listpack *pack, size_t at, struct element element)
{
    return listpack_splice(pack, at, 0, &element, 1);
}

static inline struct listpack *listpack_replace(struct listpack *pack, size_t at, struct element element)
{
    return listpack_splice(pack, at, 1, &element, 1);
}

/* Afterwards `at` is the position of the entry that followed, or the end. */
static inline struct listpack *listpack_delete(struct listpack *pack, size_t at, size_t count)
{
    return listpack_splice(pack, at, count, NULL, 0);
}

/* Deletes the first `most` equal elements, or the last, in one pass. Returns how many there were. */
size_t listpack_remove(struct listpack **pack, struct element unwanted, bool last, size_t most);

/* Appends the entries of another pack that lie between two of its positions. */
struct listpack *listpack_append_range(struct listpack *pack, const struct listpack *other, size_t from,
                                       size_t to);

/* For an owner that keeps spare bytes before the pack, of which growing takes listpack_entry_bytes: the front
 * moves and no entry does. The result is not the start of an allocation, so it may be read but not given to
 * the functions above that change or free. */
struct listpack *listpack_grow_front(struct listpack *pack, struct element element);
struct listpack *listpack_drop_front(struct listpack *pack, size_t count);

/* The rest is private: the two most common kinds of entry are decoded in line. */

struct element listpack_read_any(const struct listpack *pack, size_t *at);

static inline bool listpack_read_short_string(const struct listpack *pack, size_t *at, struct slice *text)
{
    const char *entry = (const char *)pack + *at;
    size_t len = (uint8_t)entry[0] ^ 0x80U;
    if (len > 63)
        return false;
    *text = (struct slice){entry + 1, len};
    *at += len + 2;
    return true;
}

static inline struct element listpack_read(const struct listpack *pack, size_t *at)
{
    struct slice text;
    if (listpack_read_short_string(pack, at, &text))
        return (struct element){.data = text.data, .len = text.len};
    uint8_t head = ((const uint8_t *)pack)[*at];
    if (head >= 0x80)
        return listpack_read_any(pack, at);
    *at += 2;
    return element_of_integer(head);
}
