#include "store/zset_pack.h"

#include "base/real.h"
#include "ds/listpack_keys.h"

#include <math.h>

struct zset_limits zset_limits;

/* NaN if the element is no number. */
static double decode_score(struct element element)
{
    if (element_is_integer(element))
        return (double)element.integer;
    double score;
    bool out_of_range;
    return real_parse_lenient((struct slice){element.data, element.len}, &score, &out_of_range) ? score : NAN;
}

struct zset_entry zset_pack_read(const struct listpack *pack, size_t *at)
{
    struct element member = listpack_read(pack, at);
    return (struct zset_entry){member, decode_score(listpack_read(pack, at))};
}

double zset_pack_score(const struct listpack *pack, size_t member_at)
{
    return zset_pack_read(pack, &member_at).score;
}

bool zset_pack_can_take(const struct listpack *pack, size_t member_len)
{
    return listpack_count(pack) / 2 < (uint64_t)zset_limits.listpack_entries &&
           member_len <= (uint64_t)zset_limits.listpack_value &&
           listpack_has_room(pack, member_len + REAL_TEXT_SIZE + (size_t)2 * LISTPACK_ENTRY_OVERHEAD);
}

static bool precedes(struct zset_entry a, struct zset_entry b)
{
    if (a.score != b.score)
        return a.score < b.score;
    return slice_compare(ELEMENT_TEXT(a.member), ELEMENT_TEXT(b.member)) < 0;
}

static struct listpack *insert_at(struct listpack *pack, size_t at, struct zset_entry entry)
{
    char text[REAL_TEXT_SIZE];
    /* As in Redis, the sign of a zero is lost here. */
    bool is_whole = fabs(entry.score) <= 0x1p62 && (double)(int64_t)entry.score == entry.score;
    struct element pair[] = {entry.member, is_whole ? element_of_integer((int64_t)entry.score)
                                                    : element_of_text(real_format(text, entry.score))};
    return listpack_splice(pack, at, 0, pair, 2);
}

struct listpack *zset_pack_insert(struct listpack *pack, struct zset_entry entry)
{
    size_t at = LISTPACK_START;
    for (size_t next = at; at < listpack_end(pack) && precedes(zset_pack_read(pack, &next), entry);)
        at = next;
    return insert_at(pack, at, entry);
}

struct listpack *zset_pack_append(struct listpack *pack, struct zset_entry entry)
{
    return insert_at(pack, listpack_end(pack), entry);
}

enum zset_pack_state zset_pack_check(const struct listpack *pack)
{
    if (!listpack_keys_are_distinct(pack, 2))
        return ZSET_PACK_INVALID;

    enum zset_pack_state state = ZSET_PACK_SORTED;
    struct zset_entry previous = {element_of_text(SLICE("")), -INFINITY};
    for (size_t at = LISTPACK_START; at < listpack_end(pack);) {
        struct zset_entry entry = zset_pack_read(pack, &at);
        if (isnan(entry.score))
            return ZSET_PACK_INVALID;
        if (precedes(entry, previous))
            state = ZSET_PACK_UNSORTED;
        previous = entry;
    }
    return state;
}
