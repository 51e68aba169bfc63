#include "persist/rdb_read.h"

#include "base/bytes.h"
#include "base/clock.h"
#include "persist/rdb_decode.h"
#include "store/access.h"
#include "store/hash.h"

#include <inttypes.h>

enum {
    /* Records wait in a batch while their buckets come into the cache. */
    BATCH_SIZE = 32,
    LEAST_KEY_BYTES = 3,
    QUOTED_KEY_BYTES = 200,
};

struct waiting_record {
    struct record *record;
    uint64_t hash, offset;
    uint8_t type;
};

/* What opcodes say about the key that follows them; -1 is nothing. */
struct key_details {
    int64_t expiry, idle_seconds;
    int frequency;
};
#define NO_DETAILS ((struct key_details){NO_EXPIRY, -1, -1})

struct reader {
    struct rdb_decoder decoder;
    struct rdb_reading *reading;
    struct error *error;
    uint64_t version;
    int64_t now_ms;
    struct db *db;
    struct db names; /* stands in for each database when the file is only checked */
    /* How many more keys the size hints may reserve room for. */
    uint64_t reservable;
    struct key_details details;
    struct buffer key, mark_id, mark_offset, mark_database;
    size_t batch_count;
    struct waiting_record batch[BATCH_SIZE];
};

static bool blame_key(struct reader *reader, struct slice key, uint8_t type, uint64_t offset)
{
    return error_prefix(reader->error, "key '%.*s' of type %u at offset %" PRIu64,
                        SLICE_FORMAT_MAX(key, QUOTED_KEY_BYTES), type, offset);
}

static bool store_batch(struct reader *reader)
{
    const struct waiting_record *end = reader->batch + reader->batch_count;
    reader->batch_count = 0;
    for (const struct waiting_record *each = reader->batch; each < end; each++)
        dict_prefetch_entry(&reader->db->keys, each->hash);
    bool stored = true;
    for (const struct waiting_record *each = reader->batch; each < end; each++) {
        if (stored && db_load(reader->db, each->record, each->hash))
            continue;
        if (stored) {
            error_set(reader->error, "the database has this key twice");
            stored = blame_key(reader, record_key(each->record), each->type, each->offset);
        }
        record_free(each->record);
    }
    return stored;
}

/* Returns whether a field is left. */
static bool drop_expired_fields(struct reader *reader, struct record *hash)
{
    struct buffer *field = &reader->decoder.name;
    for (struct hash_item item; hash_first_to_expire(hash, &item) && item.expiry < reader->now_ms;) {
        field->len = 0;
        buffer_append(field, ELEMENT_TEXT(item.field));
        hash_delete(hash, buffer_slice(field));
    }
    return hash_length(hash) > 0;
}

static bool survives(struct reader *reader, struct record *record)
{
    const struct rdb_reading *reading = reader->reading;
    if (reading->expired == EXPIRED_KEPT || reading->mark.id[0])
        return true;
    if (record->expires && record_expiry(record) < reader->now_ms)
        return false;
    return record->type != TYPE_HASH || drop_expired_fields(reader, record);
}

/* Returns the record to store, if any. */
static struct record *admit(struct reader *reader, struct record *record, struct key_details details)
{
    struct rdb_reading *reading = reader->reading;
    if (!record) {
        reading->empty_keys++;
        return NULL;
    }
    if (!survives(reader, record)) {
        reading->expired_keys++;
        record_free(record);
        return NULL;
    }
    reading->keys++;
    reading->keys_by_type[record->type]++;
    reading->expiring_keys += record->expires;
    if (!reading->into) {
        record_free(record);
        return record_new_string(buffer_slice(&reader->key), SLICE(""), NO_EXPIRY);
    }
    if (details.idle_seconds >= 0)
        access_set_idle_seconds(record, details.idle_seconds);
    if (details.frequency >= 0)
        access_set_frequency(record, (uint8_t)details.frequency);
    return record;
}

