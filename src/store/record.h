/* A record is one key with its value, in one allocation:
 *
 *     header (8 bytes) | expiry (8, if any) | payload pointer (8, unless embedded) | key | embedded string
 *
 * Adding or removing an expiry moves the record, as may a new string value. Payloads never move with it. */
#pragma once

#include "base/sds.h"

enum value_type {
    TYPE_STRING,
    TYPE_LIST,
    TYPE_SET,
    TYPE_ZSET,
    TYPE_HASH,
    TYPE_STREAM,
    TYPE_COUNT,
    TYPE_ANY = TYPE_COUNT
};

enum encoding {
    ENCODING_EMBEDDED, /* a string inside the record */
    ENCODING_RAW,      /* a string in an sds */
    ENCODING_LISTPACK,
    ENCODING_LISTPACK_EX,
    ENCODING_QUICKLIST,
    ENCODING_INTSET,
    ENCODING_HASHTABLE,
    ENCODING_SKIPLIST,
    ENCODING_STREAM,
};

/* Expiry times are Unix milliseconds. */
#define NO_EXPIRY INT64_C(-1)

struct record {
    uint32_t type : 3, encoding : 4, expires : 1;
    uint32_t access : 24; /* see store/access.h */
    /* The key's length; if embedded, that is the low 16 bits, and the string's length the high 16. */
    uint32_t lengths;
    char body[];
};

/* A record that is in no database yet. It owns the payload. */
struct record *record_new(struct slice key, enum value_type type, enum encoding encoding, void *payload,
                          int64_t expiry);
struct record *record_new_string(struct slice key, struct slice value, int64_t expiry);
/* Frees the old record and returns one with its value under this key and expiry. */
struct record *record_relabel(struct record *record, struct slice key, int64_t expiry);
/* The same, but the old record stays, sharing the payload, until the caller frees it with mem_free. */
struct record *record_alias(const struct record *record, struct slice key, int64_t expiry);
struct record *record_copy(const struct record *record, struct slice key, int64_t expiry);
/* Any thread may free a record that is in no database. */
void record_free(struct record *record);
/* Stores the string and the expiry in the space that the record has, if they suit it. */
bool record_overwrite_string(struct record *record, struct slice value, int64_t expiry);

static inline bool record_is_embedded(const struct record *record)
{
    return record->encoding == ENCODING_EMBEDDED;
}

static inline size_t record_expiry_size(const struct record *record)
{
    return record->expires * sizeof(int64_t);
}

static inline int64_t record_expiry(const struct record *record)
{
    int64_t expiry = NO_EXPIRY;
    if (record->expires)
        memcpy(&expiry, record->body, sizeof expiry);
    return expiry;
}

static inline struct slice record_key(const struct record *record)
{
    const char *start = record->body + record_expiry_size(record);
    if (record_is_embedded(record))
        return (struct slice){start, record->lengths & UINT16_MAX};
    return (struct slice){start + sizeof(void *), record->lengths};
}

static inline void *record_payload(const struct record *record)
{
    void *payload;
    memcpy(&payload, record->body + record_expiry_size(record), sizeof payload);
    return payload;
}

/* For a value that moved or converted. Neither encoding may be ENCODING_EMBEDDED. */
static inline void record_set_payload(struct record *record, enum encoding encoding, void *payload)
{
    record->encoding = encoding & 15;
    memcpy(record->body + record_expiry_size(record), &payload, sizeof payload);
}

static inline struct slice record_string(const struct record *record)
{
    if (UNLIKELY(!record_is_embedded(record)))
        return sds_slice(record_payload(record));
    struct slice key = record_key(record);
    return (struct slice){key.data + key.len, record->lengths >> 16};
}

/* As TYPE and OBJECT ENCODING answer. */
const char *record_type_name(enum value_type type);
const char *record_encoding_name(const struct record *record);
