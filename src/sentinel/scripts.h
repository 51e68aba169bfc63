/* Notification and client-reconfig scripts. They run without a shell, and inherit only the standard
 * descriptors. One that exits with 1 or dies of a signal is tried again, after a delay that doubles. */
#pragma once

#include "base/list.h"
#include "base/words.h"

#include <sys/types.h>

struct sentinel;

struct script_job {
    struct list_link link;
    struct words *argv;
    pid_t pid; /* 0 unless it is running */
    /* Monotonic: when it started, or when it may. */
    int64_t time;
    int tries;
    bool was_killed;
};

/* The machine has the time limits, and no script starts while it is in TILT. */
void scripts_start(const struct sentinel *machine);
bool scripts_can_run(const char *path);
void scripts_schedule(size_t argc, const struct slice *argv);
/* Oldest first. */
const struct linked_list *scripts_queue(void);
size_t scripts_running(void);