static bool read_key(struct reader *reader, uint8_t type, uint64_t offset)
{
    struct key_details details = reader->details;
    reader->details = NO_DETAILS;
    struct slice key;
    struct record *record;
    if (!rdb_keep_string(&reader->decoder, &reader->key, &key))
        return error_prefix(reader->error, "the name of a key of type %u at offset %" PRIu64, type, offset);
    if (!rdb_get_value(&reader->decoder, type, key, details.expiry, &record))
        return blame_key(reader, key, type, offset);
    if (UNLIKELY(reader->reading->after_key))
        reader->reading->after_key(reader->decoder.input);
    record = admit(reader, record, details);
    if (!record)
        return true;
    uint64_t hash = hash_bytes(key);
    dict_prefetch_bucket(&reader->db->keys, hash);
    reader->batch[reader->batch_count++] = (struct waiting_record){record, hash, offset, type};
    return reader->batch_count < BATCH_SIZE || store_batch(reader);
}

static bool read_select(struct reader *reader)
{
    uint64_t index;
    if (!rdb_get_length(&reader->decoder, &index))
        return false;
    struct keyspace *into = reader->reading->into;
    if (!into) {
        dict_clear(&reader->names.keys);
        return true;
    }
    if (index >= into->count)
        return error_set(reader->error, "the file uses database %" PRIu64 ", but 'databases' is %zu", index,
                         into->count);
    reader->db = &into->dbs[index];
    return true;
}

static bool read_table_sizes(struct reader *reader)
{
    uint64_t keys, expiring;
    if (!rdb_get_length(&reader->decoder, &keys) || !rdb_get_length(&reader->decoder, &expiring))
        return false;
    keys = MIN(keys, reader->reservable);
    reader->reservable -= keys;
    if (keys)
        dict_reserve(&reader->db->keys, (size_t)keys);
    if (keys && expiring && reader->reading->into)
        dict_reserve(&reader->db->expiring, (size_t)MIN(expiring, keys));
    return true;
}

static bool read_aux(struct reader *reader)
{
    struct slice name, value;
    if (!rdb_keep_string(&reader->decoder, &reader->key, &name))
        return false;
    struct stream_mark *mark = &reader->reading->mark;
    struct buffer *kept = slice_is(name, "repl-id")           ? &reader->mark_id
                          : slice_is(name, "repl-offset")     ? &reader->mark_offset
                          : slice_is(name, "repl-stream-db")  ? &reader->mark_database
                          : slice_is(name, "redoubt-history") ? &mark->history
                                                              : &reader->decoder.name;
    if (!rdb_keep_string(&reader->decoder, kept, &value))
        return false;
    mark_parse(mark, buffer_slice(&reader->mark_id), buffer_slice(&reader->mark_offset),
               buffer_slice(&reader->mark_database));
    return true;
}

static bool read_expiry(struct reader *reader, uint8_t opcode)
{
    struct slice bytes;
    if (!input_take(reader->decoder.input, opcode == RDB_EXPIRY_MS ? 8 : 4, &bytes))
        return false;
    int64_t expiry = opcode == RDB_EXPIRY_MS ? (int64_t)load_le64(bytes.data)
                                             : (int64_t)(int32_t)load_le32(bytes.data) * 1000;
    reader->details.expiry = expiry < NO_EXPIRY ? 0 : expiry;
    return true;
}

static bool read_access_history(struct reader *reader, uint8_t opcode)
{
    uint8_t frequency;
    uint64_t idle_seconds;
    if (opcode == RDB_FREQUENCY) {
        if (!rdb_get_byte(&reader->decoder, &frequency))
            return false;
        reader->details.frequency = frequency;
        return true;
    }
    if (!rdb_get_length(&reader->decoder, &idle_seconds))
        return false;
    reader->details.idle_seconds = (int64_t)MIN(idle_seconds, (uint64_t)ACCESS_MASK);
    return true;
}

static bool read_library(struct reader *reader)
{
    struct slice source;
    if (!rdb_get_string(&reader->decoder, &source))
        return false;
    library_list_add(&reader->reading->libraries, source);
    return true;
}

static bool skip_lengths(struct reader *reader, unsigned count)
{
    for (uint64_t unused; count && rdb_get_length(&reader->decoder, &unused);)
        count--;
    return count == 0;
}

static bool read_checksum(struct reader *reader)
{
    if (reader->version < RDB_VERSION_CHECKSUM)
        return true;
    uint64_t actual = input_checksum(reader->decoder.input);
    int64_t stated;
    if (!rdb_get_int64(&reader->decoder, &stated))
        return false;
    reader->reading->had_checksum = stated != 0;
    return !stated || reader->reading->ignores_checksum || (uint64_t)stated == actual ||
           error_set(reader->error,
                     "wrong checksum: the file says %016" PRIx64 " and its bytes give %016" PRIx64,
                     (uint64_t)stated, actual);
}

