/* The function libraries that are loaded. */
#pragma once

#include "commands/function_library.h"

struct script_engine *functions_engine(void);

size_t functions_library_count(void);
/* In the order of loading. */
const struct library *functions_library_at(size_t index);
size_t functions_count(void);
/* In any letter case. NULL if there is none. */
const struct function *functions_find(struct slice name);
/* What they take beside the interpreter's memory. */
size_t functions_memory(void);

/* What becomes of the libraries that are already there. */
enum load_policy { LOAD_APPEND, LOAD_REPLACE, LOAD_FLUSH };

/* Loads all of the libraries, or changes nothing. Each may run for `timeout_ms`, or for ever if that is 0. */
bool functions_load(const struct slice *sources, size_t count, enum load_policy policy, int64_t timeout_ms,
                    struct error *error);
/* Returns whether the library existed. */
bool functions_delete_library(struct slice name);
void functions_flush(void);
