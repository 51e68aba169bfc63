#include "persist/rdb_encode.h"

#include "base/bytes.h"
#include "base/cut.h"
#include "base/lzf.h"
#include "store/libraries.h"

enum {
    LONGEST_LENGTH = 9,
    LONGEST_INT32_TEXT = 11,
    SHORTEST_COMPRESSED = 21,
    /* Compression must save at least this, or it would not pay for its header. */
    LEAST_SAVING = 4,
    /* Above this, compressing would double the memory that the string takes for too long. */
    LONGEST_COMPRESSED = 1 << 30,
};

static inline size_t format_length(char *at, uint64_t length)
{
    if (LIKELY(length < RDB_LENGTH_14_BITS)) {
        *at = (char)length;
        return 1;
    }
    if (length < 1 << 14) {
        store_be16(at, (uint16_t)(RDB_LENGTH_14_BITS << 8 | length));
        return 2;
    }
    if (length <= UINT32_MAX) {
        *at = (char)RDB_LENGTH_32_BITS;
        store_be32(at + 1, (uint32_t)length);
        return 5;
    }
    *at = (char)RDB_LENGTH_64_BITS;
    store_be64(at + 1, length);
    return LONGEST_LENGTH;
}

void rdb_put_length(const struct rdb_encoder *encoder, uint64_t length)
{
    struct buffer *out = &encoder->spool->bytes;
    char *at = buffer_reserve(out, LONGEST_LENGTH);
    out->len += format_length(at, length);
}

void rdb_put_int64(const struct rdb_encoder *encoder, int64_t value)
{
    struct buffer *out = &encoder->spool->bytes;
    store_le64(buffer_reserve(out, 8), (uint64_t)value);
    out->len += 8;
}

static bool put_as_integer(struct buffer *out, struct element element)
{
    int64_t value;
    if (!element_to_integer(element, &value) || value < INT32_MIN || value > INT32_MAX)
        return false;
    unsigned width_log = value == (int8_t)value ? 0 : value == (int16_t)value ? 1 : 2;
    char *at = buffer_reserve(out, 5);
    *at = (char)(RDB_STRING_INT8 + width_log);
    store_le32(at + 1, (uint32_t)value);
    out->len += 1 + ((size_t)1 << width_log);
    return true;
}

/* Compresses in place, behind room for the longest header that the result can need. */
static bool put_if_compressible(struct buffer *out, struct slice string)
{
    char *at = buffer_reserve(out, 1 + 2 * LONGEST_LENGTH + string.len);
    size_t room = 1 + 2 * format_length(at, string.len);
    size_t compressed_len = lzf_compress(string, at + room, string.len - LEAST_SAVING);
    if (!compressed_len)
        return false;
    *at = (char)RDB_STRING_LZF;
    size_t header = 1 + format_length(at + 1, compressed_len);
    header += format_length(at + header, string.len);
    if (header < room)
        memmove(at + header, at + room, compressed_len);
    out->len += header + compressed_len;
    return true;
}

static inline bool put_in_special_form(const struct rdb_encoder *encoder, struct slice string)
{
    struct buffer *out = &encoder->spool->bytes;
    if (string.len <= LONGEST_INT32_TEXT)
        return put_as_integer(out, element_of_text(string));
    return encoder->compresses && string.len >= SHORTEST_COMPRESSED && string.len <= LONGEST_COMPRESSED &&
           put_if_compressible(out, string);
}

void rdb_put_string(const struct rdb_encoder *encoder, struct slice string)
{
    struct spool *spool = encoder->spool;
    spool_drain(spool);
    if (put_in_special_form(encoder, string))
        return;
    if (LIKELY(string.len < RDB_LENGTH_14_BITS)) {
        char *at = buffer_reserve(&spool->bytes, 1 + string.len);
        *at = (char)string.len;
        slice_copy(at + 1, string);
        spool->bytes.len += 1 + string.len;
    } else {
        rdb_put_length(encoder, string.len);
        spool_append(spool, string);
    }
}

void rdb_put_element(const struct rdb_encoder *encoder, struct element element)
{
    rdb_put_string(encoder, ELEMENT_TEXT(element));
}

void rdb_put_compressed(const struct rdb_encoder *encoder, struct slice compressed, size_t len)
{
    rdb_put_byte(encoder, RDB_STRING_LZF);
    rdb_put_length(encoder, compressed.len);
    rdb_put_length(encoder, len);
    spool_append(encoder->spool, compressed);
}

void rdb_put_libraries(const struct rdb_encoder *encoder)
{
    if (libraries_count() && encoder->version < RDB_VERSION_LISTPACKS) {
        struct slice source = libraries_source(0), first_line;
        slice_cut(&source, '\n', &first_line);
        error_set(encoder->spool->error, "RDB version %d cannot hold function libraries, such as '%.*s'",
                  encoder->version, SLICE_FORMAT_MAX(first_line, 200));
        encoder->spool->failed = true;
        return;
    }
    for (size_t i = 0; i < libraries_count(); i++) {
        rdb_put_byte(encoder, RDB_LIBRARY);
        rdb_put_string(encoder, libraries_source(i));
    }
}
