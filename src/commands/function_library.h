/* One function library: its source, compiled and run to collect the functions that it registers. */
#pragma once

#include "base/error.h"
#include "base/list.h"
#include "commands/script_engine.h"
#include "ds/dict.h"

struct function {
    struct library *library;
    char *name;
    char *folded_name; /* in lower case: callers may use any */
    char *description; /* or NULL */
    unsigned flags;
    lua_value callback;
    struct list_link in_library;
};

struct library {
    char *name;
    struct slice source;
    struct linked_list functions;
};

/* For dicts of functions by folded name. */
extern const struct dict_type function_index_type;
/* A lower-case copy, from mem_alloc. */
char *function_fold_name(struct slice name);

/* Reads the shebang. The library has no functions yet. NULL on failure. */
struct library *library_new(struct slice source, struct error *error);
/* Runs its code, for at most `timeout_ms` unless that is 0. */
bool library_compile(struct library *library, struct script_engine *engine, int64_t timeout_ms,
                     struct error *error);
void library_free(struct library *library, struct script_engine *engine);
/* What it takes beside the interpreter's memory. */
size_t library_memory(const struct library *library);
