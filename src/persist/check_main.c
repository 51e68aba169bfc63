/* redoubt-check: validates data files with the server's own readers, and cuts an append-only file. */
#include "base/file.h"
#include "persist/aof_replay.h"
#include "persist/aof_scan.h"
#include "persist/data_file.h"
#include "persist/rdb_read.h"
#include "service/service.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

enum { STATUS_VALID, STATUS_INVALID, STATUS_USAGE };

static const char usage[] =
    "Usage: redoubt-check [--fix] FILE\n"
    "       redoubt-check --version | --help\n"
    "\n"
    "FILE is an RDB file, an append-only file, or the manifest of one with several parts.\n"
    "--fix cuts an append-only file at its first fault, after copying it to FILE.N.bak.\n"
    "The exit status is 0 if the file is valid or was fixed, and 1 if not.\n";

/* Key names come from the file, and must not reach the terminal as control sequences. */
static void say(const char *format, ...) PRINTF_LIKE(1, 2);
static void say(const char *format, ...)
{
    struct buffer line = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&line, format, arguments);
    va_end(arguments);
    for (size_t i = 0; i < line.len; i++) {
        unsigned char byte = (unsigned char)line.data[i];
        if (byte < ' ' || byte > '~')
            printf("\\x%02x", byte);
        else
            putchar(byte);
    }
    putchar('\n');
    buffer_release(&line);
}

static void summarize_rdb(const struct rdb_reading *reading)
{
    say("  format: %s, %s", reading->header, reading->had_checksum ? "checksum verified" : "no checksum");
    say("  keys: %" PRIu64 " (%" PRIu64 " with an expiry)", reading->keys, reading->expiring_keys);
    for (enum value_type type = 0; type < TYPE_COUNT; type++)
        if (reading->keys_by_type[type])
            say("    %s: %" PRIu64, record_type_name(type), reading->keys_by_type[type]);
    if (reading->libraries.count)
        say("  function libraries: %zu", reading->libraries.count);
}

static bool check_rdb(struct input *input, struct stream_mark *mark)
{
    struct rdb_reading reading = {0};
    bool valid = rdb_read(input, &reading) && library_list_install(&reading.libraries, input->error);
    if (valid) {
        summarize_rdb(&reading);
        *mark = reading.mark;
        reading.mark = (struct stream_mark){0};
    }
    rdb_reading_release(&reading);
    return valid;
}

static bool check_command(void *error, size_t argc, const struct slice *argv)
{
    return aof_resolve(argc, argv, error) != NULL;
}

static bool copy_file(const char *from, const char *to, struct error *error)
{
    struct input input;
    if (!input_open(&input, from, error))
        return false;
    int fd = data_file_create(to, from, error);
    bool copied = fd >= 0;
    for (; copied && input_left(&input); input.at = input.end)
        copied = input_need(&input, 1) && file_write(fd, to, input_window(&input), error);
    copied = copied && file_sync(fd, to, error) && file_sync_folder_of(to, error);
    if (fd >= 0)
        close(fd);
    if (fd >= 0 && !copied)
        unlink(to);
    input_close(&input);
    return copied;
}

static struct path folder_of(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? path_format("%.*s", (int)(slash - path), path) : path_format(".");
}

/* A part NAME.1.incr.aof, like a base NAME, belongs to NAME.manifest. Empty if there is no sign of one. */
static struct path manifest_of(const char *path)
{
    for (size_t len = strlen(path); len && path[len] != '/'; len--) {
        struct path manifest = path_format("%.*s.manifest", (int)len, path);
        if ((!path[len] || path[len] == '.') &&
            (path_exists(manifest.text) || path_exists(path_format("%s.lock", manifest.text).text)))
            return manifest;
    }
    return (struct path){0};
}

static bool no_server_uses(const char *path, struct error *error)
{
    struct path manifest = manifest_of(path);
    return !manifest.text[0] || data_lock_is_free(manifest.text, error);
}

static bool has_later_parts(const char *path)
{
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    struct manifest manifest = {0};
    bool found = false;
    if (manifest_read(manifest_of(path).text, &manifest, &(struct error){0}))
        for (size_t i = 0; i < manifest.count; i++)
            if (strcmp(manifest.parts[i].name, name) == 0)
                found = !aof_is_last_written(folder_of(path).text, &manifest, i);
    manifest_release(&manifest);
    return found;
}

