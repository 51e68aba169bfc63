#include "ds/listpack.h"

#include "base/mem.h"
#include "ds/packed_integer.h"

enum {
    COUNT_AT = 4,
    COUNT_UNKNOWN = 65535,
    HEAD_STRING_6 = 0x80,
    HEAD_INTEGER_13 = 0xc0,
    HEAD_STRING_12 = 0xe0,
    HEAD_STRING_32 = 0xf0,
    HEAD_INTEGER_16 = 0xf1,
    HEAD_INTEGER_64 = 0xf4,
    END_MARK = 0xff,
    LONGEST_HEAD = 9,
    LONGEST_TRAILER = 5,
    CACHE_LINE = 64,
    PREFETCHED_BYTES = 1280,
};

/* The payload bytes after HEAD_INTEGER_16 ... HEAD_INTEGER_64. */
static const uint8_t integer_widths[] = {2, 3, 4, 8};

static const uint8_t *bytes_of(const struct listpack *pack)
{
    return (const uint8_t *)pack;
}

/* `first` is a valid first byte of an entry. */
static size_t head_size(uint8_t first)
{
    if (first < HEAD_INTEGER_13)
        return 1;
    if (first < HEAD_STRING_32)
        return 2;
    return first == HEAD_STRING_32 ? 5 : 1U + integer_widths[first - HEAD_INTEGER_16];
}

/* 0 for an integer. */
static size_t string_length(const uint8_t *entry)
{
    if ((entry[0] & 0xc0) == HEAD_STRING_6)
        return entry[0] & 0x3fU;
    if ((entry[0] & 0xf0) == HEAD_STRING_12)
        return (entry[0] & 0x0fU) << 8 | entry[1];
    return entry[0] == HEAD_STRING_32 ? load_le32(entry + 1) : 0;
}

/* From two groups on, the format moves to the next size one value early. */
static size_t trailer_size(size_t body)
{
    if (body <= 127)
        return 1;
    if (body < (1U << 14) - 1)
        return 2;
    if (body < (1U << 21) - 1)
        return 3;
    return body < (1U << 28) - 1 ? 4 : 5;
}

static size_t write_trailer(uint8_t *out, size_t body)
{
    size_t size = trailer_size(body);
    for (size_t i = size - 1; i > 0; i--, body >>= 7)
        out[i] = (uint8_t)(body | 0x80);
    out[0] = (uint8_t)body;
    return size;
}

static inline size_t entry_size(const uint8_t *entry)
{
    if (entry[0] < HEAD_STRING_6)
        return 2;
    if (entry[0] < HEAD_INTEGER_13)
        return (entry[0] & 0x3fU) + 2;
    size_t body = head_size(entry[0]) + string_length(entry);
    return body + trailer_size(body);
}

static struct element decode(const uint8_t *entry)
{
    if (entry[0] < HEAD_STRING_6)
        return element_of_integer(entry[0]);
    if ((entry[0] & 0xe0) == HEAD_INTEGER_13)
        return element_of_integer(sign_extend((entry[0] & 0x1fU) << 8 | entry[1], 13));
    if (entry[0] <= HEAD_STRING_32)
        return (struct element){.data = (const char *)entry + head_size(entry[0]),
                                .len = string_length(entry)};
    return element_of_integer(load_signed_le(entry + 1, integer_widths[entry[0] - HEAD_INTEGER_16]));
}

/* An entry that is ready to be written. */
struct encoded {
    uint8_t head[LONGEST_HEAD];
    size_t head_size;
    struct slice string;
};

static size_t encode_integer(uint8_t *head, int64_t value)
{
    if (value >= 0 && value <= 127) {
        head[0] = (uint8_t)value;
        return 1;
    }
    if (value >= -4096 && value <= 4095) {
        store_be16(head, (uint16_t)(HEAD_INTEGER_13 << 8 | ((uint64_t)value & 0x1fff)));
        return 2;
    }
    size_t kind = 0;
    while (!fits_signed(value, integer_widths[kind]))
        kind++;
    head[0] = (uint8_t)(HEAD_INTEGER_16 + kind);
    store_le64(head + 1, (uint64_t)value);
    return 1U + integer_widths[kind];
}

