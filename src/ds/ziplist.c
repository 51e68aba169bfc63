#include "ds/ziplist.h"

#include "ds/packed_integer.h"

enum {
    TAIL_AT = 4,
    COUNT_AT = 8,
    COUNT_UNKNOWN = 65535,
    LONG_PREVIOUS = 0xfe,
    HEAD_STRING_14 = 0x40,
    HEAD_STRING_32 = 0x80,
    FIRST_INTEGER_HEAD = 0xc0,
    HEAD_ZERO = 0xf1,
    LARGEST_IMMEDIATE = 12,
    END_MARK = 0xff,
    LONGEST_PREFIX = 5 + 9,
};

static const struct {
    uint8_t head;
    uint8_t width;
} integer_kinds[] = {{0xfe, 1}, {0xc0, 2}, {0xf0, 3}, {0xd0, 4}, {0xe0, 8}};

struct entry {
    size_t previous_size;
    size_t size;
    struct element element;
};

static bool take(struct slice *rest, size_t len, const uint8_t **taken)
{
    if (len > rest->len)
        return false;
    *taken = (const uint8_t *)rest->data;
    *rest = slice_skip(*rest, len);
    return true;
}

static bool take_previous_size(struct slice *rest, size_t *size)
{
    const uint8_t *bytes;
    if (!take(rest, 1, &bytes) || bytes[0] == END_MARK)
        return false;
    *size = bytes[0];
    if (*size != LONG_PREVIOUS)
        return true;
    if (!take(rest, 4, &bytes))
        return false;
    *size = load_le32(bytes);
    return true;
}

static bool take_string(struct slice *rest, uint8_t head, struct element *element)
{
    const uint8_t *bytes;
    size_t len = head & 0x3fU;
    if (head >= HEAD_STRING_32) {
        if (!take(rest, 4, &bytes))
            return false;
        len = load_be32(bytes);
    } else if (head >= HEAD_STRING_14) {
        if (!take(rest, 1, &bytes))
            return false;
        len = len << 8 | bytes[0];
    }
    if (!take(rest, len, &bytes))
        return false;
    *element = element_of_text((struct slice){(const char *)bytes, len});
    return true;
}

static bool take_integer(struct slice *rest, uint8_t head, struct element *element)
{
    if (head >= HEAD_ZERO && head <= HEAD_ZERO + LARGEST_IMMEDIATE) {
        *element = element_of_integer(head - HEAD_ZERO);
        return true;
    }
    for (size_t kind = 0; kind < COUNT_OF(integer_kinds); kind++) {
        const uint8_t *bytes;
        size_t width = integer_kinds[kind].width;
        if (head == integer_kinds[kind].head && take(rest, width, &bytes)) {
            *element = element_of_integer(load_signed_le(bytes, width));
            return true;
        }
    }
    return false;
}

/* Returns false if the entry is malformed or runs past the end. */
static bool parse_entry(struct slice ziplist, size_t at, struct entry *entry)
{
    struct slice rest = {ziplist.data + at, ziplist_end(ziplist) - at};
    const uint8_t *head;
    if (!take_previous_size(&rest, &entry->previous_size) || !take(&rest, 1, &head))
        return false;
    if (!(*head < FIRST_INTEGER_HEAD ? take_string : take_integer)(&rest, *head, &entry->element))
        return false;
    entry->size = ziplist_end(ziplist) - at - rest.len;
    return true;
}

static struct entry entry_at(struct slice ziplist, size_t at)
{
    struct entry entry;
    ASSERT(parse_entry(ziplist, at, &entry));
    return entry;
}

bool ziplist_is_valid(struct slice bytes)
{
    if (bytes.len <= ZIPLIST_START || load_le32(bytes.data) != bytes.len ||
        (uint8_t)bytes.data[bytes.len - 1] != END_MARK)
        return false;

    size_t count = 0, last_size = 0;
    for (size_t at = ZIPLIST_START; at < ziplist_end(bytes); at += last_size, count++) {
        struct entry entry;
        if (!parse_entry(bytes, at, &entry) || entry.previous_size != last_size)
            return false;
        last_size = entry.size;
    }
    size_t stated = load_le16(bytes.data + COUNT_AT);
    return load_le32(bytes.data + TAIL_AT) == ziplist_end(bytes) - last_size &&
           (stated == COUNT_UNKNOWN || stated == count);
}

