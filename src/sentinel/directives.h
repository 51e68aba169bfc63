/* A sentinel's settings and state as the `sentinel ...` lines of Redis's sentinel.conf. Whatever is written
 * here must stay readable by every later release. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "sentinel/model.h"

/* Applies one line to a sentinel that has not started. `words` follow "sentinel" and are NUL-terminated.
 * A `monitor` line for a known group gives it that primary. */
bool directive_apply(struct sentinel *sentinel, size_t count, const struct slice *words, struct error *error);
/* Once all are applied: fails on a host name, unless `resolve-hostnames` is on. */
bool directives_check(const struct sentinel *sentinel, struct error *error);

/* Appends every line: the following parts, and the sentinel's own settings. */
void directives_write(const struct sentinel *sentinel, struct buffer *out);
/* `myid` and `current-epoch`. */
void directives_write_identity(const struct sentinel *sentinel, struct buffer *out);
void directives_write_monitor(const struct watch *watch, struct buffer *out);
void directives_write_settings(const struct watch *watch, struct buffer *out);
/* The epochs and the known members. */
void directives_write_state(const struct watch *watch, struct buffer *out);
/* "sentinel", then the words, quoted as needed. */
void directives_write_line(struct buffer *out, size_t count, const struct slice *words);

#define WRITE_DIRECTIVE(out, ...) \
    directives_write_line(out, COUNT_OF(((const struct slice[]){__VA_ARGS__})), \
                          (const struct slice[]){__VA_ARGS__})
