/* What a script declares about itself, in its shebang line or when it is registered as a function. */
#pragma once

#include "base/error.h"
#include "base/words.h"

enum script_flag {
    SCRIPT_NO_WRITES = 1 << 0,
    SCRIPT_ALLOW_OOM = 1 << 1,
    SCRIPT_ALLOW_STALE = 1 << 2,
    SCRIPT_NO_CLUSTER = 1 << 3,
    SCRIPT_ALLOW_CROSS_SLOT_KEYS = 1 << 4,
    /* It has no shebang, so what it does shows only as it runs. */
    SCRIPT_UNDECLARED = 1 << 5,
};

enum { SCRIPT_FLAG_NAME_COUNT = 5 };
/* By bit number. */
extern const char *const script_flag_names[SCRIPT_FLAG_NAME_COUNT];

/* 0 for an unknown name. */
unsigned script_flag_named(struct slice name);

static inline bool script_has_shebang(struct slice source)
{
    return source.len >= 2 && source.data[0] == '#' && source.data[1] == '!';
}

/* Takes the first line off `source`, leaving its line break so that line numbers hold. False without one. */
bool script_take_shebang(struct slice *source, struct slice *line);
/* Reads the flags of an EVAL script, and takes any shebang off `source`. */
bool script_read_flags(struct slice *source, unsigned *flags, struct error *error);

/* The flags by which guards should judge a command that runs this script. */
uint32_t script_command_flags(uint32_t command_flags, unsigned script_flags);
