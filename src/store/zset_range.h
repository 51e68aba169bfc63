/* Turns ranges of scores and of members into spans of ranks, in O(log n). */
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

struct zset_span zset_span_by_score(struct zset zset, struct score_limit min, struct score_limit max);
/* Meant for members of equal scores. Otherwise the result is some run of members within the limits, which
 * depends on the encoding and on the end that the search starts from. */
struct zset_span zset_span_by_member(struct zset zset, struct member_limit min, struct member_limit max,
                                     bool reverse);
