/* The list of the files that make up an append-only file, in Redis 7's format: a line for each, as in
 *
 *     file appendonly.aof.3.base.rdb seq 3 type b
 *     file appendonly.aof.7.incr.aof seq 7 type i
 *
 * Files of type h are left over from before a rewrite, and are not kept here. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum { MANIFEST_MOST_BYTES = 1 << 20 };

struct aof_part {
    char *name;
    int64_t sequence;
    bool is_base;
};

/* In the order of loading: at most one base, then the increments. Zero-initialised is empty. */
struct manifest {
    struct aof_part *parts;
    size_t count;
};

void manifest_add(struct manifest *manifest, const char *name, int64_t sequence, bool is_base);
void manifest_release(struct manifest *manifest);
struct manifest manifest_copy(const struct manifest *manifest);
bool manifest_lists(const struct manifest *manifest, const char *name);
/* The base, or the latest increment; NULL if there is none. */
const struct aof_part *manifest_last(const struct manifest *manifest, bool is_base);

/* These fill an empty manifest, and leave it empty on failure. The error names the line. */
bool manifest_parse(struct slice text, struct manifest *manifest, struct error *error);
bool manifest_read(const char *path, struct manifest *manifest, struct error *error);
void manifest_format(const struct manifest *manifest, struct buffer *out);
