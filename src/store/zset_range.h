/* Turns the three kinds of range in a sorted set into spans of ranks, in O(log n). */
#pragma once

#include "store/zset.h"

struct score_limit {
    double score;
    bool exclusive;
};

struct member_limit {
    enum { LIMIT_LOWEST, LIMIT_INCLUSIVE, LIMIT_EXCLUSIVE, LIMIT_HIGHEST } kind;
    struct slice member;
};

/* Both ranks are included. Negative ones count from the end, and with `reverse` rank 0 is the highest. */
struct zset_span zset_span_by_rank(struct zset zset, int64_t first, int64_t last, bool reverse);
struct zset_span zset_span_by_score(struct zset zset, struct score_limit min, struct score_limit max);
/* Meant for members of equal scores. Otherwise the result is some run of members within the limits, which
 * depends on the encoding and on the end that the search starts from. */
struct zset_span zset_span_by_member(struct zset zset, struct member_limit min, struct member_limit max,
                                     bool reverse);
