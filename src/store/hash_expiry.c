#include "store/hash_expiry.h"

#include "resp/writer.h"

bool hash_get(const struct record *hash, struct slice field, struct hash_item *item)
{
    return hash && hash_find(hash, field, item) && !expiry_is_due(item->expiry);
}

size_t hash_live_length(const struct record *hash)
{
    if (!hash)
        return 0;
    size_t expired = hash_has_expired_fields(hash) ? hash_count_expiring_before(hash, clock_unix_ms()) : 0;
    return hash_length(hash) - expired;
}

static void expire_field(struct open_key *key, struct slice field)
{
    /* A script that holds back its own effects must not hold back this one. */
    unsigned allowed = feed_allow(FEED_ALL);
    if (feed_wants_effects())
        feed_effect(key->db->index, ARGV(SLICE("HDEL"), key->key.name, field));
    feed_allow(allowed);
    hash_delete(key->record, field);
    db_stats.expired_parts++;
}

/* Unlike db_changed, this does not count as a change by the running command, which may be a read. */
static void report_removal(const struct open_key *key, enum event_class kind, const char *event)
{
    feed.removals++;
    if (feed.listeners)
        feed_publish(&(struct key_event){key->db, key->key.name, key->key.hash, kind, event, true});
}

static void report_expired_fields(struct open_key *key)
{
    report_removal(key, EVENT_HASH, "hexpired");
    if (hash_length(key->record) == 0) {
        db_delete(key, REMOVAL_IMPLIED);
        report_removal(key, EVENT_GENERIC, "del");
    }
}

size_t hash_expire_earliest(struct open_key *key, size_t most)
{
    struct buffer field = {0};
    size_t removed = 0;
    for (struct hash_item item;
         removed < most && hash_first_to_expire(key->record, &item) && expiry_is_due(item.expiry);
         removed++) {
        field.len = 0;
        buffer_append(&field, ELEMENT_TEXT(item.field));
        expire_field(key, buffer_slice(&field));
    }
    buffer_release(&field);
    if (removed)
        report_expired_fields(key);
    return removed;
}

void hash_expire_named(struct open_key *key, const struct slice *fields, size_t count, size_t step)
{
    bool removed = false;
    for (size_t i = 0; i < count; i += step) {
        struct hash_item item;
        if (hash_find(key->record, fields[i], &item) && expiry_is_due(item.expiry)) {
            expire_field(key, fields[i]);
            removed = true;
        }
    }
    if (removed)
        report_expired_fields(key);
}
