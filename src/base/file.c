#include "base/file.h"

#include "base/mem.h"
#include "base/random.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READ_STEP = 16 * 1024, LONGEST_WRITE = 1 << 30, PERMISSION_BITS = 07777 };

/* In shared memory, because a snapshot is written by a child. */
struct fault_state {
    _Atomic unsigned operations;
    _Atomic uint64_t nth;
    _Atomic bool lasting;
    _Atomic int cause;
    _Atomic uint64_t seen;
    _Atomic uint64_t failed;
};

static struct fault_state *_Atomic faults;

void file_inject_fault(struct file_fault fault)
{
    if (!faults) {
        void *page = mmap(NULL, sizeof *faults, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
        if (page == MAP_FAILED)
            panic("cannot map the fault counters: %s", strerror(errno));
        faults = page;
    }
    struct fault_state *state = faults;
    state->operations = 0;
    state->nth = fault.nth;
    state->lasting = fault.lasting;
    state->cause = fault.cause;
    state->seen = 0;
    state->failed = 0;
    state->operations = fault.operations;
}

uint64_t file_faults_injected(void)
{
    return faults ? faults->failed : 0;
}

static bool fault_is_due(unsigned operation)
{
    struct fault_state *state = faults;
    if (LIKELY(!state) || !(state->operations & operation))
        return false;
    uint64_t ordinal = ++state->seen;
    return ordinal == state->nth || (state->lasting && ordinal > state->nth);
}

static bool fail_as_injected(void)
{
    faults->failed++;
    if (!faults->cause)
        raise(SIGKILL);
    errno = faults->cause;
    return false;
}

static void close_keeping_errno(int fd)
{
    int cause = errno;
    close(fd);
    errno = cause;
}

bool file_read_rest(int fd, const char *path, size_t most, struct buffer *out, struct error *error)
{
    for (size_t total = 0; total <= most;) {
        ssize_t count = read(fd, buffer_reserve(out, READ_STEP), READ_STEP);
        if (count == 0)
            return true;
        if (count < 0 && errno == EINTR)
            continue;
        if (count < 0)
            return error_system(error, "cannot read %s", path);
        out->len += (size_t)count;
        total += (size_t)count;
    }
    error_set(error, "cannot read %s: it is larger than the limit of %zu bytes", path, most);
    errno = EFBIG;
    return false;
}

bool file_read(const char *path, size_t most, struct buffer *out, struct error *error)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return error_system(error, "cannot open %s", path);
    bool complete = file_read_rest(fd, path, most, out, error);
    close_keeping_errno(fd);
    return complete;
}

static bool write_fully(int fd, struct slice bytes)
{
    while (bytes.len) {
        ssize_t count = write(fd, bytes.data, MIN(bytes.len, LONGEST_WRITE));
        if (count == 0)
            errno = ENOSPC;
        if (count > 0)
            bytes = slice_skip(bytes, (size_t)count);
        else if (errno != EINTR)
            return false;
    }
    return true;
}

bool file_write(int fd, const char *path, struct slice bytes, struct error *error)
{
    bool written = fault_is_due(FILE_WRITE)
                       ? write_fully(fd, (struct slice){bytes.data, bytes.len / 2}) && fail_as_injected()
                       : write_fully(fd, bytes);
    return written || error_system(error, "cannot write %s", path);
}

static int sync_once(int fd, bool is_folder)
{
#if defined(F_FULLFSYNC)
    /* On macOS, fsync stops at the drive's cache. */
    if (!is_folder && fcntl(fd, F_FULLFSYNC) == 0)
        return 0;
#elif defined(__linux__)
    if (!is_folder)
        return fdatasync(fd);
#else
    (void)is_folder;
#endif
    return fsync(fd);
}

static bool sync_descriptor(int fd, bool is_folder)
{
    if (fault_is_due(FILE_SYNC))
        return fail_as_injected();
    while (sync_once(fd, is_folder) != 0)
        if (errno != EINTR)
            return is_folder && errno == EINVAL; /* some file systems cannot sync a folder */
    return true;
}

bool file_sync(int fd, const char *path, struct error *error)
{
    return sync_descriptor(fd, false) || error_system(error, "cannot fsync %s", path);
}

bool file_sync_folder_of(const char *path, struct error *error)
{
    char folder[PATH_MAX] = ".";
    const char *slash = strrchr(path, '/');
    if (slash)
        snprintf(folder, sizeof folder, "%.*s", (int)(slash - path + 1), path);
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool synced = fd >= 0 && sync_descriptor(fd, true);
    if (fd >= 0)
        close_keeping_errno(fd);
    return synced || error_system(error, "cannot fsync the folder of %s", path);
}

bool file_rename(const char *from, const char *to, struct error *error)
{
    bool renamed = fault_is_due(FILE_RENAME) ? fail_as_injected() : rename(from, to) == 0;
    if (!renamed)
        return error_system(error, "cannot rename %s to %s", from, to);
    return file_sync_folder_of(to, error);
}

static bool take_over_access(int fd, const struct stat *old)
{
    /* Only root may give a file away, so a refusal is no error. */
    if (fchown(fd, old->st_uid, old->st_gid) != 0 && errno != EPERM && errno != EINVAL)
        return false;
    return fchmod(fd, old->st_mode & PERMISSION_BITS) == 0;
}

static bool write_draft(const char *draft, const char *path, struct slice content, mode_t permissions,
                        struct error *error)
{
    struct stat old;
    bool existed = stat(path, &old) == 0;
    if (existed && !S_ISREG(old.st_mode)) {
        errno = EINVAL;
        return error_set(error, "cannot replace %s: it is not a regular file", path);
    }
    int fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, existed ? S_IRUSR | S_IWUSR : permissions);
    if (fd < 0)
        return error_system(error, "cannot create a temporary file beside %s", path);
    bool written = (!existed || take_over_access(fd, &old) ||
                    error_system(error, "cannot keep the permissions of %s", path)) &&
                   file_write(fd, path, content, error) && file_sync(fd, path, error);
    close_keeping_errno(fd);
    return written;
}

bool file_replace(const char *path, struct slice content, mode_t permissions, struct error *error)
{
    char resolved[PATH_MAX];
    if (realpath(path, resolved))
        path = resolved;
    uint32_t tag = 0;
    random_secret(&tag, sizeof tag);
    struct buffer name = {0};
    buffer_printf(&name, "%s.%08" PRIx32 ".tmp", path, tag);
    const char *draft = buffer_text(&name);

    bool replaced = write_draft(draft, path, content, permissions, error) && file_rename(draft, path, error);
    int cause = errno;
    if (!replaced)
        unlink(draft);
    buffer_release(&name);
    errno = cause;
    return replaced;
}

char *file_absolute_path(const char *path)
{
    char folder[PATH_MAX];
    if (path[0] == '/' || !getcwd(folder, sizeof folder))
        return mem_copy_text(slice_of(path));
    while (path[0] == '.' && path[1] == '/')
        path += 1 + strspn(path + 1, "/");
    struct buffer joined = {0};
    buffer_printf(&joined, "%s/%s", strcmp(folder, "/") == 0 ? "" : folder, path);
    char *absolute = mem_copy_text(buffer_slice(&joined));
    buffer_release(&joined);
    return absolute;
}
