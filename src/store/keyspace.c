#include "store/keyspace.h"

#include "base/clock.h"
#include "base/mem.h"
#include "config/option.h"
#include "service/info.h"
#include "service/module.h"
#include "store/access.h"
#include "store/lazy_free.h"

#include <inttypes.h>

enum { REHASH_SLICE_US = 1000, BUCKETS_BETWEEN_CLOCK_READS = 64, MOST_DATABASES = 1 << 20 };

struct keyspace keyspace;

static int64_t database_count;
static bool rehashing_actively, shared_with_child;

struct keyspace keyspace_new(void)
{
    struct keyspace made = {(size_t)database_count, mem_alloc((size_t)database_count * sizeof(struct db))};
    for (size_t i = 0; i < made.count; i++)
        db_init(&made.dbs[i], (int)i);
    return made;
}

void keyspace_free(struct keyspace *spare, enum flush_mode mode)
{
    for (size_t i = 0; i < spare->count; i++)
        lazy_free_keys(&spare->dbs[i], mode);
    mem_free(spare->dbs);
    *spare = (struct keyspace){0};
}

static void exchange_contents(struct db *first, struct db *second)
{
    struct db was_first = *first, was_second = *second;
    *first = was_second;
    *second = was_first;
    first->index = was_first.index;
    second->index = was_second.index;
}

void keyspace_swap(struct keyspace *spare)
{
    for (size_t i = 0; i < keyspace.count; i++) {
        feed_replacing(&keyspace.dbs[i], &spare->dbs[i]);
        exchange_contents(&keyspace.dbs[i], &spare->dbs[i]);
    }
}

void keyspace_swap_dbs(struct db *first, struct db *second)
{
    feed.changes++;
    if (first == second)
        return;
    feed_replacing(first, second);
    feed_replacing(second, first);
    exchange_contents(first, second);
}

void keyspace_flush_db(struct db *db, enum flush_mode mode)
{
    feed.changes += dict_count(&db->keys);
    feed_replacing(db, NULL);
    lazy_free_keys(db, mode);
    db_init(db, db->index);
}

size_t keyspace_key_count(const struct keyspace *which)
{
    size_t count = 0;
    for (size_t i = 0; i < which->count; i++)
        count += dict_count(&which->dbs[i].keys);
    return count;
}

void keyspace_set_shared_with_child(bool shared)
{
    shared_with_child = shared;
    dict_avoid_resizing(shared);
    access_suspend(shared);
}

bool keyspace_is_shared_with_child(void)
{
    return shared_with_child;
}

static bool rehash_until(struct dict *dict, int64_t deadline_us)
{
    while (dict_rehash(dict, BUCKETS_BETWEEN_CLOCK_READS))
        if (clock_read_monotonic_us() >= deadline_us)
            return true;
    return false;
}

static bool rehash_slice(void)
{
    int64_t deadline_us = clock_read_monotonic_us() + REHASH_SLICE_US;
    for (size_t i = 0; rehashing_actively && !shared_with_child && i < keyspace.count; i++) {
        struct db *db = &keyspace.dbs[i];
        if (rehash_until(&db->keys, deadline_us) || rehash_until(&db->expiring, deadline_us) ||
            rehash_until(&db->parts_expiring, deadline_us))
            return true;
    }
    return false;
}

static bool start(struct error *error)
{
    (void)error;
    keyspace = keyspace_new();
    return true;
}

static void write_databases(struct buffer *out)
{
    for (const struct db *db = keyspace.dbs; db < keyspace.dbs + keyspace.count; db++)
        if (dict_count(&db->keys))
            info_line(out, "db%d:keys=%zu,expires=%zu,avg_ttl=%" PRId64, db->index, dict_count(&db->keys),
                      dict_count(&db->expiring), db->average_ttl_ms);
}

static void write_stats(struct buffer *out)
{
    info_count(out, "expired_keys", db_stats.expired_keys);
    info_count(out, "expired_subkeys", db_stats.expired_parts);
    info_count(out, "evicted_keys", db_stats.evicted_keys);
    info_count(out, "keyspace_hits", db_stats.hits);
    info_count(out, "keyspace_misses", db_stats.misses);
}

static void reset_stats(void)
{
    db_stats = (struct db_stats){0};
}

static const struct info_part info[] = {{"stats", write_stats}, {"keyspace", write_databases}, {0}};

static const struct option options[] = {
    {"databases", .kind = OPTION_INTEGER, .flags = OPTION_IMMUTABLE, .number = &database_count, .min = 1,
     .max = MOST_DATABASES, .initial = "16", .help = "The number of databases."},
    {"activerehashing", .kind = OPTION_BOOL, .flag = &rehashing_actively, .initial = "yes",
     .help = "Lets the periodic job finish resizing the key tables."},
    {0},
};

MODULE(keyspace, .daemons = DAEMON_SERVER, .stage = STAGE_STORE, .options = options, .info = info,
       .start = start, .work = rehash_slice, .reset_stats = reset_stats)
