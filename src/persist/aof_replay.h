/* Loads an append-only file by running its commands. */
#pragma once

#include "persist/aof_manifest.h"
#include "persist/input.h"
#include "persist/mark.h"

struct command;

/* The command that a logged request names; NULL if it is unknown, malformed or has no place in a log. */
struct command *aof_resolve(size_t argc, const struct slice *argv, struct error *error);

/* Whether to read this base, or lone file, as RDB first. The name counts where the bytes say nothing, or an
 * RDB file that was emptied or zeroed would pass for a log without commands. */
bool aof_starts_as_rdb(const char *path, struct input *input);

/* Whether no later part holds anything, so that a crash can explain a torn end of this one. */
bool aof_is_last_written(const char *folder, const struct manifest *manifest, size_t index);

/* Replaces the live data with that of the listed files, or leaves it as it was. A torn end is cut off if
 * `may_cut`. `mark` must be empty, and is to be cleared in any case. */
bool aof_replay(const char *folder, const struct manifest *manifest, bool may_cut, struct stream_mark *mark,
                struct error *error);
