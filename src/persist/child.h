/* The snapshot writer: the one way to write out the data as it is at one moment while the server goes on.
 * It forks a child, of which there is one at a time. */
#pragma once

#include "persist/rdb_write.h"

enum child_kind { CHILD_NONE, CHILD_SAVE, CHILD_REWRITE, CHILD_REPLICATION, CHILD_KINDS };

struct child_job {
    enum child_kind kind;
    /* Where the output goes. The caller closes its own copy. */
    int fd;
    const char *path;
    bool writes_back;
    /* Writes the data. It may run in another process, so it must change nothing. */
    bool (*write)(struct spool *spool);
    /* On the loop, once the child has ended; not after child_cancel. `error` is NULL for success. */
    void (*done)(const struct error *error);
};

bool child_start(const struct child_job *job, struct error *error);
/* Runs `write` at once in this process, even beside a child, and does not call `done`. */
bool child_run_here(const struct child_job *job, struct error *error);
enum child_kind child_running(void);
/* Ends the child if it is of this kind, and returns whether it was. */
bool child_cancel(enum child_kind kind);

/* For `write`: the live data as an RDB file, with its mark and as the options say, but for the version. */
bool child_write_rdb(struct spool *spool, struct rdb_writing writing);
/* For `write`, after each key, if it does not use the above. */
void child_pace(struct spool *spool);

/* For INFO. The times are -1 for none. */
struct child_history {
    int64_t last_seconds, current_seconds;
    uint64_t last_copied_bytes;
};
struct child_history child_history(enum child_kind kind);
