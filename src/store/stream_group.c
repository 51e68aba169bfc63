#include "store/stream_group.h"

#include "base/mem.h"

static void consumer_free(void *value)
{
    struct stream_consumer *consumer = value;
    radix_clear(&consumer->pending, NULL);
    sds_free(consumer->name);
    mem_free(consumer);
}

static void group_free(void *value)
{
    struct stream_group *group = value;
    radix_clear(&group->consumers, consumer_free);
    radix_clear(&group->pending, mem_free);
    sds_free(group->name);
    mem_free(group);
}

static void *next_by_name(const struct radix *tree, const char *name)
{
    return name ? radix_seek(tree, RADIX_ABOVE, sds_slice(name)) : radix_first(tree);
}

struct stream_group *stream_group_create(struct stream *stream, struct slice name, struct stream_id last_id,
                                         int64_t entries_read)
{
    if (stream_group_find(stream, name))
        return NULL;
    struct stream_group *group = mem_alloc(sizeof *group);
    *group = (struct stream_group){.name = sds_new(name), .last_id = last_id, .entries_read = entries_read};
    radix_put(&stream->groups, name, group);
    return group;
}

struct stream_group *stream_group_find(const struct stream *stream, struct slice name)
{
    return radix_find(&stream->groups, name);
}

struct stream_group *stream_group_next(const struct stream *stream, const struct stream_group *previous)
{
    return next_by_name(&stream->groups, previous ? previous->name : NULL);
}

void stream_group_destroy(struct stream *stream, struct stream_group *group)
{
    radix_remove(&stream->groups, sds_slice(group->name));
    group_free(group);
}

/* Whether an entry at or after `id` may have been deleted from among the live ones. */
static bool has_gap_from(const struct stream *stream, struct stream_id id)
{
    return stream->length && !stream_id_is_zero(stream->max_deleted_id) &&
           !stream_id_less(stream->max_deleted_id, stream->first_id) &&
           !stream_id_less(stream->max_deleted_id, id);
}

/* How many entries were ever added up to `id`, where the counters alone tell. */
static int64_t entries_up_to(const struct stream *stream, struct stream_id id)
{
    int64_t added = (int64_t)stream->entries_added;
    if (added == 0)
        return 0;
    if (stream_id_less(stream->last_id, id))
        return STREAM_READ_UNKNOWN;
    if (stream->length == 0 || stream_id_equal(id, stream->last_id))
        return added;
    if (has_gap_from(stream, STREAM_ID_MIN) || stream_id_less(stream->first_id, id))
        return STREAM_READ_UNKNOWN;
    return added - (int64_t)stream->length + stream_id_equal(id, stream->first_id);
}

static bool can_count_from(const struct stream *stream, const struct stream_group *group, struct stream_id id)
{
    return group->entries_read != STREAM_READ_UNKNOWN && !has_gap_from(stream, id);
}

void stream_group_advance(const struct stream *stream, struct stream_group *group, struct stream_id next)
{
    if (can_count_from(stream, group, next))
        group->entries_read += group->entries_read < INT64_MAX;
    else
        group->entries_read = entries_up_to(stream, next);
    group->last_id = next;
}

bool stream_group_lag(const struct stream *stream, const struct stream_group *group, int64_t *lag)
{
    bool counted = stream->entries_added && can_count_from(stream, group, group->last_id);
    int64_t read = counted ? group->entries_read : entries_up_to(stream, group->last_id);
    if (read == STREAM_READ_UNKNOWN)
        return false;
    *lag = (int64_t)stream->entries_added - read;
    return true;
}

struct stream_consumer *stream_consumer_create(struct stream_group *group, struct slice name, int64_t seen_ms)
{
    if (stream_consumer_find(group, name))
        return NULL;
    struct stream_consumer *consumer = mem_alloc(sizeof *consumer);
    *consumer =
        (struct stream_consumer){.name = sds_new(name), .seen_ms = seen_ms, .active_ms = STREAM_NEVER_ACTIVE};
    radix_put(&group->consumers, name, consumer);
    return consumer;
}

struct stream_consumer *stream_consumer_find(const struct stream_group *group, struct slice name)
{
    return radix_find(&group->consumers, name);
}

struct stream_consumer *stream_consumer_next(const struct stream_group *group,
                                             const struct stream_consumer *previous)
{
    return next_by_name(&group->consumers, previous ? previous->name : NULL);
}

void stream_consumer_destroy(struct stream_group *group, struct stream_consumer *consumer)
{
    for (struct stream_pending *pending; (pending = radix_first(&consumer->pending));)
        stream_pending_destroy(group, pending);
    radix_remove(&group->consumers, sds_slice(consumer->name));
    consumer_free(consumer);
}

