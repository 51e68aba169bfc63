/* The databases, and the one door to their keys: a write opens the key with db_open, changes it, and says
 * so with db_changed. */
#pragma once

#include "ds/dict.h"
#include "store/feed.h"
#include "store/record.h"

struct db {
    struct dict keys;
    struct dict expiring;       /* the addresses of records that have an expiry */
    struct dict parts_expiring; /* and of those whose parts have one */
    int index;
    /* Private to the expiry job. */
    uint64_t expiring_cursor, parts_cursor;
    int64_t average_ttl_ms;
};

void db_init(struct db *db, int index);

struct key {
    struct slice name;
    uint64_t hash;
};

static inline struct key key_of(struct slice name)
{
    return (struct key){name, hash_bytes(name)};
}

/* The name must outlive it, so it must not point into the record. Do not hold two for one key. */
struct open_key {
    struct db *db;
    struct key key;
    struct record *record; /* NULL when the key does not exist */
};

enum read_flag {
    READ_NO_TOUCH = 1, /* leaves the access history alone */
    READ_NO_STATS = 2, /* counts no hit or miss and announces no miss */
    READ_QUIETLY = READ_NO_TOUCH | READ_NO_STATS,
};

/* Both remove or hide a key that has expired. */
const struct record *db_read(struct db *db, struct key key, unsigned read_flags);
void db_open_as(struct db *db, struct key key, unsigned read_flags, struct open_key *open);

static inline void db_open(struct db *db, struct key key, struct open_key *open)
{
    db_open_as(db, key, 0, open);
}
/* Counts the hit or the miss of a key that was opened in order to be read too. */
void db_count_read(const struct open_key *open);
/* What is stored, expired or not, with no side effect on the keys. */
const struct record *db_peek(struct db *db, struct key key);

/* Takes over a record made for this key, with the record's expiry, and frees any old one. */
void db_put(struct open_key *open, struct record *record);
void db_put_string(struct open_key *open, struct slice value, int64_t expiry);
/* Gives the open string, created if need be, at least `len` bytes (padding with zeros), and returns them for
 * editing in place. */
char *db_edit_string(struct open_key *open, size_t len);
void db_set_expiry(struct open_key *open, int64_t expiry);
/* Call after giving a part of the value an expiry. */
void db_track_parts(struct open_key *open);

/* Decides, with the lazyfree options, whether a large value is freed in the background. */
enum removal { REMOVAL_IMPLIED, REMOVAL_DEL, REMOVAL_UNLINK, REMOVAL_EXPIRED, REMOVAL_EVICTED };
void db_delete(struct open_key *open, enum removal why);
/* Removes the key and hands over its record. */
struct record *db_take(struct open_key *open);
/* Deletes a key that expired or is evicted, and tells the feed, with a DEL for the sinks. */
void db_discard(struct db *db, const struct record *record, enum removal why);
/* The same for some of the value's parts that are due, and for the key if none is left. */
void db_discard_expired_parts(struct db *db, const struct record *record);

/* Tells listeners of something that modified no key, such as a new consumer group. */
static inline void db_announce(const struct open_key *open, enum event_class kind, const char *event)
{
    if (UNLIKELY(feed.listeners))
        feed_publish(&(struct key_event){open->db, open->key.name, open->key.hash, kind, event, false});
}

/* Reports a modification, after making it. `event` is the keyspace notification, or NULL. */
static inline void db_changed(const struct open_key *open, enum event_class kind, const char *event)
{
    feed.changes++;
    if (UNLIKELY(feed.listeners))
        feed_publish(&(struct key_event){open->db, open->key.name, open->key.hash, kind, event, true});
}

/* db_changed for a collection that lost elements: if it is now empty, the key goes too, with a "del". */
void db_shrank(struct open_key *open, enum event_class kind, const char *event);

/* Adds a record to a database that is being loaded, without a word to the feed. Returns false, and leaves
 * the record to the caller, if the key exists. `hash` is hash_bytes of the key. */
bool db_load(struct db *db, struct record *record, uint64_t hash);
/* Copies the record's own allocation to a fresh one, for defragmentation. */
void db_move_record(struct db *db, struct record *record);

struct db_stats {
    uint64_t hits, misses, expired_keys, evicted_keys, expired_parts;
};
extern struct db_stats db_stats;
