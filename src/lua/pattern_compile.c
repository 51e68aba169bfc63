#include "lua/chars.h"
#include "lua/pattern.h"
#include "lua/text.h"

/* A pattern ends at its first NUL, as in any Lua 5.1. The steps gather in the text under construction. */
struct compiler {
    struct lua *lua;
    const char *at;
    struct lua_pattern *summary;
    struct slice pending_text;
};

static void add_step(struct compiler *compiler, struct lua_step step)
{
    if (compiler->pending_text.len) {
        struct lua_step text = {.kind = STEP_TEXT, .text = compiler->pending_text};
        lua_text_add(compiler->lua, (struct slice){(const char *)&text, sizeof text});
        compiler->pending_text.len = 0;
    }
    lua_text_add(compiler->lua, (struct slice){(const char *)&step, sizeof step});
}

static bool malformed(struct compiler *compiler, const char *problem)
{
    add_step(compiler, (struct lua_step){.kind = STEP_MALFORMED, .problem = problem});
    return false;
}

static void add_range(struct lua_char_set *set, char first, char last)
{
    for (unsigned c = (uint8_t)first; c <= (uint8_t)last; c++)
        set->members[c / 32] |= UINT32_C(1) << c % 32;
}

/* Adds what a percent sign before `c` stands for. */
static void add_escaped(struct lua_char_set *set, char c)
{
    /* In the order of the bits of enum lua_char_class. */
    static const char letters[] = "acdlpsuwxz";
    const char *letter = memchr(letters, ascii_lower(c), sizeof letters - 1);
    if (!letter)
        add_range(set, c, c);
    else if (*letter == c)
        set->classes |= (uint16_t)(1U << (letter - letters));
    else
        set->classes_lacked |= (uint16_t)(1U << (letter - letters));
}

/* The closing bracket of a set, whose first member may be one too. NULL if it is missing. */
static const char *find_set_end(const char *first)
{
    for (const char *at = first; *at; at += at[0] == '%' && at[1] ? 2 : 1)
        if (*at == ']' && at != first)
            return at;
    return NULL;
}

static bool read_bracketed(struct compiler *compiler, struct lua_char_set *set)
{
    set->negated = compiler->at[1] == '^';
    const char *at = compiler->at + 1 + set->negated;
    const char *end = find_set_end(at);
    if (!end)
        return malformed(compiler, "malformed pattern (missing ']')");
    while (at < end) {
        size_t len = *at == '%' ? 2 : 1;
        if (len == 2) {
            add_escaped(set, at[1]);
        } else {
            len = at[1] == '-' && at + 2 < end ? 3 : 1;
            add_range(set, at[0], at[len - 1]);
        }
        at += len;
    }
    compiler->at = end + 1;
    return true;
}

static bool read_set(struct compiler *compiler, struct lua_char_set *set)
{
    char c = *compiler->at;
    if (c == '[')
        return read_bracketed(compiler, set);
    compiler->at++;
    if (c == '%' && !*compiler->at)
        return malformed(compiler, "malformed pattern (ends with '%')");
    if (c == '%')
        add_escaped(set, *compiler->at++);
    else if (c == '.')
        set->negated = true;
    else
        add_range(set, c, c);
    return true;
}

static bool is_repetition(char c)
{
    return c == '*' || c == '+' || c == '-' || c == '?';
}

static bool characters(struct compiler *compiler)
{
    const char *at = compiler->at;
    if (*at != '%' && *at != '[' && *at != '.' && !is_repetition(at[1])) {
        if (!compiler->pending_text.len)
            compiler->pending_text.data = at;
        compiler->pending_text.len++;
        compiler->at++;
        return true;
    }
    struct lua_step step = {.kind = STEP_ONE, .set = {.negated = false}};
    if (!read_set(compiler, &step.set))
        return false;
    char repetition = (char)(is_repetition(*compiler->at) ? *compiler->at++ : '\0');
    if (repetition == '+')
        add_step(compiler, step);
    if (repetition == '+' || repetition == '*')
        step.kind = STEP_LONGEST;
    else if (repetition)
        step.kind = repetition == '-' ? STEP_SHORTEST : STEP_OPTIONAL;
    add_step(compiler, step);
    return true;
}

