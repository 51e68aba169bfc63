/* Writes the parts of an RDB file or DUMP payload. A failure is left in the spool. */
#pragma once

#include "ds/element.h"
#include "persist/rdb_format.h"
#include "persist/spool.h"
#include "store/record.h"

struct stream;

struct rdb_encoder {
    struct spool *spool;
    int version; /* from RDB_VERSION_ZIPLISTS to RDB_VERSION_NEWEST */
    bool compresses;
};

static inline void rdb_put_byte(const struct rdb_encoder *encoder, unsigned byte)
{
    buffer_append_byte(&encoder->spool->bytes, (char)byte);
}

void rdb_put_length(const struct rdb_encoder *encoder, uint64_t length);
/* Eight bytes. */
void rdb_put_int64(const struct rdb_encoder *encoder, int64_t value);
/* In its shortest form. */
void rdb_put_string(const struct rdb_encoder *encoder, struct slice string);
void rdb_put_element(const struct rdb_encoder *encoder, struct element element);
/* A string of `len` bytes that is in LZF already. */
void rdb_put_compressed(const struct rdb_encoder *encoder, struct slice compressed, size_t len);

/* Whether the value needs RDB_VERSION_FIELD_EXPIRY. */
bool rdb_has_field_expiry(const struct record *record);
/* Writes the value's type, then the key if `with_key`, then the value. Fails, naming the key, if the version
 * cannot hold it. */
void rdb_put_record(const struct rdb_encoder *encoder, const struct record *record, bool with_key);
/* Every function library, each after its opcode. Fails if there is one and the version cannot hold it. */
void rdb_put_libraries(const struct rdb_encoder *encoder);

/* For rdb_put_record. */
void rdb_put_stream(const struct rdb_encoder *encoder, enum rdb_type type, const struct stream *stream);
