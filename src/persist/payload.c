#include "persist/payload.h"

#include "base/bytes.h"
#include "base/crc64.h"
#include "persist/rdb_decode.h"
#include "persist/rdb_encode.h"
#include "persist/settings.h"

enum { VERSION_SIZE = 2, FOOTER_SIZE = VERSION_SIZE + RDB_CHECKSUM_SIZE };

static bool seal(const struct rdb_encoder *encoder, struct buffer *payload)
{
    rdb_put_byte(encoder, (unsigned)encoder->version);
    rdb_put_byte(encoder, 0);
    rdb_put_int64(encoder, (int64_t)spool_checksum(encoder->spool));
    *payload = encoder->spool->bytes;
    return !encoder->spool->failed;
}

bool payload_of_record(const struct record *record, struct buffer *payload, struct error *error)
{
    struct spool spool = {.fd = SPOOL_IN_MEMORY, .error = error};
    struct rdb_encoder encoder = {&spool, (int)rdb_settings.version, rdb_settings.compression};
    if (encoder.version == RDB_VERSION_USUAL && rdb_has_field_expiry(record))
        encoder.version = RDB_VERSION_FIELD_EXPIRY;
    rdb_put_record(&encoder, record, false);
    return seal(&encoder, payload);
}

bool payload_of_libraries(struct buffer *payload, struct error *error)
{
    struct spool spool = {.fd = SPOOL_IN_MEMORY, .error = error};
    const struct rdb_encoder encoder = {&spool, (int)rdb_settings.version, rdb_settings.compression};
    rdb_put_libraries(&encoder);
    return seal(&encoder, payload);
}

size_t payload_value_size(const struct record *record)
{
    struct error error;
    struct spool spool = {.fd = SPOOL_IN_MEMORY, .error = &error};
    rdb_put_record(&(struct rdb_encoder){&spool, RDB_VERSION_NEWEST, rdb_settings.compression}, record,
                   false);
    size_t size = spool.bytes.len - 1;
    buffer_release(&spool.bytes);
    return size;
}

static unsigned version_of(struct slice payload)
{
    return load_le16(payload.data + payload.len - FOOTER_SIZE);
}

static struct slice body_of(struct slice payload)
{
    return (struct slice){payload.data, payload.len - FOOTER_SIZE};
}

bool payload_is_sealed(struct slice payload)
{
    if (payload.len < FOOTER_SIZE ||
        (version_of(payload) > RDB_VERSION_NEWEST && version_of(payload) != RDB_VERSION_VALKEY))
        return false;
    struct slice summed = {payload.data, payload.len - RDB_CHECKSUM_SIZE};
    return crc64(0, summed) == load_le64(summed.data + summed.len);
}

struct record *payload_read_record(struct slice payload, struct slice key, int64_t expiry,
                                   struct error *error)
{
    struct input input = input_of_bytes(body_of(payload), error);
    struct rdb_decoder decoder = {&input, version_of(payload) == RDB_VERSION_VALKEY};
    uint8_t type;
    struct record *record = NULL;
    if (rdb_get_byte(&decoder, &type) && rdb_get_value(&decoder, type, key, expiry, &record) && !record)
        error_set(error, "the collection is empty");
    rdb_decoder_release(&decoder);
    return record;
}

static bool read_library(struct rdb_decoder *decoder, struct library_list *list)
{
    uint8_t opcode;
    struct slice source;
    if (!rdb_get_byte(decoder, &opcode))
        return false;
    if (opcode != RDB_LIBRARY)
        return error_set(decoder->input->error, "given type is not a function");
    if (!rdb_get_string(decoder, &source))
        return false;
    library_list_add(list, source);
    return true;
}

bool payload_read_libraries(struct slice payload, struct library_list *list, struct error *error)
{
    struct input input = input_of_bytes(body_of(payload), error);
    struct rdb_decoder decoder = {&input};
    bool valid = true;
    while (valid && input_left(&input))
        valid = read_library(&decoder, list);
    rdb_decoder_release(&decoder);
    return valid;
}
