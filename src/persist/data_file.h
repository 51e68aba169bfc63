/* What the dump and the append-only files have in common: paths, locks, creation and removal. */
#pragma once

#include "base/error.h"
#include "base/slice.h"

#include <limits.h>

struct path {
    char text[PATH_MAX];
};

/* A path that is too long comes out empty, which no operation accepts. */
struct path path_format(const char *format, ...) PRINTF_LIKE(1, 2);
/* The absolute path of a name in the working directory. */
struct path path_here(const char *name);
/* For options and manifests: whether this names something inside a folder, and not a path. */
bool check_plain_file_name(const char *name, struct error *error);
bool path_has_ending(const char *path, const char *ending);
bool path_exists(const char *path);
/* 0 if it cannot be found. */
uint64_t path_size(const char *path);
/* Calls `visit` for each file whose path is `stem` and a dot, with what follows the dot. */
void path_visit_endings(const char *stem, void (*visit)(const char *path, struct slice ending, void *context),
                        void *context);

/* A lock on the file PATH.lock. The system releases it when the process dies, and children do not share it.
 * Zero-initialised is not held. */
struct data_lock {
    bool held;
    int fd;
    struct path path;
};

/* Takes the lock for `path`, unless it is held already, and gives up any for another path. If another
 * process has it, errno is EBUSY. Removes the drafts that an earlier holder left behind. */
bool data_lock_take(struct data_lock *lock, const char *path, struct error *error);
/* Fails if another process has the lock. The caller must not have it. */
bool data_lock_is_free(const char *path, struct error *error);
void data_lock_release(struct data_lock *lock);

/* The name under which this process prepares `path`. */
struct path data_file_draft(const char *path);
/* A new, empty file in place of any old one, with the permissions of `like` if that exists. -1 on failure. */
int data_file_create(const char *path, const char *like, struct error *error);
/* These leave the freeing of a large file's blocks, which is slow, to a background thread. */
void data_file_remove(const char *path);
bool data_file_rename(const char *from, const char *to, struct error *error);
/* Cuts the file to `size` bytes, durably. */
bool data_file_cut(const char *path, uint64_t size, struct error *error);
