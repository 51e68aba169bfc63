/* Consumer groups. An entry that was delivered and not yet acknowledged is pending: it is listed by its
 * group and by the consumer that has it, in trees keyed by STREAM_KEY. Times are Unix milliseconds. */
#pragma once

#include "base/sds.h"
#include "store/stream.h"

enum { STREAM_READ_UNKNOWN = -1, STREAM_NEVER_ACTIVE = -1 };

struct stream_group {
    sds name;
    struct stream_id last_id;
    int64_t entries_read; /* of all ever added, up to last_id; or STREAM_READ_UNKNOWN */
    struct radix pending;
    struct radix consumers;
};

struct stream_consumer {
    sds name;
    int64_t seen_ms;   /* its last attempt to read or claim */
    int64_t active_ms; /* its last success, or STREAM_NEVER_ACTIVE */
    struct radix pending;
};

struct stream_pending {
    struct stream_id id;
    int64_t delivered_ms;
    uint64_t deliveries;
    struct stream_consumer *consumer;
};

/* The `_create` functions return NULL when the name or ID is taken. */

struct stream_group *stream_group_create(struct stream *stream, struct slice name, struct stream_id last_id,
                                         int64_t entries_read);
struct stream_group *stream_group_find(const struct stream *stream, struct slice name);
struct stream_group *stream_group_next(const struct stream *stream, const struct stream_group *previous);
void stream_group_destroy(struct stream *stream, struct stream_group *group);
/* Moves the group on to the entry after its last_id. */
void stream_group_advance(const struct stream *stream, struct stream_group *group, struct stream_id next);
/* The entries that the group has yet to read. Fails where deletions make that unknowable. */
bool stream_group_lag(const struct stream *stream, const struct stream_group *group, int64_t *lag);

struct stream_consumer *stream_consumer_create(struct stream_group *group, struct slice name,
                                               int64_t seen_ms);
struct stream_consumer *stream_consumer_find(const struct stream_group *group, struct slice name);
struct stream_consumer *stream_consumer_next(const struct stream_group *group,
                                             const struct stream_consumer *previous);
/* Its pending entries go with it. */
void stream_consumer_destroy(struct stream_group *group, struct stream_consumer *consumer);

/* The new entry has no consumer until it is assigned. */
struct stream_pending *stream_pending_create(struct stream_group *group, struct stream_id id,
                                             int64_t delivered_ms, uint64_t deliveries);
struct stream_pending *stream_pending_find(const struct stream_group *group, struct stream_id id);
/* These walk a group's or a consumer's `pending`. */
struct stream_pending *stream_pending_from(const struct radix *pending, struct stream_id at_least);
struct stream_pending *stream_pending_next(const struct radix *pending,
                                           const struct stream_pending *previous);
void stream_pending_assign(struct stream_pending *pending, struct stream_consumer *consumer);
/* For loading: fails unless the group lists the ID and no consumer has it yet. */
bool stream_pending_load_owner(struct stream_group *group, struct stream_id id,
                               struct stream_consumer *consumer, struct error *error);
void stream_pending_destroy(struct stream_group *group, struct stream_pending *pending);

/* These serve store/stream.c. */
void stream_groups_copy(struct stream *to, const struct stream *from);
void stream_groups_free(struct stream *stream);
size_t stream_groups_memory(const struct stream *stream);
bool stream_groups_finish_load(struct stream *stream, enum stream_form form, struct error *error);
