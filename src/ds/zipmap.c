#include "ds/zipmap.h"

enum { LONG_LENGTH = 254, END_MARK = 255, UNKNOWN_COUNT = 254 };

static bool take(struct slice *rest, size_t len, struct slice *taken)
{
    if (len > rest->len)
        return false;
    *taken = (struct slice){rest->data, len};
    *rest = slice_skip(*rest, len);
    return true;
}

static bool take_length(struct slice *rest, size_t *len)
{
    struct slice head;
    if (!take(rest, 1, &head) || (uint8_t)head.data[0] == END_MARK)
        return false;
    *len = (uint8_t)head.data[0];
    if (*len < LONG_LENGTH)
        return true;
    if (!take(rest, 4, &head))
        return false;
    *len = load_le32(head.data);
    return true;
}

static bool move_pair(struct slice *rest, struct listpack **pack)
{
    size_t len;
    struct slice field, spare, value, unused;
    if (!take_length(rest, &len) || !take(rest, len, &field) || !take_length(rest, &len) ||
        !take(rest, 1, &spare) || !take(rest, len, &value) || !take(rest, (uint8_t)spare.data[0], &unused) ||
        !listpack_has_room(*pack, field.len + value.len))
        return false;
    *pack = listpack_append(listpack_append(*pack, element_of_text(field)), element_of_text(value));
    return true;
}

struct listpack *zipmap_to_listpack(struct slice bytes)
{
    if (bytes.len < 2 || (uint8_t)bytes.data[bytes.len - 1] != END_MARK)
        return NULL;
    struct slice rest = {bytes.data + 1, bytes.len - 2};
    struct listpack *pack = listpack_new();
    bool valid = true;
    while (valid && rest.len)
        valid = move_pair(&rest, &pack);
    size_t stated = (uint8_t)bytes.data[0];
    if (valid && (stated >= UNKNOWN_COUNT || stated * 2 == listpack_count(pack)))
        return pack;
    listpack_free(pack);
    return NULL;
}
