#include "persist/aof_commands.h"

#include "base/real.h"
#include "persist/child.h"
#include "persist/hooks.h"
#include "resp/writer.h"
#include "store/hash.h"
#include "store/libraries.h"
#include "store/list.h"
#include "store/set.h"
#include "store/stream_group.h"
#include "store/zset.h"

enum { ITEMS_PER_COMMAND = 64 };

/* Spreads a collection's items over commands of the form NAME key item ... */
struct series {
    struct spool *spool;
    const char *command;
    struct slice key;
    size_t items_left, room;
};

static void put_command(struct spool *spool, size_t argc, const struct slice *argv)
{
    resp_write_command(&spool->bytes, argc, argv);
    spool_drain(spool);
}

static void put_word(struct spool *spool, struct slice word)
{
    resp_write_bulk(&spool->bytes, word);
    spool_drain(spool);
}

static void open_command(struct spool *spool, const char *name, struct slice key, size_t further_words)
{
    resp_write_header(&spool->bytes, '*', (int64_t)(2 + further_words));
    put_word(spool, slice_of(name));
    put_word(spool, key);
}

static void put_item(struct series *series, size_t count, const struct slice *words)
{
    if (!series->room) {
        series->room = MIN(series->items_left, (size_t)ITEMS_PER_COMMAND);
        open_command(series->spool, series->command, series->key, series->room * count);
    }
    series->room--;
    series->items_left--;
    for (size_t i = 0; i < count; i++)
        put_word(series->spool, words[i]);
}

static void put_string(struct spool *spool, const struct record *string)
{
    put_command(spool, ARGV(SLICE("SET"), record_key(string), record_string(string)));
}

static void put_list(struct spool *spool, const struct record *list)
{
    struct series series = {spool, "RPUSH", record_key(list), list_length(list)};
    struct quicklist_iterator elements = list_iterate(list, 0, END_TAIL);
    for (struct element element; quicklist_next(&elements, &element);)
        put_item(&series, ARGV(ELEMENT_TEXT(element)));
    quicklist_iterator_end(&elements);
}

static void put_set(struct spool *spool, const struct record *set)
{
    struct series series = {spool, "SADD", record_key(set), set_count(set_of(set))};
    struct set_iterator members = set_iterate(set_of(set));
    for (struct element member; set_next(&members, &member);)
        put_item(&series, ARGV(ELEMENT_TEXT(member)));
    set_iterator_end(&members);
}

static void put_zset(struct spool *spool, const struct record *zset)
{
    struct series series = {spool, "ZADD", record_key(zset), zset_count(zset_of(zset))};
    struct zset_iterator entries = zset_iterate(zset_of(zset), false);
    char score[REAL_TEXT_SIZE];
    for (struct zset_entry entry; zset_next(&entries, &entry);)
        put_item(&series, ARGV(real_format(score, entry.score), ELEMENT_TEXT(entry.member)));
}

static void put_hash(struct spool *spool, const struct record *hash)
{
    struct series series = {spool, "HSET", record_key(hash), hash_length(hash)};
    struct hash_iterator items = hash_iterate(hash);
    for (struct hash_item item; hash_next(&items, &item);)
        put_item(&series, ARGV(ELEMENT_TEXT(item.field), ELEMENT_TEXT(item.value)));
    hash_iterator_end(&items);
    if (hash_earliest_expiry(hash) == NO_EXPIRY)
        return;
    items = hash_iterate(hash);
    for (struct hash_item item; hash_next(&items, &item);)
        if (item.expiry != NO_EXPIRY)
            put_command(spool, ARGV(SLICE("HPEXPIREAT"), series.key, NUMBER_SLICE(item.expiry),
                                    SLICE("FIELDS"), SLICE("1"), ELEMENT_TEXT(item.field)));
    hash_iterator_end(&items);
}

