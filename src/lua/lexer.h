/* Splits source text into tokens. */
#pragma once

#include "lua/state.h"

/* A token of one character is that character. */
enum lua_token_kind {
    TOKEN_AND = 256,
    TOKEN_BREAK,
    TOKEN_DO,
    TOKEN_ELSE,
    TOKEN_ELSEIF,
    TOKEN_END,
    TOKEN_FALSE,
    TOKEN_FOR,
    TOKEN_FUNCTION,
    TOKEN_IF,
    TOKEN_IN,
    TOKEN_LOCAL,
    TOKEN_NIL,
    TOKEN_NOT,
    TOKEN_OR,
    TOKEN_REPEAT,
    TOKEN_RETURN,
    TOKEN_THEN,
    TOKEN_TRUE,
    TOKEN_UNTIL,
    TOKEN_WHILE,
    TOKEN_ELLIPSIS,
    TOKEN_CONCAT,
    TOKEN_EQUAL,
    TOKEN_AT_LEAST,
    TOKEN_AT_MOST,
    TOKEN_NOT_EQUAL,
    TOKEN_NUMBER,
    TOKEN_NAME,
    TOKEN_STRING,
    TOKEN_EOF,
};

struct lua_token {
    int kind;
    struct slice text;
    lua_value value; /* of a name, string or number */
};

struct lua_lexer {
    struct lua *lua;
    struct slice chunk;
    const char *at;
    const char *end;
    int line;          /* where the current token ends */
    int previous_line; /* where the one before it ended */
    struct lua_token token;
};

/* Reads the first token. */
void lua_lexer_start(struct lua_lexer *lexer, struct lua *lua, struct slice source, struct slice chunk);
void lua_lexer_advance(struct lua_lexer *lexer);
/* The kind of the token after the current one. */
int lua_lexer_peek(const struct lua_lexer *lexer);

enum { LUA_TOKEN_NAME_SIZE = 12 };
const char *lua_token_name(int kind, char room[LUA_TOKEN_NAME_SIZE]);

/* "chunk:line: MESSAGE near 'TOKEN'" */
_Noreturn void lua_syntax_error(const struct lua_lexer *lexer, const char *format, ...) PRINTF_LIKE(2, 3);
/* "chunk:line: MESSAGE" */
_Noreturn void lua_compile_error(struct lua *lua, struct slice chunk, int line, const char *message);
