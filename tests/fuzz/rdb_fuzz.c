/* RDB files, and RESTORE payloads without their footer. What loads is walked through both writers, and must
 * load again with the same digest. */
#include "support/fuzz.h"

#include "base/bytes.h"
#include "base/crc64.h"
#include "persist/aof_commands.h"
#include "persist/payload.h"
#include "persist/rdb_encode.h"
#include "persist/rdb_read.h"
#include "persist/rdb_write.h"
#include "service/module.h"
#include "store/digest.h"

int LLVMFuzzerInitialize(int *argc, char ***argv) // NOLINT(readability-non-const-parameter)
{
    (void)argc;
    (void)argv;
    modules_setup(DAEMON_SERVER);
    keyspace = keyspace_new();
    return 0;
}

static void empty_keyspace(void)
{
    for (size_t i = 0; i < keyspace.count; i++)
        keyspace_flush_db(&keyspace.dbs[i], FLUSH_NOW);
}

static bool load_file(struct slice bytes, struct error *error)
{
    struct input input = input_of_bytes(bytes, error);
    struct rdb_reading reading = {&keyspace, EXPIRED_KEPT, .ignores_checksum = true};
    bool loaded = rdb_read(&input, &reading);
    rdb_reading_release(&reading);
    return loaded;
}

static bool load_payload(struct slice body, uint16_t version)
{
    struct buffer payload = {0};
    buffer_append(&payload, body);
    store_le16(buffer_reserve(&payload, 2), version);
    payload.len += 2;
    uint64_t checksum = crc64(0, buffer_slice(&payload));
    store_le64(buffer_reserve(&payload, 8), checksum);
    payload.len += 8;
    ASSERT(payload_is_sealed(buffer_slice(&payload)));
    struct record *record =
        payload_read_record(buffer_slice(&payload), SLICE("key"), NO_EXPIRY, &(struct error){0});
    buffer_release(&payload);
    return record && db_load(keyspace.dbs, record, hash_bytes(SLICE("key")));
}

static void check_round_trip(int version)
{
    struct error error;
    struct spool spool = {.fd = SPOOL_IN_MEMORY, .error = &error};
    struct sha1_digest before = digest_of_keyspace(&keyspace);
    ASSERT(rdb_write(&spool, &(struct rdb_writing){&keyspace, version, .compresses = true}));
    empty_keyspace();
    if (!load_file(buffer_slice(&spool.bytes), &error))
        panic("what was written does not load: %s", error.text);
    struct sha1_digest after = digest_of_keyspace(&keyspace);
    ASSERT(memcmp(&before, &after, sizeof before) == 0);
    buffer_release(&spool.bytes);
}

static void walk_keyspace(void)
{
    struct spool commands = {.fd = SPOOL_IN_MEMORY};
    ASSERT(aof_write_commands(&commands));
    buffer_release(&commands.bytes);
    check_round_trip(RDB_VERSION_USUAL);
    check_round_trip(RDB_OLDEST_THAT_FITS);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct slice bytes = {size ? (const char *)data : "", size};
    bool is_file = size && (data[0] == 'R' || data[0] == 'V');
    if (is_file ? load_file(bytes, &(struct error){0})
                : load_payload(bytes, RDB_VERSION_NEWEST) || load_payload(bytes, RDB_VERSION_VALKEY))
        walk_keyspace();
    empty_keyspace();
    return 0;
}
