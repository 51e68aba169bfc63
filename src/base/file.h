/* Files. Every write, fsync and rename of a file goes through here, so that tests can fail any of them.
 * Safe on any thread. A failure keeps errno, and its text names the operation and the path. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

#include <sys/types.h>

/* Appends the file's content to `out`. More than `most` bytes is an error. */
bool file_read(const char *path, size_t most, struct buffer *out, struct error *error);
/* The same for all that is left in a descriptor. Here and below, `path` beside `fd` only serves errors. */
bool file_read_rest(int fd, const char *path, size_t most, struct buffer *out, struct error *error);

/* Writes everything. After a failure, any part of the bytes may be in the file. */
bool file_write(int fd, const char *path, struct slice bytes, struct error *error);
/* Puts the data on the disk itself. */
bool file_sync(int fd, const char *path, struct error *error);
/* Makes the creation, renaming or removal of `path` durable. */
bool file_sync_folder_of(const char *path, struct error *error);
/* Renames, and syncs the folder of `to`. If only that sync fails, the file has its new name. */
bool file_rename(const char *from, const char *to, struct error *error);

/* Sets the content by write, fsync, rename and fsync of the folder: a crash leaves the old or the new.
 * A symbolic link is followed. An existing file keeps its permissions, and its owner if we may set that;
 * a new one gets `permissions`, less the umask. */
bool file_replace(const char *path, struct slice content, mode_t permissions, struct error *error);

/* `path` as seen from the working directory, without resolving links. Free with mem_free. */
char *file_absolute_path(const char *path);

/* Fault injection. */

enum { FILE_WRITE = 1, FILE_SYNC = 2, FILE_RENAME = 4 };

struct file_fault {
    unsigned operations; /* the kinds that count; 0 switches faults off */
    uint64_t nth;        /* the one that fails, from 1 */
    bool lasting;        /* all later ones fail too, as on a full disk */
    int cause;           /* the errno; 0 kills the process instead, as a crash would */
};

/* A failing write first writes half of its bytes. The count restarts, and children forked later share it. */
void file_inject_fault(struct file_fault fault);
/* How many operations the present fault has failed. */
uint64_t file_faults_injected(void);
