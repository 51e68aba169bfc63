/* Taking text apart at a separator. */
#pragma once

#include "base/slice.h"

/* Moves the text before the first `separator` to `head` and leaves what follows it in `rest`.
 * Without a separator all of the text moves, and the result is false. */
static inline bool slice_cut(struct slice *rest, char separator, struct slice *head)
{
    const char *found = rest->len ? memchr(rest->data, separator, rest->len) : NULL;
    *head = (struct slice){rest->data, found ? (size_t)(found - rest->data) : rest->len};
    *rest = slice_skip(*rest, head->len + (found != NULL));
    return found != NULL;
}
