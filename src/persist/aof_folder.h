/* The folder of the append-only file, and the manifest in force there. A file counts from the moment the
 * manifest lists it, so each change is one atomic replacement of the manifest. */
#pragma once

#include "persist/aof_manifest.h"
#include "persist/data_file.h"

/* Zero-initialised is closed. */
struct aof_folder {
    struct path path;
    const char *file_name;
    struct manifest manifest; /* empty before the first base is finished */
    struct data_lock lock;
};

/* Creates the folder if need be, locks it, reads the manifest and removes what crashes left behind.
 * An open folder stays where it is, and is read again. `file_name` must outlive the folder. */
bool aof_folder_open(struct aof_folder *folder, const char *folder_name, const char *file_name,
                     struct error *error);
/* For a start: a single append-only file in the working directory, as before Redis 7, becomes the base. */
bool aof_folder_take_in_old_file(struct aof_folder *folder, struct error *error);
void aof_folder_close(struct aof_folder *folder);

struct path aof_folder_path(const struct aof_folder *folder, const char *name);
/* The bytes of all listed files. */
uint64_t aof_folder_size(const struct aof_folder *folder);

enum aof_part_kind { PART_RDB_BASE, PART_COMMAND_BASE, PART_INCREMENT };

/* Creates the next file of its kind and adds it to `plan`. Returns a descriptor that appends, or -1. */
int aof_folder_create(const struct aof_folder *folder, enum aof_part_kind kind, struct manifest *plan,
                      struct error *error);
/* Puts a copy of the plan in force, and removes the files that it no longer lists. */
bool aof_folder_commit(struct aof_folder *folder, const struct manifest *plan, struct error *error);
/* Releases a plan, and removes those of its files that no manifest lists. */
void aof_folder_drop_plan(const struct aof_folder *folder, struct manifest *plan);
