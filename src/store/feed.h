/* The change feed. Listeners hear which keys changed; sinks get the commands that repeat the changes. */
#pragma once

#include "base/buffer.h"

struct db;

/* The classes of notify-keyspace-events. */
enum event_class {
    EVENT_GENERIC = 1 << 0,
    EVENT_STRING = 1 << 1,
    EVENT_LIST = 1 << 2,
    EVENT_SET = 1 << 3,
    EVENT_HASH = 1 << 4,
    EVENT_ZSET = 1 << 5,
    EVENT_EXPIRED = 1 << 6,
    EVENT_EVICTED = 1 << 7,
    EVENT_STREAM = 1 << 8,
    EVENT_MISS = 1 << 9,
    EVENT_NEW = 1 << 10,
};

struct key_event {
    struct db *db;
    struct slice key;
    uint64_t hash;
    enum event_class kind;
    const char *name; /* NULL for a change that has no notification */
    /* False for what is only announced, such as a miss: it breaks no WATCH and invalidates no cache. */
    bool modified;
};

/* Any member may be NULL. A listener must not change the store. */
struct feed_listener {
    void (*key_event)(const struct key_event *event);
    /* The keys of `db` are about to be replaced by those of `incoming`, or by none if that is NULL. */
    void (*replacing)(struct db *db, struct db *incoming);
};
/* Listen only while there is something to do: without listeners an event costs one test. */
void feed_listen(const struct feed_listener *listener, bool enabled);

enum feed_target { FEED_FILE = 1, FEED_REPLICAS = 2, FEED_ALL = 3 };

/* Effects come in units: all those of one command, script, transaction or expiry. A unit of several is
 * wrapped in MULTI and EXEC. */
struct feed_sink {
    enum feed_target target;
    /* The feed appends RESP here. Between units, the owner may take or drop the bytes. */
    struct buffer pending;
    /* Optional: a unit has just been completed in `pending`. */
    void (*committed)(struct feed_sink *sink);
    /* The database that the stream has selected. The owner sets -1 to force a SELECT. */
    int selected_db;
    /* Private. */
    size_t unit_start, unit_effects;
};
/* One sink for each target. Change it only between units, or from a command that has had no effect. */
void feed_attach(struct feed_sink *sink, bool attached);

/* The whole units in `pending`, for an owner that runs in the middle of a script, and how it drops some. */
struct slice feed_committed_bytes(const struct feed_sink *sink);
void feed_drop_bytes(struct feed_sink *sink, size_t count);

/* The space that the sinks' buffers take. */
size_t feed_memory(enum feed_target targets);

struct feed_state {
    /* Changes by commands, and by expiry and eviction, since the start. */
    uint64_t changes, removals;
    /* The replication offset after the last unit. The replicas' sink keeps it. */
    uint64_t position;
    /* Private. */
    unsigned listeners, attached, allowed;
    bool unit_open;
};
extern struct feed_state feed;

void feed_publish(const struct key_event *event);
void feed_replacing(struct db *db, struct db *incoming);

/* Whether an effect would reach anybody. Test it before building a costly one. */
static inline bool feed_wants_effects(void)
{
    return feed.attached & feed.allowed;
}

#define ANY_DB (-1)
void feed_effect(int db, size_t argc, const struct slice *argv);
/* `request` is a RESP array. */
void feed_encoded_effect(int db, struct slice request);
/* Limits where effects go, as a script may. Returns the previous setting. */
unsigned feed_allow(unsigned targets);
/* Ends the unit. The dispatcher does it after each command; other sources of effects do it themselves. */
void feed_commit(void);
