/* Lua's patterns. One is compiled to a list of steps, which a loop with an explicit list of choices runs.
 * Patterns have no alternatives, so going back to a choice never needs to undo a capture. */
#pragma once

#include "lua/state.h"

enum lua_step_kind {
    STEP_DONE,
    STEP_TEXT, /* the bytes `text` of the source */
    /* Characters in `set`. */
    STEP_ONE,
    STEP_OPTIONAL,
    STEP_LONGEST,
    STEP_SHORTEST,
    STEP_FRONTIER,
    /* With `capture`. */
    STEP_OPEN,
    STEP_CLOSE,
    STEP_POSITION,
    STEP_SAME_AS,

    STEP_BALANCED, /* between the two bytes of `text` */
    STEP_END,
    /* A malformed pattern is an error only if a match gets that far. */
    STEP_MALFORMED,
};

struct lua_char_set {
    uint32_t members[8];
    uint16_t classes;
    uint16_t classes_lacked;
    bool negated;
};

struct lua_step {
    enum lua_step_kind kind;
    union {
        struct slice text;
        struct lua_char_set set;
        int capture;
        const char *problem;
    };
};

struct lua_pattern {
    int capture_count;
    uint32_t unfinished; /* a bit for each capture that is never closed */
    bool anchored;
    struct lua_step steps[];
};

/* Returns a string that holds a struct lua_pattern, which points into `source`. In gmatch, ^ is no anchor. */
lua_value lua_pattern_compile(struct lua *lua, lua_value source, bool may_anchor);

enum { LUA_CAPTURE_POSITION = -1 };

struct lua_match {
    struct lua *lua;
    const struct lua_pattern *pattern;
    struct slice subject;
    int64_t steps_left;
    size_t start;
    size_t end;
    struct {
        size_t start;
        ptrdiff_t len; /* or LUA_CAPTURE_POSITION */
    } captures[LUA_MAX_PATTERN_CAPTURES];
};

void lua_match_prepare(struct lua_match *match, struct lua *lua, lua_value compiled, struct slice subject);
/* Finds the first match that starts at `from` or, unless the pattern is anchored, after it. */
bool lua_match_search(struct lua_match *match, size_t from);
/* A capture, counted from 0. In a pattern without any, the whole match is the first. */
lua_value lua_match_capture(const struct lua_match *match, int index);