struct stream_pending *stream_pending_create(struct stream_group *group, struct stream_id id,
                                             int64_t delivered_ms, uint64_t deliveries)
{
    if (stream_pending_find(group, id))
        return NULL;
    struct stream_pending *pending = mem_alloc(sizeof *pending);
    *pending = (struct stream_pending){.id = id, .delivered_ms = delivered_ms, .deliveries = deliveries};
    radix_put(&group->pending, STREAM_KEY(id), pending);
    return pending;
}

struct stream_pending *stream_pending_find(const struct stream_group *group, struct stream_id id)
{
    return radix_find(&group->pending, STREAM_KEY(id));
}

struct stream_pending *stream_pending_from(const struct radix *pending, struct stream_id at_least)
{
    return radix_seek(pending, RADIX_AT_LEAST, STREAM_KEY(at_least));
}

struct stream_pending *stream_pending_next(const struct radix *pending, const struct stream_pending *previous)
{
    return previous ? radix_seek(pending, RADIX_ABOVE, STREAM_KEY(previous->id)) : radix_first(pending);
}

void stream_pending_assign(struct stream_pending *pending, struct stream_consumer *consumer)
{
    if (pending->consumer == consumer)
        return;
    if (pending->consumer)
        radix_remove(&pending->consumer->pending, STREAM_KEY(pending->id));
    radix_put(&consumer->pending, STREAM_KEY(pending->id), pending);
    pending->consumer = consumer;
}

bool stream_pending_load_owner(struct stream_group *group, struct stream_id id,
                               struct stream_consumer *consumer, struct error *error)
{
    struct stream_pending *pending = stream_pending_find(group, id);
    if (!pending)
        return error_set(error, "a consumer has a pending entry that its group lacks");
    if (pending->consumer)
        return error_set(error, "a pending entry is listed twice by a group's consumers");
    stream_pending_assign(pending, consumer);
    return true;
}

void stream_pending_destroy(struct stream_group *group, struct stream_pending *pending)
{
    radix_remove(&pending->consumer->pending, STREAM_KEY(pending->id));
    radix_remove(&group->pending, STREAM_KEY(pending->id));
    mem_free(pending);
}

static void copy_consumer(struct stream_group *group, const struct stream_consumer *original)
{
    struct stream_consumer *copy =
        stream_consumer_create(group, sds_slice(original->name), original->seen_ms);
    ASSERT(copy);
    copy->active_ms = original->active_ms;
    for (struct stream_pending *each = NULL; (each = stream_pending_next(&original->pending, each));) {
        struct stream_pending *pending =
            stream_pending_create(group, each->id, each->delivered_ms, each->deliveries);
        ASSERT(pending);
        stream_pending_assign(pending, copy);
    }
}

void stream_groups_copy(struct stream *to, const struct stream *from)
{
    for (struct stream_group *group = NULL; (group = stream_group_next(from, group));) {
        struct stream_group *copy =
            stream_group_create(to, sds_slice(group->name), group->last_id, group->entries_read);
        ASSERT(copy);
        for (struct stream_consumer *consumer = NULL; (consumer = stream_consumer_next(group, consumer));)
            copy_consumer(copy, consumer);
    }
}

void stream_groups_free(struct stream *stream)
{
    radix_clear(&stream->groups, group_free);
}

size_t stream_groups_memory(const struct stream *stream)
{
    size_t total = stream->groups.memory;
    for (struct stream_group *group = NULL; (group = stream_group_next(stream, group));) {
        total += mem_size(group) + sds_memory(group->name) + group->consumers.memory + group->pending.memory +
                 group->pending.count * mem_round_up(sizeof(struct stream_pending));
        for (struct stream_consumer *consumer = NULL; (consumer = stream_consumer_next(group, consumer));)
            total += mem_size(consumer) + sds_memory(consumer->name) + consumer->pending.memory;
    }
    return total;
}

bool stream_groups_finish_load(struct stream *stream, enum stream_form form, struct error *error)
{
    for (struct stream_group *group = NULL; (group = stream_group_next(stream, group));) {
        if (form == STREAM_FORM_PLAIN)
            group->entries_read = entries_up_to(stream, group->last_id);
        if (group->entries_read < STREAM_READ_UNKNOWN)
            return error_set(error, "a consumer group's count of read entries is out of range");

        size_t owned = 0;
        for (struct stream_consumer *consumer = NULL; (consumer = stream_consumer_next(group, consumer));) {
            if (form != STREAM_FORM_ACTIVE_TIME)
                consumer->active_ms = consumer->seen_ms;
            owned += consumer->pending.count;
        }
        if (owned != group->pending.count)
            return error_set(error, "a consumer group has a pending entry without a consumer");
    }
    return true;
}