static bool cut_after_copying(const char *path, uint64_t size)
{
    struct path copy;
    unsigned number = 0;
    do
        copy = path_format("%s.%u.bak", path, ++number);
    while (access(copy.text, F_OK) == 0);
    struct error error;
    uint64_t old_size = path_size(path);
    if (!no_server_uses(path, &error) || !copy_file(path, copy.text, &error) ||
        !data_file_cut(path, size, &error)) {
        say("  not fixed: %s", error.text);
        return false;
    }
    say("  fixed: cut from %" PRIu64 " to %" PRIu64 " bytes; the original is %s", old_size, size, copy.text);
    return true;
}

struct examination {
    const char *path;
    bool may_be_rdb, is_last, fixes;
};

static bool check_commands(const struct examination *file, struct input *input, struct stream_mark *mark)
{
    bool starts_as_log = aof_is_next(input);
    struct aof_scan scan = {check_command, input->error, mark};
    enum aof_verdict verdict = aof_scan(input, &scan);
    say("  commands: %" PRIu64, scan.commands);
    if (verdict == AOF_WHOLE)
        return true;
    say("  %s %s",
        verdict == AOF_TORN      ? "torn"
        : verdict == AOF_DAMAGED ? "damaged"
                                 : "refused",
        input->error->text);
    if (verdict == AOF_FAILED)
        return false;
    if (!file->is_last)
        say("  later parts build on this one, so cutting it is no fix");
    else if (verdict == AOF_DAMAGED && scan.valid_end == 0 && !starts_as_log && file->may_be_rdb)
        say("  this is neither an RDB file nor an append-only file");
    else if (!file->fixes)
        say("  --fix would cut off the last %" PRIu64 " bytes", input->size - scan.valid_end);
    else
        return cut_after_copying(file->path, scan.valid_end);
    return false;
}

static bool check_file(const struct examination *file)
{
    struct error error;
    struct input input;
    if (!input_open(&input, file->path, &error)) {
        say("%s", error.text);
        return false;
    }
    say("%s: %" PRIu64 " bytes", file->path, input.size);
    struct stream_mark mark = {0};
    bool has_rdb = file->may_be_rdb && aof_starts_as_rdb(file->path, &input);
    bool valid = !has_rdb || check_rdb(&input, &mark);
    if (!valid)
        say("  damaged: %s", error.text);
    else if (!has_rdb || input_left(&input))
        valid = check_commands(file, &input, &mark);
    if (valid && mark.id[0])
        say("  replication: id %s, offset %" PRId64, mark.id, mark.offset);
    mark_clear(&mark);
    input_close(&input);
    return valid;
}

static bool check_manifest(const char *path, bool fixes)
{
    struct error error;
    struct manifest manifest = {0};
    bool valid = manifest_read(path, &manifest, &error);
    if (!valid)
        say("%s", error.text);
    struct path folder = folder_of(path);
    for (size_t i = 0; valid && i < manifest.count; i++)
        valid = check_file(&(struct examination){
            path_format("%s/%s", folder.text, manifest.parts[i].name).text, manifest.parts[i].is_base,
            aof_is_last_written(folder.text, &manifest, i), fixes});
    manifest_release(&manifest);
    return valid;
}

int main(int argc, char **argv)
{
    const char *path = NULL;
    bool fixes = false;
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0) {
            fputs(usage, stdout);
            return STATUS_VALID;
        }
        if (strcmp(argv[i], "--version") == 0 || strcmp(argv[i], "-v") == 0) {
            puts("redoubt-check " REDOUBT_VERSION);
            return STATUS_VALID;
        }
        if (strcmp(argv[i], "--fix") == 0) {
            fixes = true;
        } else if (path || argv[i][0] == '-') {
            fprintf(stderr, "redoubt-check: unexpected argument '%s'\n%s", argv[i], usage);
            return STATUS_USAGE;
        } else {
            path = argv[i];
        }
    }
    if (!path) {
        fputs(usage, stderr);
        return STATUS_USAGE;
    }
    modules_setup(DAEMON_SERVER);
    bool valid = path_has_ending(path, ".manifest")
                     ? check_manifest(path, fixes)
                     : check_file(&(struct examination){path, true, !has_later_parts(path), fixes});
    say("%s", valid ? "OK" : "NOT VALID");
    return valid ? STATUS_VALID : STATUS_INVALID;
}