static bool open_capture(struct compiler *compiler)
{
    struct lua_pattern *summary = compiler->summary;
    if (summary->capture_count == LUA_MAX_PATTERN_CAPTURES)
        return malformed(compiler, "too many captures");
    bool is_position = compiler->at[1] == ')';
    compiler->at += is_position ? 2 : 1;
    if (!is_position)
        summary->unfinished |= UINT32_C(1) << summary->capture_count;
    add_step(compiler, (struct lua_step){.kind = is_position ? STEP_POSITION : STEP_OPEN,
                                         .capture = summary->capture_count++});
    return true;
}

static bool close_capture(struct compiler *compiler)
{
    if (!compiler->summary->unfinished)
        return malformed(compiler, "invalid pattern capture");
    int innermost = 31 - __builtin_clz(compiler->summary->unfinished);
    compiler->summary->unfinished &= ~(UINT32_C(1) << innermost);
    compiler->at++;
    add_step(compiler, (struct lua_step){.kind = STEP_CLOSE, .capture = innermost});
    return true;
}

static bool back_reference(struct compiler *compiler)
{
    int capture = compiler->at[1] - '1';
    if (capture < 0 || capture >= compiler->summary->capture_count ||
        compiler->summary->unfinished >> capture & 1)
        return malformed(compiler, "invalid capture index");
    compiler->at += 2;
    add_step(compiler, (struct lua_step){.kind = STEP_SAME_AS, .capture = capture});
    return true;
}

static bool balanced(struct compiler *compiler)
{
    if (!compiler->at[2] || !compiler->at[3])
        return malformed(compiler, "unbalanced pattern");
    add_step(compiler, (struct lua_step){.kind = STEP_BALANCED, .text = {compiler->at + 2, 2}});
    compiler->at += 4;
    return true;
}

static bool frontier(struct compiler *compiler)
{
    compiler->at += 2;
    if (*compiler->at != '[')
        return malformed(compiler, "missing '[' after '%f' in pattern");
    struct lua_step step = {.kind = STEP_FRONTIER, .set = {.negated = false}};
    if (!read_bracketed(compiler, &step.set))
        return false;
    add_step(compiler, step);
    return true;
}

/* Returns whether to go on. */
static bool next_item(struct compiler *compiler)
{
    const char *at = compiler->at;
    if (at[0] == '(')
        return open_capture(compiler);
    if (at[0] == ')')
        return close_capture(compiler);
    if (at[0] == '$' && !at[1]) {
        add_step(compiler, (struct lua_step){.kind = STEP_END});
        return false;
    }
    if (at[0] == '%' && at[1] == 'b')
        return balanced(compiler);
    if (at[0] == '%' && at[1] == 'f')
        return frontier(compiler);
    if (at[0] == '%' && lua_char_is(at[1], LUA_CHAR_DIGIT))
        return back_reference(compiler);
    return at[0] && characters(compiler);
}

static lua_value compile(struct lua *lua, struct slice source, bool anchored)
{
    lua_charge(lua, source.len);
    struct lua_pattern summary = {.anchored = anchored};
    struct compiler compiler = {.lua = lua, .at = source.data + anchored, .summary = &summary};
    size_t begin = lua_text_begin(lua);
    lua_text_extend(lua, offsetof(struct lua_pattern, steps));
    while (next_item(&compiler))
        continue;
    add_step(&compiler, (struct lua_step){.kind = STEP_DONE});
    memcpy(lua->text.data + begin, &summary, offsetof(struct lua_pattern, steps));
    return lua_text_finish(lua, begin);
}

lua_value lua_pattern_compile(struct lua *lua, lua_value source, bool may_anchor)
{
    const struct lua_string *string = lua_as_string(source);
    bool has_caret = string->data[0] == '^';
    if (has_caret && !may_anchor)
        return compile(lua, lua_bytes(source), false);
    size_t slot = ((uintptr_t)string / 16 ^ (uintptr_t)string / 256) % LUA_PATTERN_CACHE_SIZE;
    if (lua->patterns[slot].source != string) {
        lua->patterns[slot].compiled = lua_as_string(compile(lua, lua_bytes(source), has_caret));
        lua->patterns[slot].source = string;
    }
    return lua_from_string(lua->patterns[slot].compiled);
}
