/* The syntax tree. The parser has already tied each name to its variable, and noted how that is used.
 * Lists are linked through `next`. A node's line is the one that errors in it report. */
#pragma once

#include "lua/arena.h"

struct lua_variable {
    struct lua_variable *next;     /* in its declaration */
    struct lua_variable *previous; /* in scope */
    struct lua_string *name;
    const struct lua_function *owner;
    bool used;
    bool captured;
    bool assigned; /* after its declaration */
    uint8_t reg;   /* chosen by the code generator */
};

enum lua_expression_kind {
    /* Arithmetic on left and right, in the order of enum lua_event. */
    EXPRESSION_ADD,
    EXPRESSION_SUBTRACT,
    EXPRESSION_MULTIPLY,
    EXPRESSION_DIVIDE,
    EXPRESSION_MODULO,
    EXPRESSION_POWER,
    /* The rest with left and right. */
    EXPRESSION_EQUAL,
    EXPRESSION_NOT_EQUAL,
    EXPRESSION_LESS,
    EXPRESSION_AT_MOST,
    EXPRESSION_GREATER,
    EXPRESSION_AT_LEAST,
    EXPRESSION_CONCAT,
    EXPRESSION_AND,
    EXPRESSION_OR,
    EXPRESSION_INDEX,
    EXPRESSION_PAIR, /* a key and a value in a table constructor */
    /* With left only. */
    EXPRESSION_NEGATE,
    EXPRESSION_NOT,
    EXPRESSION_LENGTH,
    EXPRESSION_FIRST_VALUE, /* a call or `...` in parentheses */
    EXPRESSION_TABLE,       /* left lists the items */

    EXPRESSION_CALL, /* of left, or of its method `value` unless that is nil; right lists the arguments */
    EXPRESSION_CONSTANT,
    EXPRESSION_GLOBAL, /* named by `value` */
    EXPRESSION_VARIABLE,
    EXPRESSION_VARARGS,
    EXPRESSION_FUNCTION,
};

struct lua_expression {
    enum lua_expression_kind kind;
    int line;
    struct lua_expression *next;
    struct lua_expression *left;
    struct lua_expression *right;
    union {
        lua_value value;
        struct lua_variable *variable;
        struct lua_function *function;
    };
};

enum lua_statement_kind {
    STATEMENT_CALL,           /* values */
    STATEMENT_LOCAL,          /* local variables = values */
    STATEMENT_LOCAL_FUNCTION, /* the same, with the variable in scope for the value */
    STATEMENT_ASSIGN,         /* targets = values */
    STATEMENT_DO,             /* body */
    STATEMENT_IF,             /* if values then body; `otherwise` is an IF for elseif, or a DO for else */
    STATEMENT_WHILE,          /* while values do body */
    STATEMENT_REPEAT,         /* repeat body until values */
    STATEMENT_FOR_COUNT,      /* for variables = values do body */
    STATEMENT_FOR_IN,         /* for variables in values do body */
    STATEMENT_RETURN,         /* values */
    STATEMENT_BREAK,
};

struct lua_statement {
    enum lua_statement_kind kind;
    int line;
    struct lua_statement *next;
    struct lua_variable *variables;
    struct lua_expression *targets;
    struct lua_expression *values;
    struct lua_statement *body;
    struct lua_statement *otherwise;
};

struct lua_function {
    struct lua_variable *parameters;
    struct lua_variable *arg; /* Lua 5.0's table of extra arguments; nil if the body uses `...` */
    struct lua_statement *body;
    bool is_vararg;
    bool uses_varargs;
    int line;
    int last_line;
};

/* Raises an error for a bad chunk. */
struct lua_function *lua_parse(struct lua_arena *arena, struct slice source, struct slice chunk);
