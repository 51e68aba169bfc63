/* The ID of a stream entry: a time in milliseconds and a sequence number. */
#pragma once

#include "base/bytes.h"
#include "base/number.h"

struct stream_id {
    uint64_t ms;
    uint64_t seq;
};

#define STREAM_ID_MIN ((struct stream_id){0, 0})
#define STREAM_ID_MAX ((struct stream_id){UINT64_MAX, UINT64_MAX})

enum { STREAM_KEY_SIZE = 16, STREAM_ID_TEXT_SIZE = 2 * NUMBER_TEXT_SIZE };

static inline int stream_id_compare(struct stream_id a, struct stream_id b)
{
    if (a.ms != b.ms)
        return a.ms < b.ms ? -1 : 1;
    return (a.seq > b.seq) - (a.seq < b.seq);
}

static inline bool stream_id_less(struct stream_id a, struct stream_id b)
{
    return stream_id_compare(a, b) < 0;
}

static inline bool stream_id_equal(struct stream_id a, struct stream_id b)
{
    return a.ms == b.ms && a.seq == b.seq;
}

static inline bool stream_id_is_zero(struct stream_id id)
{
    return stream_id_equal(id, STREAM_ID_MIN);
}

/* These fail at the ends of the range. */
static inline bool stream_id_increment(struct stream_id *id)
{
    if (stream_id_equal(*id, STREAM_ID_MAX))
        return false;
    id->ms += ++id->seq == 0;
    return true;
}

static inline bool stream_id_decrement(struct stream_id *id)
{
    if (stream_id_is_zero(*id))
        return false;
    id->ms -= id->seq-- == 0;
    return true;
}

/* The big-endian form, which sorts bytewise. It is the key in radix trees and in RDB files. */
static inline struct slice stream_id_to_key(char out[STREAM_KEY_SIZE], struct stream_id id)
{
    store_be64(out, id.ms);
    store_be64(out + 8, id.seq);
    return (struct slice){out, STREAM_KEY_SIZE};
}

static inline struct stream_id stream_id_from_key(const char key[STREAM_KEY_SIZE])
{
    return (struct stream_id){load_be64(key), load_be64(key + 8)};
}

static inline struct slice stream_id_format(char out[STREAM_ID_TEXT_SIZE], struct stream_id id)
{
    size_t len = number_format_uint64(out, id.ms).len;
    out[len++] = '-';
    return (struct slice){out, len + number_format_uint64(out + len, id.seq).len};
}

/* The two forms, in storage that lasts until the end of the enclosing block. */
#define STREAM_KEY(id) stream_id_to_key((char[STREAM_KEY_SIZE]){0}, id)
#define STREAM_ID_TEXT(id) stream_id_format((char[STREAM_ID_TEXT_SIZE]){0}, id)
