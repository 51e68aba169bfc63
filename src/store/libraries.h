/* Function libraries, as the source texts that snapshots hold. The scripting commands compile them. */
#pragma once

#include "base/error.h"
#include "base/slice.h"

size_t libraries_count(void);
/* In the order of loading. Valid until the libraries change. */
struct slice libraries_source(size_t index);

/* Compiles and adds a library, as FUNCTION LOAD does, but reports nothing to the change feed.
 * Fails on bad code, or on a library or function name that is taken. */
bool libraries_load(struct slice source, struct error *error);
/* Drops them all, reporting nothing to the change feed. */
void libraries_clear(void);

/* Who holds the libraries. Without an engine there are none, and none can be loaded. */
struct library_engine {
    size_t (*count)(void);
    struct slice (*source)(size_t index);
    bool (*load)(struct slice source, struct error *error);
    void (*clear)(void);
};

void libraries_set_engine(const struct library_engine *engine);
