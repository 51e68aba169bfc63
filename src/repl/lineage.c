#include "repl/lineage.h"

bool replication_id_parse(struct slice text, struct replication_id *id)
{
    if (text.len != REPLICATION_ID_LEN)
        return false;
    for (size_t i = 0; i < text.len; i++) {
        char c = ascii_lower(text.data[i]);
        if ((c < '0' || c > '9') && (c < 'a' || c > 'z'))
            return false;
    }
    memcpy(id->text, text.data, text.len);
    id->text[text.len] = '\0';
    return true;
}

void lineage_fork(struct lineage *lineage, const struct replication_id *id, int64_t offset)
{
    *lineage = (struct lineage){.id = *id, .parent = lineage->id, .fork_offset = offset};
}

bool lineage_includes(const struct lineage *lineage, int64_t end, const struct replication_id *id,
                      int64_t offset)
{
    if (replication_id_equal(&lineage->id, id))
        return offset <= end;
    return replication_id_equal(&lineage->parent, id) && offset <= lineage->fork_offset;
}

const char *lineage_refuse_psync(const struct lineage *lineage, int64_t start, int64_t end,
                                 const struct replication_id *id, int64_t offset)
{
    if (!replication_id_equal(&lineage->id, id) && !replication_id_equal(&lineage->parent, id))
        return "its data comes from another history";
    if (!lineage_includes(lineage, end, id, offset))
        return "it holds writes that this node does not";
    if (offset < start)
        return "the backlog no longer reaches back to its offset";
    return NULL;
}

bool lineage_offer_loses_data(const struct full_sync_offer *offer)
{
    if (!offer->own_id.text[0] || offer->same_process || offer->source_is_replica)
        return false;
    if (lineage_includes(&offer->offered, offer->offered_offset, &offer->own_id, offer->own_offset))
        return false;
    /* A replica that was itself down may have missed several failovers. */
    return offer->was_linked || offer->offered_offset < offer->own_offset;
}
