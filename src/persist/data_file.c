#include "persist/data_file.h"

#include "base/cut.h"
#include "base/file.h"
#include "base/log.h"
#include "base/mem.h"
#include "event/descriptor.h"
#include "event/jobs.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { NEW_FILE_PERMISSIONS = 0644, PERMISSION_BITS = 0777 };

struct path path_format(const char *format, ...)
{
    struct path path;
    va_list arguments;
    va_start(arguments, format);
    if ((size_t)vsnprintf(path.text, sizeof path.text, format, arguments) >= sizeof path.text)
        path.text[0] = '\0';
    va_end(arguments);
    return path;
}

struct path path_here(const char *name)
{
    char *absolute = file_absolute_path(name);
    struct path path = path_format("%s", absolute);
    mem_free(absolute);
    return path;
}

bool check_plain_file_name(const char *name, struct error *error)
{
    if (strpbrk(name, "/\\") || strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
        return error_set(error, "it can't be a path, just a file name");
    return name[0] || error_set(error, "the name can't be empty");
}

bool path_has_ending(const char *path, const char *ending)
{
    return strlen(path) >= strlen(ending) && strcmp(path + strlen(path) - strlen(ending), ending) == 0;
}

/* What cannot be examined counts as there, so that opening it reports why. */
bool path_exists(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0 || errno != ENOENT;
}

uint64_t path_size(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 ? (uint64_t)status.st_size : 0;
}

void path_visit_endings(const char *stem, void (*visit)(const char *path, struct slice ending, void *context),
                        void *context)
{
    const char *slash = strrchr(stem, '/'), *name = slash ? slash + 1 : stem;
    size_t name_len = strlen(name);
    DIR *folder = opendir(path_format("%.*s.", (int)(name - stem), stem).text);
    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));) {
        if (strncmp(entry->d_name, name, name_len) != 0 || entry->d_name[name_len] != '.')
            continue;
        const char *ending = entry->d_name + name_len + 1;
        visit(path_format("%s.%s", stem, ending).text, slice_of(ending), context);
    }
    closedir(folder);
}

/* Locks */

static void remove_if_draft(const char *path, struct slice ending, void *context)
{
    (void)context;
    struct slice tag;
    slice_cut(&ending, '.', &tag);
    if (!tag.len || strspn(tag.data, "0123456789abcdef") != tag.len || !slice_equal(ending, SLICE("tmp")))
        return;
    log_notice("Removing the unfinished file %s", path);
    unlink(path);
}

static struct flock whole_file(void)
{
    return (struct flock){.l_type = F_WRLCK, .l_whence = SEEK_SET};
}

static bool nobody_holds(int fd, const char *path, struct error *error)
{
    struct flock range = whole_file();
    if (fcntl(fd, F_GETLK, &range) != 0 || range.l_type == F_UNLCK)
        return true;
    error_set(error,
              "%s is in use by another server (pid %ld); each server needs its own 'dir' or file names", path,
              (long)range.l_pid);
    errno = EBUSY;
    return false;
}

static bool is_still_at(int fd, const char *path)
{
    struct stat opened, named;
    return fstat(fd, &opened) == 0 && stat(path, &named) == 0 && opened.st_dev == named.st_dev &&
           opened.st_ino == named.st_ino;
}

/* A holder removes the file as it leaves, so the one that was opened may be a dead one. */
static int open_and_lock(const char *lock_path, const char *path, struct error *error)
{
    for (;;) {
        int fd = open(lock_path, O_RDWR | O_CREAT | O_CLOEXEC, NEW_FILE_PERMISSIONS);
        struct flock range = whole_file();
        bool locked = fd >= 0 && fcntl(fd, F_SETLK, &range) == 0;
        if (locked && is_still_at(fd, lock_path))
            return fd;
        if (fd < 0 || (!locked && errno != EACCES && errno != EAGAIN)) {
            error_system(error, "cannot lock %s", lock_path);
            return fd < 0 ? -1 : descriptor_abandon(fd);
        }
        if (!locked && !nobody_holds(fd, path, error))
            return descriptor_abandon(fd);
        close(fd);
    }
}

bool data_lock_take(struct data_lock *lock, const char *path, struct error *error)
{
    struct path lock_path = path_format("%s.lock", path);
    if (lock->held && is_still_at(lock->fd, lock_path.text))
        return true;
    int fd = open_and_lock(lock_path.text, path, error);
    if (fd < 0)
        return false;
    data_lock_release(lock);
    *lock = (struct data_lock){true, fd, lock_path};
    path_visit_endings(path, remove_if_draft, NULL);
    return true;
}

bool data_lock_is_free(const char *path, struct error *error)
{
    int fd = open(path_format("%s.lock", path).text, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return true;
    bool is_free = nobody_holds(fd, path, error);
    descriptor_abandon(fd);
    return is_free;
}

void data_lock_release(struct data_lock *lock)
{
    if (!lock->held)
        return;
    if (is_still_at(lock->fd, lock->path.text))
        unlink(lock->path.text);
    close(lock->fd);
    lock->held = false;
}

/* Files */

struct path data_file_draft(const char *path)
{
    return path_format("%s.%ld.tmp", path, (long)getpid());
}

/* A child of a server that was killed may still be writing to the old file, so that is not reused. */
int data_file_create(const char *path, const char *like, struct error *error)
{
    data_file_remove(path);
    struct stat model;
    bool has_model = stat(like, &model) == 0 && S_ISREG(model.st_mode);
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_APPEND | O_CLOEXEC,
                  has_model ? (model.st_mode & PERMISSION_BITS) | S_IWUSR : NEW_FILE_PERMISSIONS);
    if (fd < 0)
        error_system(error, "cannot create %s", path);
    return fd;
}

static void close_descriptor(void *fd)
{
    close(*(int *)fd);
    mem_free(fd);
}

static int hold_open(const char *path)
{
    return open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOFOLLOW);
}

static void close_in_background(int fd)
{
    if (fd >= 0)
        jobs_submit(LANE_FREE, close_descriptor, NULL, memcpy(mem_alloc(sizeof fd), &fd, sizeof fd));
}

void data_file_remove(const char *path)
{
    int fd = hold_open(path);
    if (unlink(path) != 0 && errno != ENOENT)
        log_warning("Cannot remove %s: %s", path, strerror(errno));
    close_in_background(fd);
}

bool data_file_rename(const char *from, const char *to, struct error *error)
{
    int replaced = hold_open(to);
    bool renamed = file_rename(from, to, error);
    close_in_background(replaced);
    return renamed;
}

bool data_file_cut(const char *path, uint64_t size, struct error *error)
{
    int fd = open(path, O_WRONLY | O_CLOEXEC);
    bool cut = fd >= 0 && ftruncate(fd, (off_t)size) == 0 ? file_sync(fd, path, error)
                                                          : error_system(error, "cannot truncate %s", path);
    if (fd >= 0)
        close(fd);
    return cut;
}
