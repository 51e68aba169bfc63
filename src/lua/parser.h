/* What the two halves of the recursive-descent parser share. */
#pragma once

#include "lua/lexer.h"
#include "lua/syntax.h"

struct lua_parser {
    struct lua_lexer lexer;
    struct lua_arena *arena;
    struct lua_function *function;
    struct lua_variable *scope; /* the newest variable in sight, of this or an enclosing function */
    int local_count;
    int loop_depth;
    int nesting;
};

/* Consumes the token if it is of this kind. */
bool parser_accept(struct lua_parser *parser, int kind);
void parser_expect(struct lua_parser *parser, int kind);
/* Expects the token that closes `opener`, which stood on `line`. */
void parser_expect_closer(struct lua_parser *parser, int kind, int opener, int line);
lua_value parser_name(struct lua_parser *parser);
/* Counts a level of nesting, which the caller takes off again. */
void parser_descend(struct lua_parser *parser);

struct lua_expression *parser_node(struct lua_parser *parser, enum lua_expression_kind kind,
                                   struct lua_expression *left, struct lua_expression *right);
struct lua_expression *parser_constant(struct lua_parser *parser, lua_value value);
/* Reads a name as the variable or global it stands for. */
struct lua_expression *parser_reference(struct lua_parser *parser);
/* Reads a name as a field of `object`. */
struct lua_expression *parser_field(struct lua_parser *parser, struct lua_expression *object);
/* A name or a parenthesised expression, with any indexing and calls after it. */
struct lua_expression *parser_suffixed(struct lua_parser *parser, bool *assignable);
struct lua_expression *parser_expression(struct lua_parser *parser);
struct lua_expression *parser_expression_list(struct lua_parser *parser);
/* Reads from the parameter list to `end`. */
struct lua_expression *parser_function(struct lua_parser *parser, bool is_method, int line);
