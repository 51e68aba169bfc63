#include "lua/chars.h"
#include "lua/pattern.h"

#define NO_MATCH SIZE_MAX

/* A repetition that began at `start`, now ends at `end`, and could end elsewhere. */
struct choice {
    const struct lua_step *step;
    size_t start;
    size_t end;
};

struct choices {
    struct choice items[LUA_MAX_PATTERN_CHOICES];
    size_t count;
};

static inline bool set_has(const struct lua_char_set *set, char c)
{
    unsigned byte = (uint8_t)c;
    unsigned classes = lua_char_classes[byte];
    unsigned listed = (set->members[byte / 32] >> byte % 32 & 1) | (classes & set->classes) |
                      (~classes & set->classes_lacked);
    return (listed != 0) != set->negated;
}

static inline bool accepts(const struct lua_match *match, const struct lua_step *step, size_t at)
{
    return at < match->subject.len && set_has(&step->set, match->subject.data[at]);
}

static inline void spend(struct lua_match *match, size_t steps)
{
    match->steps_left -= (int64_t)steps;
    if (UNLIKELY(match->steps_left < 0))
        lua_fail(match->lua, "pattern too complex: it took more than %d steps", LUA_MAX_PATTERN_STEPS);
    lua_charge(match->lua, steps);
}

static size_t after_text(struct lua_match *match, size_t at, struct slice text)
{
    if (text.len > match->subject.len - at || (text.len && text.data[0] != match->subject.data[at]))
        return NO_MATCH;
    spend(match, text.len / 32);
    return memcmp(match->subject.data + at, text.data, text.len) == 0 ? at + text.len : NO_MATCH;
}

static size_t after_capture(struct lua_match *match, size_t at, int index)
{
    if (match->captures[index].len == LUA_CAPTURE_POSITION)
        return NO_MATCH;
    return after_text(match, at,
                      (struct slice){match->subject.data + match->captures[index].start,
                                     (size_t)match->captures[index].len});
}

static size_t after_balanced(struct lua_match *match, size_t at, char opener, char closer)
{
    if (at == match->subject.len || match->subject.data[at] != opener)
        return NO_MATCH;
    size_t depth = 1;
    size_t end = at + 1;
    for (; depth && end < match->subject.len; end++) {
        if (match->subject.data[end] == closer)
            depth--;
        else if (match->subject.data[end] == opener)
            depth++;
    }
    spend(match, end - at);
    return depth ? NO_MATCH : end;
}

static bool at_frontier(const struct lua_match *match, const struct lua_step *step, size_t at)
{
    const char *text = match->subject.data;
    return !set_has(&step->set, (char)(at ? text[at - 1] : '\0')) && set_has(&step->set, text[at]);
}

/* Makes a repetition's first attempt, and notes the choice if there are others. */
static size_t after_repetition(struct lua_match *match, const struct lua_step *step, size_t at,
                               struct choices *choices)
{
    if (!accepts(match, step, at))
        return at;
    size_t end = step->kind == STEP_SHORTEST ? at : at + 1;
    while (step->kind == STEP_LONGEST && accepts(match, step, end))
        end++;
    spend(match, end - at);
    if (choices->count == LUA_MAX_PATTERN_CHOICES)
        lua_fail(match->lua, "pattern too complex: more than %d repetitions", LUA_MAX_PATTERN_CHOICES);
    choices->items[choices->count++] = (struct choice){step, at, end};
    return end;
}

static size_t after_step(struct lua_match *match, const struct lua_step *step, size_t at,
                         struct choices *choices)
{
    switch (step->kind) {
    case STEP_TEXT:
        return after_text(match, at, step->text);
    case STEP_ONE:
        return accepts(match, step, at) ? at + 1 : NO_MATCH;
    case STEP_OPTIONAL:
    case STEP_LONGEST:
    case STEP_SHORTEST:
        return after_repetition(match, step, at, choices);
    case STEP_FRONTIER:
        return at_frontier(match, step, at) ? at : NO_MATCH;
    case STEP_OPEN:
    case STEP_POSITION:
        match->captures[step->capture].start = at;
        match->captures[step->capture].len = LUA_CAPTURE_POSITION;
        return at;
    case STEP_CLOSE:
        match->captures[step->capture].len = (ptrdiff_t)(at - match->captures[step->capture].start);
        return at;
    case STEP_SAME_AS:
        return after_capture(match, at, step->capture);
    case STEP_BALANCED:
        return after_balanced(match, at, step->text.data[0], step->text.data[1]);
    case STEP_END:
        return at == match->subject.len ? at : NO_MATCH;
    case STEP_MALFORMED:
        lua_fail(match->lua, "%s", step->problem);
    case STEP_DONE:
        break;
    }
    return at;
}

/* Moves the newest choice to its next alternative, and drops it if that is the last. */
static struct choice reconsider(const struct lua_match *match, struct choices *choices)
{
    struct choice *choice = &choices->items[choices->count - 1];
    if (choice->step->kind == STEP_SHORTEST)
        choices->count -= !accepts(match, choice->step, ++choice->end);
    else
        choices->count -= --choice->end == choice->start;
    return *choice;
}

static size_t match_at(struct lua_match *match, size_t at, struct choices *choices)
{
    for (const struct lua_step *step = match->pattern->steps; step->kind != STEP_DONE; step++) {
        spend(match, 1);
        at = after_step(match, step, at, choices);
        if (at != NO_MATCH)
            continue;
        if (!choices->count)
            break;
        struct choice choice = reconsider(match, choices);
        step = choice.step;
        at = choice.end;
    }
    return at;
}

void lua_match_prepare(struct lua_match *match, struct lua *lua, lua_value compiled, struct slice subject)
{
    match->lua = lua;
    match->pattern = (const void *)lua_bytes(compiled).data;
    match->subject = subject;
    match->steps_left = LUA_MAX_PATTERN_STEPS + (int64_t)subject.len * LUA_PATTERN_STEPS_PER_BYTE;
}

bool lua_match_search(struct lua_match *match, size_t from)
{
    struct choices choices;
    choices.count = 0;
    for (match->start = from; match->start <= match->subject.len; match->start++) {
        match->end = match_at(match, match->start, &choices);
        if (match->end != NO_MATCH)
            return true;
        if (match->pattern->anchored)
            break;
    }
    return false;
}

lua_value lua_match_capture(const struct lua_match *match, int index)
{
    if (index >= match->pattern->capture_count) {
        if (index)
            lua_fail(match->lua, "invalid capture index");
        return lua_new_string(match->lua,
                              (struct slice){match->subject.data + match->start, match->end - match->start});
    }
    if (match->pattern->unfinished >> index & 1)
        lua_fail(match->lua, "unfinished capture");
    size_t start = match->captures[index].start;
    if (match->captures[index].len == LUA_CAPTURE_POSITION)
        return lua_number((double)start + 1);
    return lua_new_string(match->lua,
                          (struct slice){match->subject.data + start, (size_t)match->captures[index].len});
}
