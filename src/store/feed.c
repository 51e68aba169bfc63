#include "store/feed.h"

#include "resp/writer.h"

enum { MOST_LISTENERS = 8 };

struct feed_state feed = {.allowed = FEED_ALL};

/* `feed.listeners` has a bit for each place in use. */
static const struct feed_listener *listeners[MOST_LISTENERS];
/* By the bit number of their target. */
static struct feed_sink *sinks[2];

void feed_listen(const struct feed_listener *listener, bool enabled)
{
    unsigned place = 0;
    for (; listeners[place] && listeners[place] != listener; place++)
        ASSERT(place + 1 < MOST_LISTENERS);
    listeners[place] = listener;
    feed.listeners = (feed.listeners & ~(1U << place)) | (unsigned)enabled << place;
}

void feed_publish(const struct key_event *event)
{
    for (unsigned place = 0; feed.listeners >> place; place++)
        if ((feed.listeners >> place & 1) && listeners[place]->key_event)
            listeners[place]->key_event(event);
}

void feed_replacing(struct db *db, struct db *incoming)
{
    for (unsigned place = 0; feed.listeners >> place; place++)
        if ((feed.listeners >> place & 1) && listeners[place]->replacing)
            listeners[place]->replacing(db, incoming);
}

void feed_attach(struct feed_sink *sink, bool attached)
{
    sinks[__builtin_ctz(sink->target)] = sink;
    feed.attached = attached ? feed.attached | sink->target : feed.attached & ~(unsigned)sink->target;
    sink->unit_effects = 0;
}

struct slice feed_committed_bytes(const struct feed_sink *sink)
{
    return (struct slice){buffer_slice(&sink->pending).data,
                          sink->unit_effects ? sink->unit_start : sink->pending.len};
}

void feed_drop_bytes(struct feed_sink *sink, size_t count)
{
    buffer_drop_front(&sink->pending, count);
    if (sink->unit_effects)
        sink->unit_start -= count;
}

size_t feed_memory(enum feed_target targets)
{
    size_t bytes = 0;
    for (size_t i = 0; i < COUNT_OF(sinks); i++)
        bytes += sinks[i] && (sinks[i]->target & targets) ? sinks[i]->pending.capacity : 0;
    return bytes;
}

unsigned feed_allow(unsigned targets)
{
    unsigned previous = feed.allowed;
    feed.allowed = targets;
    return previous;
}

static inline struct buffer *begin_effect(struct feed_sink *sink, int db)
{
    feed.unit_open = true;
    if (LIKELY(sink->unit_effects == 0))
        sink->unit_start = sink->pending.len;
    else if (sink->unit_effects == 1)
        buffer_insert(&sink->pending, sink->unit_start, SLICE("*1\r\n$5\r\nMULTI\r\n"));
    sink->unit_effects++;
    if (UNLIKELY(db != ANY_DB && db != sink->selected_db)) {
        resp_write_command(&sink->pending, ARGV(SLICE("SELECT"), NUMBER_SLICE(db)));
        sink->selected_db = db;
    }
    return &sink->pending;
}

void feed_effect(int db, size_t argc, const struct slice *argv)
{
    for (unsigned targets = feed.attached & feed.allowed; targets; targets &= targets - 1)
        resp_write_command(begin_effect(sinks[__builtin_ctz(targets)], db), argc, argv);
}

void feed_encoded_effect(int db, struct slice request)
{
    for (unsigned targets = feed.attached & feed.allowed; targets; targets &= targets - 1)
        buffer_append(begin_effect(sinks[__builtin_ctz(targets)], db), request);
}

void feed_commit(void)
{
    if (!feed.unit_open)
        return;
    feed.unit_open = false;
    /* Replicas first, so that the file's sink finds the unit counted in the position. */
    for (size_t i = COUNT_OF(sinks); i--;) {
        struct feed_sink *sink = sinks[i];
        if (!sink || !sink->unit_effects)
            continue;
        if (sink->unit_effects > 1)
            buffer_append(&sink->pending, SLICE("*1\r\n$4\r\nEXEC\r\n"));
        sink->unit_effects = 0;
        if (sink->committed)
            sink->committed(sink);
    }
}