static size_t encode_length(uint8_t *head, size_t len)
{
    if (len < 64) {
        head[0] = (uint8_t)(HEAD_STRING_6 | len);
        return 1;
    }
    if (len < 4096) {
        store_be16(head, (uint16_t)(HEAD_STRING_12 << 8 | len));
        return 2;
    }
    head[0] = HEAD_STRING_32;
    store_le32(head + 1, (uint32_t)len);
    return 5;
}

/* Returns the size of the whole entry. */
static inline size_t encode(struct encoded *entry, struct element element)
{
    int64_t integer;
    if (element_to_integer(element, &integer)) {
        entry->head_size = encode_integer(entry->head, integer);
        entry->string = SLICE("");
    } else {
        entry->head_size = encode_length(entry->head, element.len);
        entry->string = (struct slice){element.data, element.len};
    }
    size_t body = entry->head_size + entry->string.len;
    return body + trailer_size(body);
}

static inline uint8_t *write_entry(uint8_t *out, const struct encoded *entry)
{
    if (entry->head_size == 1)
        out[0] = entry->head[0];
    else
        memcpy(out, entry->head, entry->head_size);
    slice_copy((char *)out + entry->head_size, entry->string);
    size_t body = entry->head_size + entry->string.len;
    return out + body + write_trailer(out + body, body);
}

size_t listpack_entry_bytes(struct element element)
{
    struct encoded entry;
    return encode(&entry, element);
}

static struct listpack *copy_of(struct slice bytes)
{
    return memcpy(mem_alloc(bytes.len), bytes.data, bytes.len);
}

struct listpack *listpack_new(void)
{
    return copy_of(SLICE("\x07\0\0\0\0\0\xff"));
}

struct listpack *listpack_copy(const struct listpack *pack)
{
    return copy_of(listpack_slice(pack));
}

void listpack_free(struct listpack *pack)
{
    mem_free(pack);
}

/* The size of the entry, or 0 if it is malformed or longer than `room`, which is not 0. */
static size_t checked_entry_size(const uint8_t *entry, size_t room)
{
    if (entry[0] > HEAD_INTEGER_64)
        return 0;
    size_t head = head_size(entry[0]);
    if (head > room || string_length(entry) > room - head)
        return 0;

    size_t body = head + string_length(entry);
    uint8_t trailer[LONGEST_TRAILER];
    size_t size = write_trailer(trailer, body);
    return size <= room - body && memcmp(entry + body, trailer, size) == 0 ? body + size : 0;
}

bool listpack_is_valid(struct slice bytes)
{
    const uint8_t *data = (const uint8_t *)bytes.data;
    if (bytes.len < LISTPACK_EMPTY_BYTES || load_le32(data) != bytes.len || data[bytes.len - 1] != END_MARK)
        return false;

    size_t count = 0;
    for (size_t at = LISTPACK_START, end = bytes.len - 1; at < end; count++) {
        size_t size = checked_entry_size(data + at, end - at);
        if (!size)
            return false;
        at += size;
    }
    size_t stated = load_le16(data + COUNT_AT);
    return stated == COUNT_UNKNOWN || stated == count;
}

static size_t count_between(const struct listpack *pack, size_t from, size_t to)
{
    size_t count = 0;
    for (; from < to; count++)
        from += entry_size(bytes_of(pack) + from);
    return count;
}

size_t listpack_count(const struct listpack *pack)
{
    size_t stated = load_le16(bytes_of(pack) + COUNT_AT);
    return LIKELY(stated != COUNT_UNKNOWN) ? stated : count_between(pack, LISTPACK_START, listpack_end(pack));
}

static void set_count(struct listpack *pack, size_t count)
{
    store_le16((uint8_t *)pack + COUNT_AT, (uint16_t)MIN(count, COUNT_UNKNOWN));
}

