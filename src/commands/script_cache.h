/* The compiled scripts of EVAL and SCRIPT LOAD, by digest. Those that only EVAL brought are evicted, the
 * least recently used first, so that a client that builds a new script for each call cannot fill the memory.
 */
#pragma once

#include "base/error.h"
#include "base/list.h"
#include "base/sha1.h"
#include "commands/script_engine.h"

struct cached_script {
    char digest[SHA1_HEX_SIZE];
    unsigned flags;
    lua_value function;
    size_t size;
    struct list_link in_evictable;
};

enum { SCRIPT_DIGEST_LEN = SHA1_HEX_SIZE - 1 };

struct script_engine *script_cache_engine(void);

/* The digest may be in any letter case. NULL if there is no such script. */
struct cached_script *script_cache_find(struct slice digest);
/* Finds or compiles it. One that is `kept` stays until a flush. */
struct cached_script *script_cache_add(struct slice source, bool kept, struct error *error);
void script_cache_note_use(struct cached_script *script);
void script_cache_flush(void);

struct script_cache_stats {
    size_t count;
    size_t index_bytes; /* beside the interpreter's memory */
    uint64_t evictions;
};

struct script_cache_stats script_cache_stats(void);
