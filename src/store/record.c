#include "store/record.h"

#include "base/bulk_copy.h"
#include "base/mem.h"
#include "base/number.h"
#include "store/access.h"
#include "store/value.h"

enum {
    /* A longer string has an allocation of its own, so that giving the key an expiry does not copy it. */
    LONGEST_EMBEDDED = 4096,
    /* Up to here Redis calls a string "embstr". */
    LONGEST_EMBSTR = 44,
};

static void free_string(struct record *record)
{
    sds_free(record_payload(record));
}

static void *copy_string(const struct record *record)
{
    return sds_new(record_string(record));
}

static size_t string_length(const struct record *record)
{
    return record_string(record).len;
}

/* Unmapping a large string costs about as much as freeing many small blocks. */
static size_t string_allocations(const struct record *record)
{
    return 1 + string_length(record) / (64 * 1024);
}

static size_t string_memory(const struct record *record, size_t samples)
{
    (void)samples;
    return record_is_embedded(record) ? 0 : sds_memory(record_payload(record));
}

static const struct value_ops string_ops = {.free_payload = free_string,
                                            .copy_payload = copy_string,
                                            .length = string_length,
                                            .allocations = string_allocations,
                                            .memory = string_memory};

static const struct value_ops *ops_by_type[TYPE_COUNT] = {[TYPE_STRING] = &string_ops};

void value_register(enum value_type type, const struct value_ops *ops)
{
    ops_by_type[type] = ops;
}

const struct value_ops *value_ops_of(const struct record *record)
{
    return ops_by_type[record->type];
}

static size_t size_for(int64_t expiry, size_t body)
{
    return sizeof(struct record) + (expiry == NO_EXPIRY ? 0 : sizeof expiry) + body;
}

/* Returns where the rest of the body goes. */
static char *write_header(struct record *record, enum value_type type, enum encoding encoding, int64_t expiry)
{
    *record = (struct record){.type = type & 7,
                              .encoding = encoding & 15,
                              .expires = expiry != NO_EXPIRY,
                              .access = access_initial() & ACCESS_MASK};
    if (record->expires)
        memcpy(record->body, &expiry, sizeof expiry);
    return record->body + record_expiry_size(record);
}

struct record *record_new(struct slice key, enum value_type type, enum encoding encoding, void *payload,
                          int64_t expiry)
{
    ASSERT(key.len <= UINT32_MAX);
    struct record *record = mem_alloc(size_for(expiry, sizeof payload + key.len));
    char *body = write_header(record, type, encoding, expiry);
    record->lengths = (uint32_t)key.len;
    memcpy(body, &payload, sizeof payload);
    slice_copy(body + sizeof payload, key);
    return record;
}

static struct record *new_raw_string(struct slice key, struct slice value, int64_t expiry)
{
    sds string = sds_new_blank(value.len);
    bulk_copy(string, value);
    return record_new(key, TYPE_STRING, ENCODING_RAW, string, expiry);
}

struct record *record_new_string(struct slice key, struct slice value, int64_t expiry)
{
    if (UNLIKELY(key.len > UINT16_MAX || value.len > LONGEST_EMBEDDED))
        return new_raw_string(key, value, expiry);
    struct record *record = mem_alloc(size_for(expiry, key.len + value.len));
    char *body = write_header(record, TYPE_STRING, ENCODING_EMBEDDED, expiry);
    record->lengths = (uint32_t)(key.len | value.len << 16);
    slice_copy(body, key);
    slice_copy(body + key.len, value);
    return record;
}

bool record_overwrite_string(struct record *record, struct slice value, int64_t expiry)
{
    if (!record_is_embedded(record) || record->expires != (expiry != NO_EXPIRY) ||
        value.len > LONGEST_EMBEDDED)
        return false;
    size_t key_len = record_key(record).len;
    struct slice old = record_string(record);
    if (old.len != value.len && mem_round_up(size_for(expiry, key_len + old.len)) !=
                                    mem_round_up(size_for(expiry, key_len + value.len)))
        return false;
    if (record->expires)
        memcpy(record->body, &expiry, sizeof expiry);
    record->lengths = (uint32_t)(key_len | value.len << 16);
    slice_copy((char *)old.data, value);
    return true;
}

struct record *record_alias(const struct record *record, struct slice key, int64_t expiry)
{
    struct record *relabelled =
        record_is_embedded(record)
            ? record_new_string(key, record_string(record), expiry)
            : record_new(key, record->type, record->encoding, record_payload(record), expiry);
    relabelled->access = record->access;
    return relabelled;
}

struct record *record_relabel(struct record *record, struct slice key, int64_t expiry)
{
    struct record *relabelled = record_alias(record, key, expiry);
    mem_free(record);
    return relabelled;
}

struct record *record_copy(const struct record *record, struct slice key, int64_t expiry)
{
    if (record_is_embedded(record))
        return record_new_string(key, record_string(record), expiry);
    return record_new(key, record->type, record->encoding, value_ops_of(record)->copy_payload(record),
                      expiry);
}

void record_free(struct record *record)
{
    if (!record_is_embedded(record))
        value_ops_of(record)->free_payload(record);
    mem_free(record);
}

const char *record_type_name(enum value_type type)
{
    static const char *const names[TYPE_COUNT] = {"string", "list", "set", "zset", "hash", "stream"};
    return names[type];
}

const char *record_encoding_name(const struct record *record)
{
    static const char *const names[] = {
        [ENCODING_RAW] = "raw",
        [ENCODING_LISTPACK] = "listpack",
        [ENCODING_LISTPACK_EX] = "listpackex",
        [ENCODING_QUICKLIST] = "quicklist",
        [ENCODING_INTSET] = "intset",
        [ENCODING_HASHTABLE] = "hashtable",
        [ENCODING_SKIPLIST] = "skiplist",
        [ENCODING_STREAM] = "stream",
    };
    if (!record_is_embedded(record))
        return names[record->encoding];
    int64_t number;
    struct slice text = record_string(record);
    return number_parse_int64(text, &number) ? "int" : text.len <= LONGEST_EMBSTR ? "embstr" : "raw";
}