static inline void adjust_count(struct listpack *pack, size_t removed, size_t added)
{
    size_t stated = load_le16(bytes_of(pack) + COUNT_AT);
    if (LIKELY(stated != COUNT_UNKNOWN))
        set_count(pack, stated - removed + added);
    else if (removed > added)
        set_count(pack, listpack_count(pack));
}

struct listpack *listpack_load(struct slice bytes)
{
    if (!listpack_is_valid(bytes))
        return NULL;
    struct listpack *pack = copy_of(bytes);
    set_count(pack, listpack_count(pack));
    return pack;
}

size_t listpack_memory(const struct listpack *pack)
{
    return mem_size(pack);
}

struct element listpack_get(const struct listpack *pack, size_t at)
{
    return decode(bytes_of(pack) + at);
}

struct element listpack_read_any(const struct listpack *pack, size_t *at)
{
    const uint8_t *entry = bytes_of(pack) + *at;
    *at += entry_size(entry);
    return decode(entry);
}

void listpack_prefetch(const struct listpack *pack)
{
    for (size_t at = CACHE_LINE, end = MIN(listpack_bytes(pack) + CACHE_LINE, PREFETCHED_BYTES); at < end;
         at += CACHE_LINE)
        PREFETCH(bytes_of(pack) + MIN(at, listpack_end(pack)));
}

size_t listpack_next(const struct listpack *pack, size_t at)
{
    return at + entry_size(bytes_of(pack) + at);
}

size_t listpack_previous(const struct listpack *pack, size_t at)
{
    size_t body = 0;
    for (unsigned shift = 0;; shift += 7) {
        uint8_t group = bytes_of(pack)[--at];
        body |= (size_t)(group & 0x7f) << shift;
        if (group < 0x80)
            return at - body;
    }
}

size_t listpack_skip(const struct listpack *pack, size_t at, size_t count)
{
    for (; count > 0; count--)
        at += entry_size(bytes_of(pack) + at);
    return at;
}

size_t listpack_seek(const struct listpack *pack, size_t index)
{
    size_t count = load_le16(bytes_of(pack) + COUNT_AT);
    if (count == COUNT_UNKNOWN || index <= count / 2)
        return listpack_skip(pack, LISTPACK_START, index);

    size_t at = listpack_end(pack);
    for (; count > index; count--)
        at = listpack_previous(pack, at);
    return at;
}

size_t listpack_find(const struct listpack *pack, struct element wanted, size_t stride)
{
    /* A loaded pack may hold digits as a string, so both forms are looked for. */
    int64_t integer = 0;
    bool is_integer = element_to_integer(wanted, &integer);
    char digits[NUMBER_TEXT_SIZE];
    struct slice text = element_text(wanted, digits);

    for (size_t at = LISTPACK_START, end = listpack_end(pack); at < end;) {
        size_t position = at;
        struct element found = listpack_read(pack, &at);
        if (element_is_integer(found)) {
            if (is_integer && found.integer == integer)
                return position;
        } else if (found.len == text.len) {
            /* Names tend to share a prefix, so the last byte rules most of them out. */
            size_t last = text.len - 1;
            if (!text.len || (found.data[last] == text.data[last] && !memcmp(found.data, text.data, last)))
                return position;
        }
        for (size_t skipped = 1; skipped < stride && at < end; skipped++)
            at += entry_size(bytes_of(pack) + at);
    }
    return 0;
}

/* Turns the `old_size` bytes at `at` into a gap of `new_size` bytes. */
static inline uint8_t *resize_gap(struct listpack *pack, size_t at, size_t old_size, size_t new_size)
{
    uint8_t *data = (uint8_t *)pack;
    if (new_size == old_size)
        return data;

    size_t before = listpack_bytes(pack);
    ASSERT(new_size <= UINT32_MAX - (before - old_size));
    size_t after = before - old_size + new_size;
    size_t capacity = mem_size(data);
    if (after > capacity)
        data = mem_realloc(data, after);
    memmove(data + at + new_size, data + at + old_size, before - at - old_size);
    /* The margin keeps a pack that grows and shrinks by turns from being copied each time. */
    if (after < before && after < capacity - capacity / 3)
        data = mem_realloc(data, after);
    store_le32(data, (uint32_t)after);
    return data;
}

