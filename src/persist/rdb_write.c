#include "persist/rdb_write.h"

#include "base/clock.h"
#include "base/mem.h"
#include "persist/rdb_encode.h"
#include "persist/settings.h"
#include "service/service.h"
#include "store/access.h"
#include "store/libraries.h"

/* Records are asked for this far ahead of being written. */
enum { LOOKAHEAD = 16, CACHE_LINE = 64 };

static bool db_has_field_expiry(struct db *db)
{
    struct dict_iterator candidates = dict_iterate(&db->parts_expiring);
    const struct record *record = dict_next(&candidates);
    while (record && !rdb_has_field_expiry(record))
        record = dict_next(&candidates);
    dict_iterator_end(&candidates);
    return record != NULL;
}

static int choose_version(const struct rdb_writing *writing)
{
    bool may_rise = writing->version == RDB_OLDEST_THAT_FITS || writing->version == RDB_VERSION_USUAL;
    for (size_t i = 0; may_rise && writing->from && i < writing->from->count; i++)
        if (db_has_field_expiry(&writing->from->dbs[i]))
            return RDB_VERSION_FIELD_EXPIRY;
    if (writing->version != RDB_OLDEST_THAT_FITS)
        return writing->version;
    return libraries_count() ? RDB_VERSION_LISTPACKS : RDB_VERSION_ZIPLISTS;
}

static void put_aux(const struct rdb_encoder *encoder, const char *name, struct slice value)
{
    rdb_put_byte(encoder, RDB_AUX);
    rdb_put_string(encoder, slice_of(name));
    rdb_put_string(encoder, value);
}

static void put_header(const struct rdb_encoder *encoder, const struct rdb_writing *writing)
{
    buffer_printf(&encoder->spool->bytes, "REDIS%04d", encoder->version);
    put_aux(encoder, "redis-ver", SLICE(REDIS_COMPATIBLE_VERSION));
    put_aux(encoder, "redoubt-ver", SLICE(REDOUBT_VERSION));
    put_aux(encoder, "redis-bits", NUMBER_SLICE(sizeof(void *) * 8));
    put_aux(encoder, "ctime", NUMBER_SLICE(clock_read_unix_us() / 1000000));
    put_aux(encoder, "used-mem", NUMBER_SLICE((int64_t)mem_used()));
    put_aux(encoder, "aof-base", NUMBER_SLICE(writing->is_append_base));
    const struct stream_mark *mark = writing->mark;
    if (!mark || !mark->id[0])
        return;
    put_aux(encoder, "repl-stream-db", NUMBER_SLICE(mark->database));
    put_aux(encoder, "repl-id", slice_of(mark->id));
    put_aux(encoder, "repl-offset", NUMBER_SLICE(mark->offset));
    if (mark->history.len)
        put_aux(encoder, "redoubt-history", buffer_slice(&mark->history));
}

static void put_key(const struct rdb_encoder *encoder, const struct record *record, enum access_kept kept)
{
    if (record->expires) {
        rdb_put_byte(encoder, RDB_EXPIRY_MS);
        rdb_put_int64(encoder, record_expiry(record));
    }
    if (kept == ACCESS_KEPT_FREQUENCY) {
        rdb_put_byte(encoder, RDB_FREQUENCY);
        rdb_put_byte(encoder, access_frequency(record));
    } else if (kept == ACCESS_KEPT_IDLE_TIME) {
        rdb_put_byte(encoder, RDB_IDLE_SECONDS);
        rdb_put_length(encoder, (uint64_t)access_idle_seconds(record));
    }
    rdb_put_record(encoder, record, true);
    encoder->spool->keys++;
}

/* The iterator asks for a record's first line only, and most records reach into a second. */
static const struct record *next_prefetched(struct dict_iterator *records)
{
    const char *record = dict_next(records);
    if (record)
        PREFETCH(record + CACHE_LINE - sizeof(void *));
    return (const void *)record;
}

static void put_database(const struct rdb_encoder *encoder, const struct rdb_writing *writing, struct db *db)
{
    rdb_put_byte(encoder, RDB_SELECT);
    rdb_put_length(encoder, (uint64_t)db->index);
    rdb_put_byte(encoder, RDB_TABLE_SIZES);
    rdb_put_length(encoder, dict_count(&db->keys));
    rdb_put_length(encoder, dict_count(&db->expiring));

    enum access_kept kept = rdb_access_kept();
    struct dict_iterator records = dict_iterate(&db->keys);
    const struct record *ahead[LOOKAHEAD];
    for (size_t i = 0; i < LOOKAHEAD; i++)
        ahead[i] = next_prefetched(&records);
    for (size_t i = 0; ahead[i] && !encoder->spool->failed; i = (i + 1) % LOOKAHEAD) {
        put_key(encoder, ahead[i], kept);
        ahead[i] = next_prefetched(&records);
        if (UNLIKELY(writing->after_key))
            writing->after_key(encoder->spool);
    }
    dict_iterator_end(&records);
}

bool rdb_write(struct spool *spool, const struct rdb_writing *writing)
{
    const struct rdb_encoder encoder = {spool, choose_version(writing), writing->compresses};
    put_header(&encoder, writing);
    rdb_put_libraries(&encoder);
    for (size_t i = 0; writing->from && i < writing->from->count; i++)
        if (dict_count(&writing->from->dbs[i].keys))
            put_database(&encoder, writing, &writing->from->dbs[i]);
    rdb_put_byte(&encoder, RDB_END);
    rdb_put_int64(&encoder, writing->omits_checksum ? 0 : (int64_t)spool_checksum(spool));
    return spool_flush(spool);
}
