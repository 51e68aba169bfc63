#include "store/db.h"

#include "base/mem.h"
#include "resp/writer.h"
#include "store/access.h"
#include "store/expiry.h"
#include "store/lazy_free.h"
#include "store/value.h"

enum { MOST_PARTS_AT_ONCE = 256 };

struct db_stats db_stats;

static inline void index_record(struct db *db, struct record *record)
{
    if (record->expires)
        dict_insert(&db->expiring, record, hash_address(record));
    if (record->type != TYPE_STRING && value_next_part_expiry(record) != NO_EXPIRY)
        dict_insert(&db->parts_expiring, record, hash_address(record));
}

static inline void unindex_record(struct db *db, const struct record *record)
{
    if (record->expires)
        dict_remove(&db->expiring, record, hash_address(record));
    if (record->type != TYPE_STRING && dict_count(&db->parts_expiring))
        dict_remove(&db->parts_expiring, record, hash_address(record));
}

const struct record *db_peek(struct db *db, struct key key)
{
    return dict_find(&db->keys, key.name, key.hash);
}

const struct record *db_read(struct db *db, struct key key, unsigned read_flags)
{
    struct record *record = dict_find(&db->keys, key.name, key.hash);
    if (record && UNLIKELY(expiry_is_due(record_expiry(record)))) {
        if (expiry_may_remove())
            db_discard(db, record, REMOVAL_EXPIRED);
        record = NULL;
    }
    if (record && !(read_flags & READ_NO_TOUCH))
        access_touch(record);
    if (!(read_flags & READ_NO_STATS))
        db_count_read(&(struct open_key){db, key, record});
    return record;
}

void db_count_read(const struct open_key *open)
{
    if (open->record) {
        db_stats.hits++;
    } else {
        db_stats.misses++;
        db_announce(open, EVENT_MISS, "keymiss");
    }
}

void db_open_as(struct db *db, struct key key, unsigned read_flags, struct open_key *open)
{
    struct record *record = dict_find(&db->keys, key.name, key.hash);
    if (record && UNLIKELY(expiry_is_due(record_expiry(record)))) {
        db_discard(db, record, REMOVAL_EXPIRED);
        record = NULL;
    }
    if (record && !(read_flags & READ_NO_TOUCH))
        access_touch(record);
    *open = (struct open_key){db, key, record};
}

void db_put(struct open_key *open, struct record *record)
{
    struct record *old = open->record;
    open->record = record;
    index_record(open->db, record);
    if (!old) {
        dict_insert(&open->db->keys, record, open->key.hash);
        db_announce(open, EVENT_NEW, "new");
        return;
    }
    record->access = old->access;
    dict_replace(&open->db->keys, old, record, open->key.hash);
    unindex_record(open->db, old);
    lazy_free_record(old, REMOVAL_IMPLIED);
}

void db_put_string(struct open_key *open, struct slice value, int64_t expiry)
{
    if (!open->record || !record_overwrite_string(open->record, value, expiry))
        db_put(open, record_new_string(open->key.name, value, expiry));
}

char *db_edit_string(struct open_key *open, size_t len)
{
    const struct record *old = open->record;
    if (!old || record_is_embedded(old)) {
        sds string = old ? sds_new(record_string(old)) : memset(sds_new_blank(len), 0, len);
        db_put(open, record_new(open->key.name, TYPE_STRING, ENCODING_RAW, string,
                                old ? record_expiry(old) : NO_EXPIRY));
    }
    sds string = record_payload(open->record);
    if (len > sds_len(string)) {
        string = sds_resize(string, len);
        record_set_payload(open->record, ENCODING_RAW, string);
    }
    return string;
}

/* Gives the record a new allocation, and every table the new address. */
static struct record *relocate(struct db *db, struct record *record, uint64_t hash, int64_t expiry)
{
    unindex_record(db, record);
    struct record *moved = record_alias(record, record_key(record), expiry);
    dict_replace(&db->keys, record, moved, hash);
    mem_free(record);
    index_record(db, moved);
    return moved;
}

void db_set_expiry(struct open_key *open, int64_t expiry)
{
    if (open->record->expires != (expiry != NO_EXPIRY))
        open->record = relocate(open->db, open->record, open->key.hash, expiry);
    else if (open->record->expires)
        memcpy(open->record->body, &expiry, sizeof expiry);
}

void db_move_record(struct db *db, struct record *record)
{
    relocate(db, record, hash_bytes(record_key(record)), record_expiry(record));
}

void db_track_parts(struct open_key *open)
{
    uint64_t hash = hash_address(open->record);
    if (!dict_holds(&open->db->parts_expiring, open->record, hash))
        dict_insert(&open->db->parts_expiring, open->record, hash);
}

struct record *db_take(struct open_key *open)
{
    struct record *record = open->record;
    dict_remove(&open->db->keys, record, open->key.hash);
    unindex_record(open->db, record);
    open->record = NULL;
    return record;
}

void db_delete(struct open_key *open, enum removal why)
{
    lazy_free_record(db_take(open), why);
}

void db_discard(struct db *db, const struct record *record, enum removal why)
{
    struct open_key open = {db, key_of(record_key(record)), (struct record *)record};
    struct record *taken = db_take(&open);
    bool expired = why == REMOVAL_EXPIRED;
    ++*(expired ? &db_stats.expired_keys : &db_stats.evicted_keys);
    feed.removals++;
    if (feed.listeners)
        feed_publish(&(struct key_event){db, open.key.name, open.key.hash,
                                         expired ? EVENT_EXPIRED : EVENT_EVICTED,
                                         expired ? "expired" : "evicted", true});
    /* A script's choice of targets does not cover what the server itself removes. */
    unsigned allowed = feed_allow(FEED_ALL);
    feed_effect(db->index, ARGV(SLICE("DEL"), open.key.name));
    feed_allow(allowed);
    lazy_free_record(taken, why);
}

void db_discard_expired_parts(struct db *db, const struct record *record)
{
    /* The record, and the name in it, may go with the last part. */
    sds name = sds_new(record_key(record));
    struct open_key open = {db, key_of(sds_slice(name)), (struct record *)record};
    value_ops_of(record)->expire_parts(&open, MOST_PARTS_AT_ONCE);
    sds_free(name);
}

void db_shrank(struct open_key *open, enum event_class kind, const char *event)
{
    db_changed(open, kind, event);
    if (value_ops_of(open->record)->length(open->record) == 0) {
        db_delete(open, REMOVAL_IMPLIED);
        db_changed(open, EVENT_GENERIC, "del");
    }
}

bool db_load(struct db *db, struct record *record, uint64_t hash)
{
    if (dict_find(&db->keys, record_key(record), hash))
        return false;
    dict_insert(&db->keys, record, hash);
    index_record(db, record);
    return true;
}

static struct slice key_of_entry(const void *entry)
{
    return record_key(entry);
}

static void free_entry(void *entry)
{
    record_free(entry);
}

void db_init(struct db *db, int index)
{
    static const struct dict_type records = {key_of_entry, free_entry}, addresses = {0};
    *db = (struct db){.keys.type = &records,
                      .expiring.type = &addresses,
                      .parts_expiring.type = &addresses,
                      .index = index};
}