struct listpack *listpack_splice(struct listpack *pack, size_t at, size_t remove,
                                 const struct element *elements, size_t count)
{
    /* The first element, which is usually the only one, is encoded just once. */
    struct encoded entry;
    size_t new_size = count ? encode(&entry, elements[0]) : 0;
    for (size_t i = 1; i < count; i++)
        new_size += listpack_entry_bytes(elements[i]);

    uint8_t *data = resize_gap(pack, at, listpack_skip(pack, at, remove) - at, new_size);
    uint8_t *out = data + at;
    for (size_t i = 0; i < count; i++) {
        if (i > 0)
            encode(&entry, elements[i]);
        out = write_entry(out, &entry);
    }
    pack = (struct listpack *)data;
    adjust_count(pack, remove, count);
    return pack;
}

struct listpack *listpack_append(struct listpack *pack, struct element element)
{
    return listpack_splice(pack, listpack_end(pack), 0, &element, 1);
}

/* The position from which on there are `most` equal elements, or the start if there are fewer. */
static size_t start_of_last_matches(const struct listpack *pack, struct element wanted, size_t most)
{
    size_t at = listpack_end(pack);
    while (at > LISTPACK_START && most > 0) {
        at = listpack_previous(pack, at);
        most -= element_equal(listpack_get(pack, at), wanted);
    }
    return at;
}

size_t listpack_remove(struct listpack **pack, struct element unwanted, bool last, size_t most)
{
    uint8_t *data = (uint8_t *)*pack;
    size_t at = last ? start_of_last_matches(*pack, unwanted, most) : LISTPACK_START;
    size_t kept_to = at, removed = 0;
    for (size_t end = listpack_end(*pack); at < end && removed < most;) {
        size_t entry = at;
        if (element_equal(listpack_read(*pack, &at), unwanted)) {
            removed++;
            continue;
        }
        if (removed)
            memmove(data + kept_to, data + entry, at - entry);
        kept_to += at - entry;
    }
    *pack = (struct listpack *)resize_gap(*pack, kept_to, at - kept_to, 0);
    adjust_count(*pack, removed, 0);
    return removed;
}

struct listpack *listpack_append_range(struct listpack *pack, const struct listpack *other, size_t from,
                                       size_t to)
{
    bool whole = from == LISTPACK_START && to == listpack_end(other);
    size_t count = whole ? listpack_count(other) : count_between(other, from, to);
    size_t at = listpack_end(pack);
    uint8_t *data = resize_gap(pack, at, 0, to - from);
    memcpy(data + at, bytes_of(other) + from, to - from);
    pack = (struct listpack *)data;
    adjust_count(pack, 0, count);
    return pack;
}

/* Moves the header by `distance` bytes, towards the end if that is positive. */
static struct listpack *move_header(struct listpack *pack, ptrdiff_t distance)
{
    size_t bytes = listpack_bytes(pack) - (size_t)distance;
    uint8_t *moved = memmove((uint8_t *)pack + distance, pack, LISTPACK_START);
    store_le32(moved, (uint32_t)bytes);
    return (struct listpack *)moved;
}

struct listpack *listpack_grow_front(struct listpack *pack, struct element element)
{
    struct encoded entry;
    pack = move_header(pack, -(ptrdiff_t)encode(&entry, element));
    write_entry((uint8_t *)pack + LISTPACK_START, &entry);
    adjust_count(pack, 0, 1);
    return pack;
}

struct listpack *listpack_drop_front(struct listpack *pack, size_t count)
{
    pack = move_header(pack, (ptrdiff_t)(listpack_skip(pack, LISTPACK_START, count) - LISTPACK_START));
    adjust_count(pack, count, 0);
    return pack;
}
