#include "commands/stream_visit.h"

#include "base/clock.h"

bool visit_open_group(struct group_visit *visit, struct call *call, size_t key_index, struct slice group_name)
{
    *visit = (struct group_visit){.call = call};
    if (!key_read_to_write(call, key_index, TYPE_STREAM, &visit->key))
        return false;
    visit->stream = stream_of(visit->key.record);
    visit->group = visit->stream ? stream_group_find(visit->stream, group_name) : NULL;
    return visit->group || reply_no_such_key_or_group(call, call->argv[key_index], group_name);
}

void visit_as_consumer(struct group_visit *visit, struct slice name)
{
    visit->consumer = stream_consumer_find(visit->group, name);
    if (visit->consumer) {
        visit->consumer->seen_ms = clock_unix_ms();
        return;
    }
    visit->consumer = stream_consumer_create(visit->group, name, clock_unix_ms());
    stream_state_changed(&visit->key, "xgroup-createconsumer");
    propagate(visit->call, ARGV(SLICE("XGROUP"), SLICE("CREATECONSUMER"), visit->key.key.name,
                                sds_slice(visit->group->name), name));
}

/* Returns whether the effect is worth building. */
static bool note_change(const struct group_visit *visit)
{
    stream_state_changed(&visit->key, NULL);
    visit->call->propagation = PROPAGATE_NEVER;
    return feed_wants_effects();
}

void visit_claim(struct group_visit *visit, struct stream_pending *pending)
{
    stream_pending_assign(pending, visit->consumer);
    if (note_change(visit))
        propagate(visit->call, ARGV(SLICE("XCLAIM"), visit->key.key.name, sds_slice(visit->group->name),
                                    sds_slice(visit->consumer->name), SLICE("0"), STREAM_ID_TEXT(pending->id),
                                    SLICE("TIME"), NUMBER_SLICE(pending->delivered_ms), SLICE("RETRYCOUNT"),
                                    NUMBER_SLICE((int64_t)pending->deliveries), SLICE("FORCE"),
                                    SLICE("JUSTID"), SLICE("LASTID"), STREAM_ID_TEXT(visit->group->last_id)));
}

void visit_drop(struct group_visit *visit, struct stream_pending *pending)
{
    if (note_change(visit))
        propagate(visit->call, ARGV(SLICE("XACK"), visit->key.key.name, sds_slice(visit->group->name),
                                    STREAM_ID_TEXT(pending->id)));
    stream_pending_destroy(visit->group, pending);
}

void visit_moved_group(struct group_visit *visit)
{
    if (note_change(visit))
        propagate(visit->call, ARGV(SLICE("XGROUP"), SLICE("SETID"), visit->key.key.name,
                                    sds_slice(visit->group->name), STREAM_ID_TEXT(visit->group->last_id),
                                    SLICE("ENTRIESREAD"), NUMBER_SLICE(visit->group->entries_read)));
}
