/* The place in a replication stream that a copy of the data stands for. */
#pragma once

#include "base/buffer.h"

enum { REPLICATION_ID_LEN = 40 };

/* In an RDB file these are the aux fields repl-id, repl-offset, repl-stream-db and redoubt-history. In an
 * append-only file they are annotations, which count only if no command follows them. */
struct stream_mark {
    char id[REPLICATION_ID_LEN + 1]; /* empty for no mark */
    int64_t offset;
    int database; /* selected in the stream at that offset */
    /* One line of printable ASCII that only replication reads; may be empty. Whoever receives a mark
     * releases this. */
    struct buffer history;
    bool from_append_log;
};

/* Takes over the untrusted text of the three parts, or leaves the id empty if one is not valid. */
void mark_parse(struct stream_mark *mark, struct slice id, struct slice offset, struct slice database);
/* Releases the history and leaves no mark. */
void mark_clear(struct stream_mark *mark);

/* Appends the annotation lines, if there is a mark. */
void mark_write_annotations(const struct stream_mark *mark, struct buffer *out);
/* Takes in one annotation, without its '#' and line end. Others' annotations are ignored. */
void mark_read_annotation(struct stream_mark *mark, struct slice text);
