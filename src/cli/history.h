/* The lines typed so far, oldest first, kept in a file between runs. */
#pragma once

#include "base/slice.h"

enum { HISTORY_SIZE = 1000 };

struct history {
    char *path; /* NULL keeps it in memory only */
    char *lines[HISTORY_SIZE];
    size_t count;
};

/* Reads $REDOUBT_CLI_HISTORY, or else ~/.redoubt_history, into a zeroed history. */
void history_load(struct history *history);
/* A line that may hold a password stays out of the file. */
void history_add(struct history *history, struct slice line);
void history_release(struct history *history);
