#include "repl/local_expiry.h"

#include "base/mem.h"
#include "base/sds.h"
#include "service/info.h"
#include "service/module.h"
#include "store/expiry.h"
#include "store/keyspace.h"
#include "store/value.h"

enum { SCAN_STEPS_PER_SLICE = 100 };

static struct slice name_of(const void *entry)
{
    return sds_slice(entry);
}

static void free_name(void *entry)
{
    sds_free(entry);
}

static const struct dict_type names = {.key = name_of, .free_entry = free_name};
/* One set of names for each database; NULL until there is a name. */
static struct dict *noted;
static size_t noted_count;
static bool writable;

static size_t sweep_db;
static uint64_t sweep_cursor;

static void on_key_event(const struct key_event *event)
{
    if (!event->modified)
        return;
    const struct record *record =
        expiry_state.replaying ? NULL : db_peek(event->db, (struct key){event->key, event->hash});
    bool expires = record && (record->expires || value_next_part_expiry(record) != NO_EXPIRY);
    if (!noted && expires) {
        noted = mem_alloc(keyspace.count * sizeof *noted);
        for (size_t i = 0; i < keyspace.count; i++)
            noted[i] = (struct dict){.type = &names};
    }
    if (!noted)
        return;
    struct dict *set = &noted[event->db->index];
    if (!expires) {
        noted_count -= dict_delete(set, event->key);
    } else if (!dict_find(set, event->key, event->hash)) {
        dict_insert(set, sds_new(event->key), event->hash);
        noted_count++;
    }
}

static void on_replacing(struct db *db, struct db *incoming)
{
    if (!noted)
        return;
    struct dict *set = &noted[db->index];
    bool is_swapdb = incoming && incoming == &keyspace.dbs[incoming->index];
    if (!is_swapdb) {
        noted_count -= dict_count(set);
        dict_clear(set);
    } else if (db->index < incoming->index) { /* it is announced for each of the two */
        struct dict other = noted[incoming->index];
        noted[incoming->index] = *set;
        *set = other;
    }
}

static const struct feed_listener listener = {.key_event = on_key_event, .replacing = on_replacing};

void local_expiry_enable(bool enabled)
{
    writable = enabled;
    feed_listen(&listener, writable || noted_count > 0);
}

void local_expiry_forget_all(void)
{
    for (size_t i = 0; i < keyspace.count; i++)
        on_replacing(&keyspace.dbs[i], NULL);
    local_expiry_enable(writable);
}

/* on_key_event hears of the removal, and frees the entry once nothing is left to expire. */
static void review(void *entry, void *context)
{
    struct db *db = &keyspace.dbs[sweep_db];
    const struct record *record = db_peek(db, key_of(sds_slice(entry)));
    if (!record)
        noted_count -= dict_delete(&noted[sweep_db], sds_slice(entry));
    else if (expiry_is_due(record_expiry(record)))
        db_discard(db, record, REMOVAL_EXPIRED);
    else if (expiry_is_due(value_next_part_expiry(record)))
        db_discard_expired_parts(db, record);
    else
        return;
    feed_commit();
    *(bool *)context = true;
}

/* Goes on soon for as long as it finds keys to remove. */
static bool sweep(void)
{
    if (noted_count == 0 || expiry_state.holds != HOLD_AS_REPLICA)
        return false;
    bool found = false;
    for (int step = 0; step < SCAN_STEPS_PER_SLICE; step++) {
        sweep_cursor = dict_scan(&noted[sweep_db], sweep_cursor, review, &found);
        if (sweep_cursor == 0)
            sweep_db = (sweep_db + 1) % keyspace.count;
    }
    return found;
}

static void write_info(struct buffer *out)
{
    info_count(out, "slave_expires_tracked_keys", noted_count);
}

static const struct info_part info[] = {{"stats", write_info}, {0}};

MODULE(repl_local_expiry, .daemons = DAEMON_SERVER, .info = info, .work = sweep)
