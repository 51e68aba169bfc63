#include "store/zset_range.h"

static struct zset_span span_between(size_t start, size_t end)
{
    return start < end ? (struct zset_span){start, end - start} : (struct zset_span){0};
}

struct zset_span zset_span_by_score(struct zset zset, struct score_limit min, struct score_limit max)
{
    if (zset.index)
        return span_between(skiplist_count_below_score(&zset.index->order, min.score, min.exclusive),
                            skiplist_count_below_score(&zset.index->order, max.score, !max.exclusive));

    size_t start = 0;
    size_t end = 0;
    struct zset_iterator entries = zset_iterate(zset, false);
    for (struct zset_entry entry; zset_next(&entries, &entry); end++) {
        if (max.exclusive ? entry.score >= max.score : entry.score > max.score)
            break;
        start += min.exclusive ? entry.score <= min.score : entry.score < min.score;
    }
    return span_between(start, end);
}

static size_t count_below(const struct skiplist *order, struct member_limit limit, bool or_equal)
{
    if (limit.kind == LIMIT_LOWEST || limit.kind == LIMIT_HIGHEST)
        return limit.kind == LIMIT_LOWEST ? 0 : order->count;
    return skiplist_count_below_member(order, limit.member, or_equal);
}

static bool obeys(struct element member, struct member_limit limit, bool is_upper_limit)
{
    if (limit.kind == LIMIT_LOWEST || limit.kind == LIMIT_HIGHEST)
        return (limit.kind == LIMIT_HIGHEST) == is_upper_limit;
    int order = slice_compare(ELEMENT_TEXT(member), limit.member);
    return order == 0 ? limit.kind == LIMIT_INCLUSIVE : (order < 0) == is_upper_limit;
}

static bool end_obeys(struct zset zset, struct member_limit limit, bool is_upper_limit)
{
    struct zset_iterator members = zset_iterate(zset, !is_upper_limit);
    struct element end;
    return zset_next_member(&members, &end) && obeys(end, limit, is_upper_limit);
}

struct zset_span zset_span_by_member(struct zset zset, struct member_limit min, struct member_limit max,
                                     bool reverse)
{
    if (!end_obeys(zset, min, false) || !end_obeys(zset, max, true))
        return (struct zset_span){0};
    if (zset.index)
        return span_between(count_below(&zset.index->order, min, min.kind == LIMIT_EXCLUSIVE),
                            count_below(&zset.index->order, max, max.kind == LIMIT_INCLUSIVE));

    size_t skipped = 0;
    size_t count = 0;
    struct zset_iterator members = zset_iterate(zset, reverse);
    for (struct element member; zset_next_member(&members, &member);) {
        if (count == 0 && !obeys(member, reverse ? max : min, reverse))
            skipped++;
        else if (obeys(member, reverse ? min : max, !reverse))
            count++;
        else
            break;
    }
    return (struct zset_span){reverse ? zset_count(zset) - skipped - count : skipped, count};
}
