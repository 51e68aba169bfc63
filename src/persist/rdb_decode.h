/* Reads the parts of an RDB file or DUMP payload, all untrusted. A failure is told in the input's error. */
#pragma once

#include "persist/input.h"
#include "persist/rdb_format.h"
#include "store/record.h"

/* Set the first two, zero the rest, and end with rdb_decoder_release. */
struct rdb_decoder {
    struct input *input;
    bool is_valkey;
    struct buffer expanded, name;
};

void rdb_decoder_release(struct rdb_decoder *decoder);

static inline bool rdb_get_byte(struct rdb_decoder *decoder, uint8_t *byte)
{
    if (!input_need(decoder->input, 1))
        return false;
    *byte = (uint8_t)*decoder->input->at++;
    return true;
}

bool rdb_get_length(struct rdb_decoder *decoder, uint64_t *length);
/* A number of items that follow. Fails if the rest of the input cannot hold as many of `least_bytes`. */
bool rdb_get_count(struct rdb_decoder *decoder, size_t least_bytes, uint64_t *count);
/* Eight bytes. */
bool rdb_get_int64(struct rdb_decoder *decoder, int64_t *value);
/* The string is valid until the next call. */
bool rdb_get_string(struct rdb_decoder *decoder, struct slice *string);
/* The same, copied to `keep`. */
bool rdb_keep_string(struct rdb_decoder *decoder, struct buffer *keep, struct slice *string);

/* Reads and checks a value in full. `*record` is NULL for a collection without elements, which old servers
 * could leave behind. `key` must not point into the input or the decoder. */
bool rdb_get_value(struct rdb_decoder *decoder, uint8_t type, struct slice key, int64_t expiry,
                   struct record **record);

/* For rdb_get_value. */
bool rdb_get_stream(struct rdb_decoder *decoder, uint8_t type, struct slice key, int64_t expiry,
                    struct record **record);
