/* Lines of words with Redis's quoting, as in config files, inline commands and the command line client. */
#pragma once

#include "base/buffer.h"

/* Slices and the NUL-terminated bytes that they point at, in one allocation. */
struct words {
    size_t count;
    struct slice at[];
};

/* Splits on white space, honouring "..." with backslash escapes and '...'. Returns NULL when a quote is
 * unbalanced or not followed by a space. Free with mem_free. */
struct words *words_split(struct slice line);
/* A deep copy. Free with mem_free. */
struct words *words_copy(size_t count, const struct slice *slices);

/* Appends `text` in double quotes, escaped so that words_split gives it back. */
void words_append_quoted(struct buffer *out, struct slice text);
/* The same, but leaves a plain word bare. */
void words_append(struct buffer *out, struct slice text);
