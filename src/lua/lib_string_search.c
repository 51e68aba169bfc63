/* string.find, match, gmatch and gsub. */
#include "lua/chars.h"
#include "lua/library.h"
#include "lua/operators.h"
#include "lua/pattern.h"
#include "lua/table.h"
#include "lua/text.h"

static lua_value add_captures(const struct lua_match *match, int at_least)
{
    for (int i = 0; i < MAX(match->pattern->capture_count, at_least); i++)
        lua_add_result(match->lua, lua_match_capture(match, i));
    return LUA_RESULTS;
}

static size_t start_argument(struct lua *lua, struct lua_args args, struct slice subject)
{
    int64_t position = lua_string_position(lua_arg_integer_or(lua, args, 3, 1), subject.len);
    return (size_t)MIN(MAX(position - 1, 0), (int64_t)subject.len);
}

static lua_value add_span(struct lua *lua, size_t start, size_t end)
{
    return lua_two_results(lua, lua_number((double)start + 1), lua_number((double)end));
}

static lua_value find_plain(struct lua *lua, struct slice subject, size_t from, struct slice wanted)
{
    const char *found = wanted.len ? memmem(subject.data + from, subject.len - from, wanted.data, wanted.len)
                                   : subject.data + from;
    size_t start = found ? (size_t)(found - subject.data) : subject.len;
    lua_charge_bytes(lua, start - from);
    return found ? add_span(lua, start, start + wanted.len) : LUA_NIL;
}

lua_value lua_string_find(struct lua *lua, struct lua_args args)
{
    struct slice subject = lua_arg_bytes(lua, args, 1);
    lua_value pattern = lua_arg_string(lua, args, 2);
    size_t from = start_argument(lua, args, subject);
    if (lua_is_truthy(lua_arg(args, 4)) || !strpbrk(lua_bytes(pattern).data, "%.[(*+-?^$"))
        return find_plain(lua, subject, from, lua_bytes(pattern));
    struct lua_match match;
    lua_match_prepare(&match, lua, lua_pattern_compile(lua, pattern, true), subject);
    if (!lua_match_search(&match, from))
        return LUA_NIL;
    add_span(lua, match.start, match.end);
    return add_captures(&match, 0);
}

lua_value lua_string_match(struct lua *lua, struct lua_args args)
{
    struct slice subject = lua_arg_bytes(lua, args, 1);
    struct lua_match match;
    lua_match_prepare(&match, lua, lua_pattern_compile(lua, lua_arg_string(lua, args, 2), true), subject);
    return lua_match_search(&match, start_argument(lua, args, subject)) ? add_captures(&match, 1) : LUA_NIL;
}

/* After an empty match the search moves on by one, or it would find the same again. */
static size_t next_start(const struct lua_match *match)
{
    return match->end + (match->end == match->start);
}

/* The elements of the table that a gmatch iterator is bound to. */
enum { ITERATION_SUBJECT, ITERATION_SOURCE, ITERATION_PATTERN, ITERATION_FROM, ITERATION_PARTS };

static lua_value next_match(struct lua *lua, struct lua_args args)
{
    lua_value *state = lua_as_table(lua_bound(args))->elements;
    struct lua_match match;
    lua_match_prepare(&match, lua, state[ITERATION_PATTERN], lua_bytes(state[ITERATION_SUBJECT]));
    if (!lua_match_search(&match, (size_t)state[ITERATION_FROM].number))
        return LUA_RESULTS;
    state[ITERATION_FROM] = lua_number((double)next_start(&match));
    return add_captures(&match, 1);
}

lua_value lua_string_gmatch(struct lua *lua, struct lua_args args)
{
    lua_value state[ITERATION_PARTS];
    state[ITERATION_SUBJECT] = lua_arg_string(lua, args, 1);
    state[ITERATION_SOURCE] = lua_arg_string(lua, args, 2);
    state[ITERATION_PATTERN] = lua_pattern_compile(lua, state[ITERATION_SOURCE], false);
    state[ITERATION_FROM] = lua_number(0);
    struct lua_table *table = lua_new_table(lua, ITERATION_PARTS, 0);
    lua_table_set_elements(lua, table, 0, state, ITERATION_PARTS);
    return lua_new_native(lua, next_match, lua_from_table(table));
}

static void add_part(const struct lua_match *match, size_t start, size_t end)
{
    lua_text_add(match->lua, (struct slice){match->subject.data + start, end - start});
}

static void add_template(const struct lua_match *match, struct slice template)
{
    lua_charge_bytes(match->lua, template.len);
    for (size_t i = 0; i < template.len; i++) {
        if (template.data[i] != '%' || !lua_char_is(template.data[++i], LUA_CHAR_DIGIT))
            lua_text_add_byte(match->lua, template.data[i]);
        else if (template.data[i] == '0')
            add_part(match, match->start, match->end);
        else
            lua_text_add_value(match->lua, lua_match_capture(match, template.data[i] - '1'));
    }
}

static lua_value look_up_replacement(const struct lua_match *match, lua_value source)
{
    if (lua_is_table(source))
        return lua_index(match->lua, &source, lua_match_capture(match, 0));
    lua_value captures[LUA_MAX_PATTERN_CAPTURES];
    int count = MAX(match->pattern->capture_count, 1);
    for (int i = 0; i < count; i++)
        captures[i] = lua_match_capture(match, i);
    return lua_call(match->lua, source, captures, count);
}

static void add_replacement(const struct lua_match *match, lua_value source)
{
    if (lua_is_text(source)) {
        char room[LUA_NUMBER_TEXT_SIZE];
        add_template(match, lua_text_of(source, room));
        return;
    }
    lua_value replacement = look_up_replacement(match, source);
    if (!lua_is_truthy(replacement))
        add_part(match, match->start, match->end);
    else if (lua_is_text(replacement))
        lua_text_add_value(match->lua, replacement);
    else
        lua_fail(match->lua, "invalid replacement value (a %s)", lua_type_name(replacement));
}

lua_value lua_string_gsub(struct lua *lua, struct lua_args args)
{
    lua_value subject = lua_arg_string(lua, args, 1);
    lua_value source = lua_arg_string(lua, args, 2);
    lua_value replacement = lua_arg(args, 3);
    int64_t most = lua_arg_integer_or(lua, args, 4, INT64_MAX);
    if (!lua_is_text(replacement) && !lua_is_table(replacement) && !lua_is_function(replacement))
        lua_bad_argument(lua, 3, "string/function/table expected");
    lua_value pattern = lua_pattern_compile(lua, source, true);
    lua_keep(lua, subject);
    lua_keep(lua, source);
    lua_keep(lua, pattern);

    struct lua_match match;
    lua_match_prepare(&match, lua, pattern, lua_bytes(subject));
    most = match.pattern->anchored ? MIN(most, 1) : most;
    size_t begin = lua_text_begin(lua);
    size_t copied = 0;
    int64_t count = 0;
    for (size_t from = 0; count < most && lua_match_search(&match, from); from = next_start(&match)) {
        add_part(&match, copied, match.start);
        add_replacement(&match, replacement);
        copied = match.end;
        count++;
    }
    if (count)
        add_part(&match, copied, match.subject.len);
    lua_drop_kept(lua, 3);
    return lua_two_results(lua, count ? lua_text_finish(lua, begin) : subject, lua_number((double)count));
}
