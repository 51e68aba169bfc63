#include "commands/zset_prefetch.h"

#include "base/real.h"

/* A smaller sorted set stays in the cache, and fewer searches have too little to overlap. */
enum { FEWEST_MEMBERS = 20000, FEWEST_SEARCHES = 4 };

void zset_prefetch_finish(struct zset_prefetch *batch)
{
    if (batch->count >= FEWEST_SEARCHES)
        skiplist_prefetch(&batch->index->order, batch->scores, batch->count);
    batch->count = 0;
}

static bool is_named(const struct call *call, const char *name)
{
    return strcmp(call->command->spec.name, name) == 0;
}

void zset_prefetch_add(struct zset_prefetch *batch, const struct call *call, const struct record *record,
                       uint64_t member_hash)
{
    const struct zset_index *index = zset_of(record).index;
    if (!index || index->order.count < FEWEST_MEMBERS)
        return;
    bool sets_score = call->argc == 4 && is_named(call, "zadd");
    bool adds_to_score = !sets_score && is_named(call, "zincrby");
    if (!sets_score && !adds_to_score && !is_named(call, "zrem") && !is_named(call, "zrank") &&
        !is_named(call, "zrevrank"))
        return;

    if (index != batch->index || batch->count + 2 > COUNT_OF(batch->scores))
        zset_prefetch_finish(batch);
    batch->index = index;

    const struct skiplist_node *node = dict_prefetch_entry(&index->members, member_hash);
    if (node)
        batch->scores[batch->count++] = node->score;
    double score;
    if ((sets_score || adds_to_score) && real_parse(call->argv[2], &score))
        batch->scores[batch->count++] = node && adds_to_score ? node->score + score : score;
}
