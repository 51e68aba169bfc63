#include "persist/rdb_decode.h"

#include "base/bytes.h"
#include "base/lzf.h"
#include "base/number.h"

#include <inttypes.h>

void rdb_decoder_release(struct rdb_decoder *decoder)
{
    buffer_release(&decoder->expanded);
    buffer_release(&decoder->name);
}

static bool finish_length(struct rdb_decoder *decoder, uint8_t head, uint64_t *length)
{
    *length = head;
    if (head < RDB_LENGTH_14_BITS)
        return true;
    if (head > RDB_LENGTH_64_BITS)
        return error_set(decoder->input->error, "0x%02x does not begin a length", head);
    size_t size = head < RDB_LENGTH_32_BITS ? 1 : head == RDB_LENGTH_32_BITS ? 4 : 8;
    struct slice rest;
    if (!input_take(decoder->input, size, &rest))
        return false;
    *length = size == 1   ? (head & 0x3fU) << 8 | (uint8_t)rest.data[0]
              : size == 4 ? load_be32(rest.data)
                          : load_be64(rest.data);
    return true;
}

bool rdb_get_length(struct rdb_decoder *decoder, uint64_t *length)
{
    uint8_t head;
    return rdb_get_byte(decoder, &head) && finish_length(decoder, head, length);
}

bool rdb_get_count(struct rdb_decoder *decoder, size_t least_bytes, uint64_t *count)
{
    if (!rdb_get_length(decoder, count))
        return false;
    uint64_t left = input_left(decoder->input);
    return *count <= left / least_bytes ||
           error_set(decoder->input->error,
                     "the data ends too early: %" PRIu64 " items cannot fit in %" PRIu64 " bytes", *count,
                     left);
}

bool rdb_get_int64(struct rdb_decoder *decoder, int64_t *value)
{
    struct slice bytes;
    if (!input_take(decoder->input, 8, &bytes))
        return false;
    *value = (int64_t)load_le64(bytes.data);
    return true;
}

static bool get_integer_string(struct rdb_decoder *decoder, size_t size, struct slice *string)
{
    struct slice bytes;
    if (!input_take(decoder->input, size, &bytes))
        return false;
    int64_t value = size == 1   ? (int8_t)bytes.data[0]
                    : size == 2 ? (int16_t)load_le16(bytes.data)
                                : (int32_t)load_le32(bytes.data);
    *string = number_format_int64(buffer_reserve(&decoder->expanded, NUMBER_TEXT_SIZE), value);
    return true;
}

static bool get_compressed_string(struct rdb_decoder *decoder, struct slice *string)
{
    struct input *input = decoder->input;
    uint64_t compressed_len, len;
    struct slice compressed;
    if (!rdb_get_length(decoder, &compressed_len) || !rdb_get_length(decoder, &len) ||
        !input_take(input, compressed_len, &compressed))
        return false;
    if (len > compressed_len * LZF_MAX_EXPANSION)
        return error_set(input->error, "%" PRIu64 " compressed bytes cannot expand to %" PRIu64,
                         compressed_len, len);
    if (!input_make_room(input, &decoder->expanded, len))
        return false;
    *string = (struct slice){decoder->expanded.data, (size_t)len};
    return lzf_decompress(compressed, decoder->expanded.data, string->len) ||
           error_set(input->error, "a compressed string is damaged");
}

static NOINLINE bool finish_string(struct rdb_decoder *decoder, uint8_t head, struct slice *string)
{
    if (head == RDB_STRING_LZF)
        return get_compressed_string(decoder, string);
    if (head >= RDB_STRING_INT8 && head <= RDB_STRING_INT32)
        return get_integer_string(decoder, (size_t)1 << (head - RDB_STRING_INT8), string);
    uint64_t len;
    return finish_length(decoder, head, &len) && input_take(decoder->input, len, string);
}

bool rdb_get_string(struct rdb_decoder *decoder, struct slice *string)
{
    uint8_t head;
    if (!rdb_get_byte(decoder, &head))
        return false;
    return head < RDB_LENGTH_14_BITS ? input_take(decoder->input, head, string)
                                     : finish_string(decoder, head, string);
}

bool rdb_keep_string(struct rdb_decoder *decoder, struct buffer *keep, struct slice *string)
{
    keep->len = 0;
    if (!rdb_get_string(decoder, string))
        return false;
    slice_copy(buffer_reserve(keep, string->len), *string);
    keep->len = string->len;
    string->data = keep->data;
    return true;
}
