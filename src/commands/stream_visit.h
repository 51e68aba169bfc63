/* A consumer at work on one stream. Replicas get the outcome, with its times, and not the request. */
#pragma once

#include "commands/stream_kit.h"

struct group_visit {
    struct call *call;
    struct open_key key;
    struct stream *stream;
    struct stream_group *group;
    struct stream_consumer *consumer;
};

/* Opens a group, or answers that it is missing. */
bool visit_open_group(struct group_visit *visit, struct call *call, size_t key_index,
                      struct slice group_name);
/* Finds or creates the consumer, and marks it as seen. */
void visit_as_consumer(struct group_visit *visit, struct slice name);
/* Hands a pending entry, whose time and count are set, to the consumer. */
void visit_claim(struct group_visit *visit, struct stream_pending *pending);
/* Forgets a pending entry that is no longer in the stream. */
void visit_drop(struct group_visit *visit, struct stream_pending *pending);
/* Call after changing the group's last_id or entries_read. */
void visit_moved_group(struct group_visit *visit);
