#include "lua/lexer.h"

#include "lua/chars.h"
#include "lua/error.h"
#include "lua/text.h"

#include <stdarg.h>
#include <stdio.h>

enum { SYNTAX_CHUNK_NAME_ROOM = 80, LONGEST_QUOTED_TOKEN = 200 };

/* In the order of enum lua_token_kind. */
static const char *const spellings[] = {
    "and",   "break", "do",  "else", "elseif", "end",      "false",  "for",      "function", "if",    "in",
    "local", "nil",   "not", "or",   "repeat", "return",   "then",   "true",     "until",    "while", "...",
    "..",    "==",    ">=",  "<=",   "~=",     "<number>", "<name>", "<string>", "<eof>",
};

const char *lua_token_name(int kind, char room[LUA_TOKEN_NAME_SIZE])
{
    if (kind >= TOKEN_AND)
        return spellings[kind - TOKEN_AND];
    if (lua_char_is((char)kind, LUA_CHAR_CONTROL))
        (void)snprintf(room, LUA_TOKEN_NAME_SIZE, "char(%u)", (uint8_t)kind);
    else
        (void)snprintf(room, LUA_TOKEN_NAME_SIZE, "%c", kind);
    return room;
}

void lua_compile_error(struct lua *lua, struct slice chunk, int line, const char *message)
{
    size_t begin = lua_text_begin(lua);
    lua_text_add_chunk_name(lua, chunk, SYNTAX_CHUNK_NAME_ROOM);
    lua_text_add_byte(lua, ':');
    lua_text_add_value(lua, lua_number(line));
    lua_text_add(lua, SLICE(": "));
    lua_text_add(lua, slice_of(message));
    lua_throw(lua, lua_text_finish(lua, begin));
}

_Noreturn static void fail_near(const struct lua_lexer *lexer, const char *problem, struct slice near)
{
    char message[512];
    (void)snprintf(message, sizeof message, "%s near '%.*s'", problem,
                   SLICE_FORMAT_MAX(near, LONGEST_QUOTED_TOKEN));
    lua_compile_error(lexer->lua, lexer->chunk, lexer->line, message);
}

void lua_syntax_error(const struct lua_lexer *lexer, const char *format, ...)
{
    char problem[128];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(problem, sizeof problem, format, arguments);
    va_end(arguments);

    char room[LUA_TOKEN_NAME_SIZE];
    int kind = lexer->token.kind;
    bool has_text = kind == TOKEN_NAME || kind == TOKEN_STRING || kind == TOKEN_NUMBER;
    fail_near(lexer, problem, has_text ? lexer->token.text : slice_of(lua_token_name(kind, room)));
}

/* The character `ahead` places on, or NUL past the end. */
static char look(const struct lua_lexer *lexer, size_t ahead)
{
    return (char)((size_t)(lexer->end - lexer->at) > ahead ? lexer->at[ahead] : '\0');
}

static bool is_line_break(char c)
{
    return c == '\n' || c == '\r';
}

/* A CR and an LF together, in either order, are one break. */
static bool skip_line_break(struct lua_lexer *lexer)
{
    char first = look(lexer, 0);
    if (!is_line_break(first))
        return false;
    lexer->at += is_line_break(look(lexer, 1)) && look(lexer, 1) != first ? 2 : 1;
    lexer->line++;
    return true;
}

static size_t count_equals(const struct lua_lexer *lexer)
{
    size_t count = 0;
    while (look(lexer, count + 1) == '=')
        count++;
    return count;
}

/* Whether `bracket`, `level` equals signs and `bracket` come next. */
static bool at_long_bracket(const struct lua_lexer *lexer, char bracket, size_t level)
{
    return look(lexer, 0) == bracket && count_equals(lexer) == level && look(lexer, level + 1) == bracket;
}

/* Adds what is between long brackets to the text under construction. */
static void read_long_text(struct lua_lexer *lexer, const char *unfinished)
{
    size_t level = count_equals(lexer);
    lexer->at += level + 2;
    skip_line_break(lexer);
    while (!at_long_bracket(lexer, ']', level)) {
        if (lexer->at == lexer->end)
            fail_near(lexer, unfinished, SLICE("<eof>"));
        if (level == 0 && at_long_bracket(lexer, '[', 0))
            fail_near(lexer, "nesting of [[...]] is deprecated", SLICE("["));
        lua_text_add_byte(lexer->lua, (char)(skip_line_break(lexer) ? '\n' : *lexer->at++));
    }
    lexer->at += level + 2;
}

static void skip_comment(struct lua_lexer *lexer)
{
    lexer->at += 2;
    if (at_long_bracket(lexer, '[', count_equals(lexer))) {
        size_t begin = lua_text_begin(lexer->lua);
        read_long_text(lexer, "unfinished long comment");
        lua_text_drop(lexer->lua, begin);
        return;
    }
    while (lexer->at < lexer->end && !is_line_break(*lexer->at))
        lexer->at++;
}

static void skip_blanks(struct lua_lexer *lexer)
{
    for (;;) {
        if (look(lexer, 0) == '-' && look(lexer, 1) == '-')
            skip_comment(lexer);
        else if (!lua_char_is(look(lexer, 0), LUA_CHAR_SPACE))
            return;
        else if (!skip_line_break(lexer))
            lexer->at++;
    }
}