static bool read_operands(struct reader *reader, uint8_t opcode)
{
    switch (opcode) {
    case RDB_EXPIRY_MS:
    case RDB_EXPIRY_SECONDS:
        return read_expiry(reader, opcode);
    case RDB_IDLE_SECONDS:
    case RDB_FREQUENCY:
        return read_access_history(reader, opcode);
    case RDB_SELECT:
        return read_select(reader);
    case RDB_TABLE_SIZES:
        return read_table_sizes(reader);
    case RDB_AUX:
        return read_aux(reader);
    case RDB_LIBRARY:
        return read_library(reader);
    case RDB_SLOT_INFO:
        return skip_lengths(reader, 3);
    case RDB_END:
        return read_checksum(reader);
    case RDB_MODULE_AUX:
        return error_set(reader->error, "this is a module's data, and Redoubt has no modules");
    case RDB_FUNCTION_EARLY:
        return error_set(reader->error, "this is a function from a release candidate of Redis 7.0");
    default:
        if (opcode == RDB_VALKEY_SLOT_IMPORT && reader->decoder.is_valkey)
            return error_set(reader->error, "this is an unfinished slot import of a Valkey cluster");
        return error_set(reader->error, "the opcode is unknown");
    }
}

static bool read_items(struct reader *reader)
{
    for (uint8_t kind = 0; kind != RDB_END;) {
        uint64_t offset = input_offset(reader->decoder.input);
        if (!rdb_get_byte(&reader->decoder, &kind))
            return error_prefix(reader->error, "at offset %" PRIu64, offset);
        if (LIKELY(kind < RDB_LOWEST_OPCODE)) {
            if (!read_key(reader, kind, offset))
                return false;
            continue;
        }
        if ((kind == RDB_SELECT || kind == RDB_END) && !store_batch(reader))
            return false;
        if (!read_operands(reader, kind))
            return error_prefix(reader->error, "opcode %u at offset %" PRIu64, kind, offset);
    }
    return true;
}

/* The length of the name that the header starts with, or 0. */
static size_t lineage_length(struct slice header)
{
    return memcmp(header.data, "REDIS", 5) == 0 ? 5 : memcmp(header.data, "VALKEY", 6) == 0 ? 6 : 0;
}

bool rdb_is_next(struct input *input)
{
    return input_need(input, RDB_HEADER_SIZE) && lineage_length(input_window(input));
}

static bool read_header(struct reader *reader)
{
    struct slice header;
    if (!input_take(reader->decoder.input, RDB_HEADER_SIZE, &header))
        return error_prefix(reader->error, "at offset 0");
    size_t name_len = lineage_length(header);
    if (!name_len || !number_parse_uint64(slice_skip(header, name_len), &reader->version) ||
        reader->version == 0)
        return error_set(reader->error, "at offset 0: this is not the header of an RDB file");
    reader->decoder.is_valkey = header.data[0] == 'V';
    memcpy(reader->reading->header, header.data, header.len);
    return true;
}

bool rdb_read(struct input *input, struct rdb_reading *reading)
{
    struct reader reader = {.decoder.input = input,
                            .reading = reading,
                            .error = input->error,
                            .now_ms = clock_read_unix_us() / 1000,
                            .reservable = input_left(input) / LEAST_KEY_BYTES,
                            .details = NO_DETAILS};
    db_init(&reader.names, 0);
    reader.db = reading->into ? reading->into->dbs : &reader.names;
    bool complete = read_header(&reader) && read_items(&reader);
    for (size_t i = 0; i < reader.batch_count; i++)
        record_free(reader.batch[i].record);
    dict_clear(&reader.names.keys);
    rdb_decoder_release(&reader.decoder);
    buffer_release(&reader.key);
    buffer_release(&reader.mark_id);
    buffer_release(&reader.mark_offset);
    buffer_release(&reader.mark_database);
    return complete;
}

void rdb_reading_release(struct rdb_reading *reading)
{
    mark_clear(&reading->mark);
    library_list_release(&reading->libraries);
}