static void put_stream_entries(struct spool *spool, struct slice key, const struct stream *stream)
{
    if (!stream->length)
        put_command(
            spool, ARGV(SLICE("XADD"), key, SLICE("MAXLEN"), SLICE("0"), SLICE("0-1"), SLICE(""), SLICE("")));
    struct stream_cursor cursor = stream_walk(stream, STREAM_ID_MIN, STREAM_ID_MAX, false);
    for (struct stream_entry entry; stream_cursor_next(&cursor, &entry);) {
        open_command(spool, "XADD", key, 1 + 2 * entry.field_count);
        put_word(spool, STREAM_ID_TEXT(entry.id));
        for (size_t i = 0; i < entry.field_count; i++) {
            struct element field, value;
            stream_entry_read(&entry, &field, &value);
            put_word(spool, ELEMENT_TEXT(field));
            put_word(spool, ELEMENT_TEXT(value));
        }
    }
}

static void put_stream_group(struct spool *spool, struct slice key, const struct stream_group *group)
{
    struct slice name = sds_slice(group->name);
    put_command(spool, ARGV(SLICE("XGROUP"), SLICE("CREATE"), key, name, STREAM_ID_TEXT(group->last_id),
                            SLICE("ENTRIESREAD"), NUMBER_SLICE(group->entries_read)));
    for (const struct stream_consumer *each = NULL; (each = stream_consumer_next(group, each));)
        put_command(spool, ARGV(SLICE("XGROUP"), SLICE("CREATECONSUMER"), key, name, sds_slice(each->name)));
    for (const struct stream_pending *each = NULL; (each = stream_pending_next(&group->pending, each));)
        put_command(spool, ARGV(SLICE("XCLAIM"), key, name, sds_slice(each->consumer->name), SLICE("0"),
                                STREAM_ID_TEXT(each->id), SLICE("TIME"), NUMBER_SLICE(each->delivered_ms),
                                SLICE("RETRYCOUNT"), NUMBER_SLICE((int64_t)each->deliveries), SLICE("JUSTID"),
                                SLICE("FORCE")));
}

static void put_stream(struct spool *spool, const struct record *record)
{
    const struct stream *stream = record_payload(record);
    struct slice key = record_key(record);
    put_stream_entries(spool, key, stream);
    put_command(spool, ARGV(SLICE("XSETID"), key, STREAM_ID_TEXT(stream->last_id), SLICE("ENTRIESADDED"),
                            NUMBER_SLICE((int64_t)stream->entries_added), SLICE("MAXDELETEDID"),
                            STREAM_ID_TEXT(stream->max_deleted_id)));
    for (const struct stream_group *group = NULL; (group = stream_group_next(stream, group));)
        put_stream_group(spool, key, group);
}

static void put_database(struct spool *spool, struct db *db)
{
    static void (*const writers[TYPE_COUNT])(struct spool * spool, const struct record *record) = {
        [TYPE_STRING] = put_string, [TYPE_LIST] = put_list, [TYPE_SET] = put_set,
        [TYPE_ZSET] = put_zset,     [TYPE_HASH] = put_hash, [TYPE_STREAM] = put_stream};
    put_command(spool, ARGV(SLICE("SELECT"), NUMBER_SLICE(db->index)));
    struct dict_iterator records = dict_iterate(&db->keys);
    for (const struct record *record; !spool->failed && (record = dict_next(&records));) {
        writers[record->type](spool, record);
        if (record->expires)
            put_command(spool,
                        ARGV(SLICE("PEXPIREAT"), record_key(record), NUMBER_SLICE(record_expiry(record))));
        spool->keys++;
        child_pace(spool);
    }
    dict_iterator_end(&records);
}

bool aof_write_commands(struct spool *spool)
{
    for (size_t i = 0; i < libraries_count(); i++)
        put_command(spool, ARGV(SLICE("FUNCTION"), SLICE("LOAD"), libraries_source(i)));
    for (size_t i = 0; i < keyspace.count; i++)
        if (dict_count(&keyspace.dbs[i].keys))
            put_database(spool, &keyspace.dbs[i]);
    struct stream_mark mark = current_mark();
    mark_write_annotations(&mark, &spool->bytes);
    mark_clear(&mark);
    return spool_flush(spool);
}
