/* The server's commands, from its COMMAND DOCS: for completion, hints and help. */
#pragma once

#include "cli/remote.h"

/* Zero-initialised knows no command. */
struct catalog {
    struct answer *docs;
};

enum { MOST_CHOICES = 512 };

/* Sorted, without repeats. They point into the catalog. */
struct choices {
    struct slice at[MOST_CHOICES];
    size_t count;
};

/* Does nothing if it is loaded, and stays empty if the server refuses. */
void catalog_load(struct catalog *catalog, struct remote *remote);
void catalog_release(struct catalog *catalog);

/* The commands, subcommands or keywords that start with `word` and can follow the text `before`. */
void catalog_complete(const struct catalog *catalog, struct slice before, struct slice word,
                      struct choices *choices);
/* Appends the arguments that may still follow the line. */
void catalog_hint(const struct catalog *catalog, struct slice line, struct buffer *out);
/* Appends the help for a command, a subcommand or an @group. False if there is none. */
bool catalog_help(const struct catalog *catalog, size_t count, const struct slice *topic, struct buffer *out);
