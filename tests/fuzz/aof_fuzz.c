/* The commands of append-only files, and manifests. A file that was cut where the parser says must be whole,
 * and a manifest must be read back as it was written. */
#include "support/fuzz.h"

#include "base/crc64.h"
#include "persist/aof_replay.h"
#include "persist/aof_scan.h"
#include "service/module.h"

int LLVMFuzzerInitialize(int *argc, char ***argv) // NOLINT(readability-non-const-parameter)
{
    (void)argc;
    (void)argv;
    modules_setup(DAEMON_SERVER);
    return 0;
}

static bool sum_command(void *context, size_t argc, const struct slice *argv)
{
    uint64_t *sum = context;
    for (size_t i = 0; i < argc; i++)
        *sum = crc64(*sum + 1, argv[i]);
    *sum += aof_resolve(argc, argv, &(struct error){0}) != NULL;
    return true;
}

static enum aof_verdict scan_bytes(struct slice *bytes, void *sum)
{
    struct error error;
    struct input input = input_of_bytes(*bytes, &error);
    struct stream_mark mark = {0};
    struct aof_scan scan = {sum_command, sum, &mark};
    enum aof_verdict verdict = aof_scan(&input, &scan);
    ASSERT(verdict != AOF_FAILED &&
           (verdict == AOF_WHOLE ? scan.valid_end == bytes->len : scan.valid_end < bytes->len));
    bytes->len = (size_t)scan.valid_end;
    mark_clear(&mark);
    return verdict;
}

static void try_as_manifest(struct slice bytes)
{
    struct error error;
    struct manifest first = {0}, second = {0};
    if (!manifest_parse(bytes, &first, &error))
        return;
    struct buffer text = {0};
    manifest_format(&first, &text);
    ASSERT(manifest_parse(buffer_slice(&text), &second, &error) && first.count == second.count);
    for (size_t i = 0; i < first.count; i++)
        ASSERT(strcmp(first.parts[i].name, second.parts[i].name) == 0 && !strchr(first.parts[i].name, '/'));
    buffer_release(&text);
    manifest_release(&first);
    manifest_release(&second);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct slice bytes = {size ? (const char *)data : "", size};
    try_as_manifest(bytes);
    uint64_t first_sum = 0, second_sum = 0;
    scan_bytes(&bytes, &first_sum);
    ASSERT(scan_bytes(&bytes, &second_sum) == AOF_WHOLE && first_sum == second_sum);
    return 0;
}
