#include "ds/listpack_keys.h"

#include "base/hash.h"
#include "base/mem.h"

bool listpack_keys_are_distinct(const struct listpack *pack, size_t stride)
{
    size_t count = listpack_count(pack);
    if (count % stride != 0)
        return false;

    /* An open-addressed table of positions, at most half full. No entry is at position 0. */
    size_t slots = 2;
    while (slots / 2 < count / stride)
        slots *= 2;
    uint32_t *seen = mem_zalloc(slots * sizeof *seen);

    size_t at = LISTPACK_START;
    for (; at < listpack_end(pack); at = listpack_skip(pack, at, stride)) {
        struct element key = listpack_get(pack, at);
        size_t slot = (size_t)hash_bytes(ELEMENT_TEXT(key)) & (slots - 1);
        while (seen[slot] && !element_equal(key, listpack_get(pack, seen[slot])))
            slot = (slot + 1) & (slots - 1);
        if (seen[slot])
            break;
        seen[slot] = (uint32_t)at;
    }
    mem_free(seen);
    return at == listpack_end(pack);
}
