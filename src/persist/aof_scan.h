/* Parses the commands of an append-only file: RESP arrays of bulk strings, and annotation lines that start
 * with '#'. It is stricter than the parser of requests, since any deviation is damage. */
#pragma once

#include "persist/input.h"
#include "persist/mark.h"

enum aof_verdict {
    AOF_WHOLE,
    AOF_TORN,    /* it ends inside a command or a transaction, as a crash can leave it */
    AOF_DAMAGED, /* something else is wrong with the bytes */
    AOF_FAILED,  /* reading failed, or `apply` did */
};

struct aof_scan {
    /* Optional. Gets each command but MULTI and EXEC; those of a transaction only once all of it was found.
     * It must not use the input, apart from its error. */
    bool (*apply)(void *context, size_t argc, const struct slice *argv);
    void *context;
    /* Annotations set it and commands clear it. */
    struct stream_mark *mark;

    uint64_t commands;
    /* The end of the last whole command, transaction or annotation. */
    uint64_t valid_end;
};

/* Whether the next byte can begin a command or an annotation. */
bool aof_is_next(struct input *input);
/* Reads to the end of the input. Unless the verdict is AOF_WHOLE, the input's error names the offset. */
enum aof_verdict aof_scan(struct input *input, struct aof_scan *scan);
