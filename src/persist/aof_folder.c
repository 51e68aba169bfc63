#include "persist/aof_folder.h"

#include "base/cut.h"
#include "base/file.h"
#include "base/log.h"
#include "base/number.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *const endings[] = {
    [PART_RDB_BASE] = "base.rdb", [PART_COMMAND_BASE] = "base.aof", [PART_INCREMENT] = "incr.aof"};

struct path aof_folder_path(const struct aof_folder *folder, const char *name)
{
    return path_format("%s/%s", folder->path.text, name);
}

static struct path path_with_ending(const struct aof_folder *folder, const char *ending)
{
    return path_format("%s/%s.%s", folder->path.text, folder->file_name, ending);
}

static struct path manifest_path(const struct aof_folder *folder)
{
    return path_with_ending(folder, "manifest");
}

/* Exists until the first manifest does. It tells an interrupted first rewrite from a lost manifest. */
static struct path newness_path(const struct aof_folder *folder)
{
    return path_with_ending(folder, "new");
}

static int64_t last_sequence(const struct manifest *manifest, bool is_base)
{
    const struct aof_part *part = manifest_last(manifest, is_base);
    return part ? part->sequence : 0;
}

uint64_t aof_folder_size(const struct aof_folder *folder)
{
    uint64_t size = 0;
    for (size_t i = 0; i < folder->manifest.count; i++)
        size += path_size(aof_folder_path(folder, folder->manifest.parts[i].name).text);
    return size;
}

static bool parse_ending(struct slice ending, int64_t *sequence, bool *is_base)
{
    struct slice number;
    slice_cut(&ending, '.', &number);
    *is_base = slice_is(ending, endings[PART_RDB_BASE]) || slice_is(ending, endings[PART_COMMAND_BASE]);
    return number_parse_int64(number, sequence) && (*is_base || slice_is(ending, endings[PART_INCREMENT]));
}

static void count_part(const char *path, struct slice ending, void *count)
{
    (void)path;
    int64_t sequence;
    bool is_base;
    *(size_t *)count += parse_ending(ending, &sequence, &is_base);
}

/* Removes what a finished rewrite has superseded, and the base of an unfinished one. */
static void remove_if_left_over(const char *path, struct slice ending, void *context)
{
    const struct manifest *manifest = context;
    int64_t sequence;
    bool is_base;
    if (!parse_ending(ending, &sequence, &is_base) || manifest_lists(manifest, strrchr(path, '/') + 1))
        return;
    bool has_increments = manifest->count > 1 && manifest->parts[0].is_base;
    if (is_base ? sequence > last_sequence(manifest, true) + 1
                : !has_increments || sequence > manifest->parts[1].sequence)
        return;
    log_notice("Removing %s, which a rewrite left behind", path);
    data_file_remove(path);
}

static bool begin_without_manifest(const struct aof_folder *folder, struct error *error)
{
    struct path marker = newness_path(folder);
    size_t parts = 0;
    path_visit_endings(aof_folder_path(folder, folder->file_name).text, count_part, &parts);
    if (parts && !path_exists(marker.text))
        return error_set(
            error,
            "%s is missing, though the folder holds append-only files; restore it, or move the folder away",
            manifest_path(folder).text);
    int fd = open(marker.text, O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
    if (fd < 0)
        return error_system(error, "cannot create %s", marker.text);
    close(fd);
    return file_sync_folder_of(marker.text, error) && file_sync_folder_of(folder->path.text, error);
}

bool aof_folder_open(struct aof_folder *folder, const char *folder_name, const char *file_name,
                     struct error *error)
{
    if (!folder->lock.held)
        folder->path = path_here(folder_name);
    folder->file_name = file_name;
    manifest_release(&folder->manifest);
    if (mkdir(folder->path.text, 0755) != 0 && errno != EEXIST)
        return error_system(error, "cannot create the folder %s", folder->path.text);
    struct path manifest = manifest_path(folder);
    if (!data_lock_take(&folder->lock, manifest.text, error))
        return false;
    if (!path_exists(manifest.text))
        return begin_without_manifest(folder, error);
    if (!manifest_read(manifest.text, &folder->manifest, error))
        return false;
    unlink(newness_path(folder).text);
    path_visit_endings(aof_folder_path(folder, file_name).text, remove_if_left_over, &folder->manifest);
    return true;
}

/* The manifest comes first, so that a start after a crash finishes the move. */
bool aof_folder_take_in_old_file(struct aof_folder *folder, struct error *error)
{
    struct path outside = path_here(folder->file_name), inside = aof_folder_path(folder, folder->file_name);
    if (!path_exists(outside.text) || path_exists(inside.text))
        return true;
    if (!folder->manifest.count) {
        struct manifest plan = {0};
        manifest_add(&plan, folder->file_name, 1, true);
        bool committed = aof_folder_commit(folder, &plan, error);
        manifest_release(&plan);
        if (!committed)
            return false;
    }
    if (!manifest_lists(&folder->manifest, folder->file_name))
        return true;
    log_notice("Moving the single append-only file %s to %s", outside.text, inside.text);
    return file_rename(outside.text, inside.text, error);
}

void aof_folder_close(struct aof_folder *folder)
{
    manifest_release(&folder->manifest);
    data_lock_release(&folder->lock);
}

int aof_folder_create(const struct aof_folder *folder, enum aof_part_kind kind, struct manifest *plan,
                      struct error *error)
{
    bool is_base = kind != PART_INCREMENT;
    int64_t sequence = last_sequence(&folder->manifest, is_base) + 1;
    struct path name = path_format("%s.%" PRId64 ".%s", folder->file_name, sequence, endings[kind]);
    struct path path = aof_folder_path(folder, name.text);
    if (manifest_lists(&folder->manifest, name.text)) {
        error_set(error, "cannot create %s: the manifest lists it under another number", path.text);
        return -1;
    }
    int fd = data_file_create(path.text, manifest_path(folder).text, error);
    if (fd >= 0)
        manifest_add(plan, name.text, sequence, is_base);
    return fd;
}

static void remove_unlisted(const struct aof_folder *folder, const struct manifest *files,
                            const struct manifest *kept)
{
    for (size_t i = 0; i < files->count; i++)
        if (!manifest_lists(kept, files->parts[i].name) &&
            !manifest_lists(&folder->manifest, files->parts[i].name))
            data_file_remove(aof_folder_path(folder, files->parts[i].name).text);
}

/* The new files' names are made durable before the manifest that needs them. */
bool aof_folder_commit(struct aof_folder *folder, const struct manifest *plan, struct error *error)
{
    struct path path = manifest_path(folder);
    struct buffer text = {0};
    manifest_format(plan, &text);
    bool committed =
        file_sync_folder_of(path.text, error) && file_replace(path.text, buffer_slice(&text), 0644, error);
    buffer_release(&text);
    if (!committed)
        return false;
    struct manifest old = folder->manifest;
    folder->manifest = manifest_copy(plan);
    remove_unlisted(folder, &old, plan);
    manifest_release(&old);
    unlink(newness_path(folder).text);
    return true;
}

/* A commit that failed at its last fsync has replaced the manifest all the same. */
void aof_folder_drop_plan(const struct aof_folder *folder, struct manifest *plan)
{
    struct path path = manifest_path(folder);
    struct manifest on_disk = {0};
    struct error error;
    if (plan->count && (!path_exists(path.text) || manifest_read(path.text, &on_disk, &error)))
        remove_unlisted(folder, plan, &on_disk);
    manifest_release(&on_disk);
    manifest_release(plan);
}