size_t ziplist_count(struct slice ziplist)
{
    size_t count = load_le16(ziplist.data + COUNT_AT);
    if (count != COUNT_UNKNOWN)
        return count;
    count = 0;
    for (size_t at = ZIPLIST_START; at < ziplist_end(ziplist); count++)
        at += entry_at(ziplist, at).size;
    return count;
}

struct element ziplist_read(struct slice ziplist, size_t *at)
{
    struct entry entry = entry_at(ziplist, *at);
    *at += entry.size;
    return entry.element;
}

size_t ziplist_previous(struct slice ziplist, size_t at)
{
    if (at == ziplist_end(ziplist))
        return load_le32(ziplist.data + TAIL_AT);
    return at - entry_at(ziplist, at).previous_size;
}

struct listpack *ziplist_to_listpack(struct slice bytes)
{
    /* An entry grows by half at most, so this many bytes always fit. */
    if (bytes.len > INT32_MAX || !ziplist_is_valid(bytes))
        return NULL;
    struct listpack *pack = listpack_new();
    for (size_t at = ZIPLIST_START; at < ziplist_end(bytes);)
        pack = listpack_append(pack, ziplist_read(bytes, &at));
    return pack;
}

void ziplist_start(struct buffer *ziplist)
{
    ziplist->len = 0;
    buffer_append(ziplist, SLICE("\x0b\0\0\0\x0a\0\0\0\0\0\xff"));
}

static size_t encode_previous_size(uint8_t *out, size_t size)
{
    if (size < LONG_PREVIOUS) {
        out[0] = (uint8_t)size;
        return 1;
    }
    out[0] = LONG_PREVIOUS;
    store_le32(out + 1, (uint32_t)size);
    return 5;
}

static size_t encode_integer(uint8_t *out, int64_t value)
{
    if (value >= 0 && value <= LARGEST_IMMEDIATE) {
        out[0] = (uint8_t)(HEAD_ZERO + value);
        return 1;
    }
    size_t kind = 0;
    while (!fits_signed(value, integer_kinds[kind].width))
        kind++;
    out[0] = integer_kinds[kind].head;
    store_le64(out + 1, (uint64_t)value);
    return 1U + integer_kinds[kind].width;
}

static size_t encode_length(uint8_t *out, size_t len)
{
    if (len < 1 << 6) {
        out[0] = (uint8_t)len;
        return 1;
    }
    if (len < 1 << 14) {
        store_be16(out, (uint16_t)(HEAD_STRING_14 << 8 | len));
        return 2;
    }
    out[0] = HEAD_STRING_32;
    store_be32(out + 1, (uint32_t)len);
    return 5;
}

bool ziplist_append(struct buffer *ziplist, struct element element)
{
    size_t at = ziplist->len - 1;
    uint8_t prefix[LONGEST_PREFIX];
    size_t prefix_size = encode_previous_size(prefix, at - load_le32(ziplist->data + TAIL_AT));
    struct slice string = SLICE("");
    int64_t integer;
    if (element_to_integer(element, &integer)) {
        prefix_size += encode_integer(prefix + prefix_size, integer);
    } else {
        string = (struct slice){element.data, element.len};
        prefix_size += encode_length(prefix + prefix_size, string.len);
    }
    if ((uint64_t)ziplist->len + prefix_size + string.len > UINT32_MAX)
        return false;

    ziplist->len = at;
    buffer_append(ziplist, (struct slice){(const char *)prefix, prefix_size});
    buffer_append(ziplist, string);
    buffer_append_byte(ziplist, (char)END_MARK);
    store_le32(ziplist->data, (uint32_t)ziplist->len);
    store_le32(ziplist->data + TAIL_AT, (uint32_t)at);
    uint16_t count = load_le16(ziplist->data + COUNT_AT);
    store_le16(ziplist->data + COUNT_AT, (uint16_t)(count + (count != COUNT_UNKNOWN)));
    return true;
}

bool ziplist_from_listpack(struct buffer *ziplist, const struct listpack *pack)
{
    ziplist_start(ziplist);
    for (size_t at = LISTPACK_START; at < listpack_end(pack);)
        if (!ziplist_append(ziplist, listpack_read(pack, &at)))
            return false;
    return true;
}