/* Reads what follows a backslash. Only a decimal escape can give more than 255. */
static int read_escape(struct lua_lexer *lexer)
{
    static const char letters[] = "abfnrtv";
    static const char meanings[] = "\a\b\f\n\r\t\v";
    if (skip_line_break(lexer))
        return '\n';
    if (!lua_char_is(*lexer->at, LUA_CHAR_DIGIT)) {
        char c = *lexer->at++;
        const char *letter = memchr(letters, c, sizeof letters - 1);
        return (uint8_t)(letter ? meanings[letter - letters] : c);
    }
    int code = 0;
    for (int digits = 0; digits < 3 && lua_char_is(look(lexer, 0), LUA_CHAR_DIGIT); digits++)
        code = code * 10 + (*lexer->at++ - '0');
    return code;
}

static lua_value read_quoted(struct lua_lexer *lexer)
{
    struct lua *lua = lexer->lua;
    size_t begin = lua_text_begin(lua);
    char quote = *lexer->at++;
    lua_text_add_byte(lua, quote);
    while (look(lexer, 0) != quote) {
        if (lexer->at == lexer->end)
            fail_near(lexer, "unfinished string", SLICE("<eof>"));
        if (is_line_break(*lexer->at))
            fail_near(lexer, "unfinished string", lua_text_peek(lua, begin));
        int code = (uint8_t)*lexer->at++;
        if (code == '\\' && lexer->at < lexer->end)
            code = read_escape(lexer);
        if (code > UINT8_MAX)
            fail_near(lexer, "escape sequence too large", lua_text_peek(lua, begin));
        lua_text_add_byte(lua, (char)code);
    }
    lexer->at++;
    lua_value string = lua_text_finish_key(lua, begin + 1);
    lua_text_drop(lua, begin);
    return string;
}

static bool is_name_character(char c)
{
    return c == '_' || lua_char_is(c, LUA_CHAR_ALPHANUMERIC);
}

static lua_value read_number(struct lua_lexer *lexer)
{
    const char *start = lexer->at;
    while (look(lexer, 0) == '.' || lua_char_is(look(lexer, 0), LUA_CHAR_DIGIT))
        lexer->at++;
    if (ascii_lower(look(lexer, 0)) == 'e' && (look(lexer, 1) == '+' || look(lexer, 1) == '-'))
        lexer->at += 2;
    while (is_name_character(look(lexer, 0)))
        lexer->at++;

    struct slice numeral = {start, (size_t)(lexer->at - start)};
    size_t begin = lua_text_begin(lexer->lua);
    lua_text_add(lexer->lua, numeral);
    double number;
    if (!lua_parse_number(lua_text_peek(lexer->lua, begin), &number))
        fail_near(lexer, "malformed number", numeral);
    lua_text_drop(lexer->lua, begin);
    return lua_number(number);
}

static int read_word(struct lua_lexer *lexer)
{
    struct slice word = {lexer->at, 0};
    while (is_name_character(look(lexer, word.len)))
        word.len++;
    lexer->at += word.len;
    for (int kind = TOKEN_AND; kind <= TOKEN_WHILE; kind++)
        if (spellings[kind - TOKEN_AND][0] == word.data[0] &&
            slice_equal(word, slice_of(spellings[kind - TOKEN_AND])))
            return kind;
    lexer->token.value = lua_new_key(lexer->lua, word);
    return TOKEN_NAME;
}

static int read_symbol(struct lua_lexer *lexer)
{
    for (int kind = TOKEN_ELLIPSIS; kind <= TOKEN_NOT_EQUAL; kind++) {
        const char *spelling = spellings[kind - TOKEN_AND];
        size_t len = 0;
        while (spelling[len] && spelling[len] == look(lexer, len))
            len++;
        if (!spelling[len]) {
            lexer->at += len;
            return kind;
        }
    }
    return (uint8_t)*lexer->at++;
}

static int read_token(struct lua_lexer *lexer)
{
    if (lexer->at == lexer->end)
        return TOKEN_EOF;
    char first = *lexer->at;
    if (lua_char_is(look(lexer, first == '.'), LUA_CHAR_DIGIT)) {
        lexer->token.value = read_number(lexer);
        return TOKEN_NUMBER;
    }
    if (is_name_character(first))
        return read_word(lexer);
    if (first == '"' || first == '\'') {
        lexer->token.value = read_quoted(lexer);
        return TOKEN_STRING;
    }
    if (first == '[' && at_long_bracket(lexer, '[', count_equals(lexer))) {
        size_t begin = lua_text_begin(lexer->lua);
        read_long_text(lexer, "unfinished long string");
        lexer->token.value = lua_text_finish_key(lexer->lua, begin);
        return TOKEN_STRING;
    }
    if (first == '[' && look(lexer, 1) == '=')
        fail_near(lexer, "invalid long string delimiter", (struct slice){lexer->at, count_equals(lexer) + 1});
    return read_symbol(lexer);
}

void lua_lexer_advance(struct lua_lexer *lexer)
{
    lexer->previous_line = lexer->line;
    skip_blanks(lexer);
    const char *start = lexer->at;
    lexer->token.kind = read_token(lexer);
    lexer->token.text = (struct slice){start, (size_t)(lexer->at - start)};
}

int lua_lexer_peek(const struct lua_lexer *lexer)
{
    struct lua_lexer scout = *lexer;
    lua_lexer_advance(&scout);
    return scout.token.kind;
}

void lua_lexer_start(struct lua_lexer *lexer, struct lua *lua, struct slice source, struct slice chunk)
{
    *lexer = (struct lua_lexer){
        .lua = lua, .chunk = chunk, .at = source.data, .end = source.data + source.len, .line = 1};
    lua_lexer_advance(lexer);
}
