/* What the sorted set and geo commands share. */
#pragma once

#include "commands/kit.h"
#include "store/zset.h"

/* The effect and the reply of ZADD on the key in argument 1, with the flags of zset_put. `count_updates` is
 * its CH. Returns whether anything changed. */
bool zadd_entries(struct call *call, const struct zset_entry *entries, size_t count, unsigned flags,
                  bool count_updates);
/* Removes a span that is not empty, and reports it. */
void zrem_span(struct open_key *key, struct zset_span span, const char *event);

enum zset_reply_shape {
    REPLY_MEMBERS,
    REPLY_SCORES_FLAT,
    REPLY_SCORES_PAIRED,
};

/* The shape that WITHSCORES has in the client's protocol. */
static inline enum zset_reply_shape reply_shape_for(const struct call *call, bool with_scores)
{
    if (!with_scores)
        return REPLY_MEMBERS;
    return reply_is_resp3(call) ? REPLY_SCORES_PAIRED : REPLY_SCORES_FLAT;
}

/* An array of all that the iterator has left. */
void reply_entries(struct call *call, struct zset_iterator entries, enum zset_reply_shape shape);
