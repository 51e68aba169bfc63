#include "lua/operators.h"
#include "lua/parser.h"

#include <math.h>

enum precedence {
    PRECEDENCE_NONE,
    PRECEDENCE_OR,
    PRECEDENCE_AND,
    PRECEDENCE_COMPARISON,
    PRECEDENCE_CONCAT,
    PRECEDENCE_SUM,
    PRECEDENCE_PRODUCT,
    PRECEDENCE_UNARY,
    PRECEDENCE_POWER,
};

static const struct binary_operator {
    enum lua_expression_kind kind;
    enum precedence precedence;
    bool groups_right;
} binary_operators[TOKEN_EOF + 1] = {
    [TOKEN_OR] = {EXPRESSION_OR, PRECEDENCE_OR, false},
    [TOKEN_AND] = {EXPRESSION_AND, PRECEDENCE_AND, false},
    [TOKEN_EQUAL] = {EXPRESSION_EQUAL, PRECEDENCE_COMPARISON, false},
    [TOKEN_NOT_EQUAL] = {EXPRESSION_NOT_EQUAL, PRECEDENCE_COMPARISON, false},
    ['<'] = {EXPRESSION_LESS, PRECEDENCE_COMPARISON, false},
    [TOKEN_AT_MOST] = {EXPRESSION_AT_MOST, PRECEDENCE_COMPARISON, false},
    ['>'] = {EXPRESSION_GREATER, PRECEDENCE_COMPARISON, false},
    [TOKEN_AT_LEAST] = {EXPRESSION_AT_LEAST, PRECEDENCE_COMPARISON, false},
    [TOKEN_CONCAT] = {EXPRESSION_CONCAT, PRECEDENCE_CONCAT, true},
    ['+'] = {EXPRESSION_ADD, PRECEDENCE_SUM, false},
    ['-'] = {EXPRESSION_SUBTRACT, PRECEDENCE_SUM, false},
    ['*'] = {EXPRESSION_MULTIPLY, PRECEDENCE_PRODUCT, false},
    ['/'] = {EXPRESSION_DIVIDE, PRECEDENCE_PRODUCT, false},
    ['%'] = {EXPRESSION_MODULO, PRECEDENCE_PRODUCT, false},
    ['^'] = {EXPRESSION_POWER, PRECEDENCE_POWER, true},
};

struct lua_expression *parser_node(struct lua_parser *parser, enum lua_expression_kind kind,
                                   struct lua_expression *left, struct lua_expression *right)
{
    struct lua_expression *node = lua_arena_allocate(parser->arena, sizeof *node);
    *node = (struct lua_expression){
        .kind = kind, .line = parser->lexer.previous_line, .left = left, .right = right, .value = LUA_NIL};
    return node;
}

struct lua_expression *parser_constant(struct lua_parser *parser, lua_value value)
{
    struct lua_expression *node = parser_node(parser, EXPRESSION_CONSTANT, NULL, NULL);
    node->value = value;
    return node;
}

/* Consumes the current token, which stands for `value`. */
static struct lua_expression *literal(struct lua_parser *parser, lua_value value)
{
    lua_lexer_advance(&parser->lexer);
    return parser_constant(parser, value);
}

struct lua_expression *parser_reference(struct lua_parser *parser)
{
    struct lua_expression *node = parser_constant(parser, parser_name(parser));
    struct lua_variable *variable = parser->scope;
    while (variable && variable->name != lua_as_string(node->value))
        variable = variable->previous;
    node->kind = variable ? EXPRESSION_VARIABLE : EXPRESSION_GLOBAL;
    if (variable) {
        node->variable = variable;
        variable->used = true;
        variable->captured |= variable->owner != parser->function;
    }
    return node;
}

struct lua_expression *parser_field(struct lua_parser *parser, struct lua_expression *object)
{
    struct lua_expression *key = parser_constant(parser, parser_name(parser));
    return parser_node(parser, EXPRESSION_INDEX, object, key);
}

static struct lua_expression *table_item(struct lua_parser *parser)
{
    struct lua_expression *key;
    if (parser_accept(parser, '[')) {
        key = parser_expression(parser);
        parser_expect(parser, ']');
    } else if (parser->lexer.token.kind == TOKEN_NAME && lua_lexer_peek(&parser->lexer) == '=') {
        key = parser_constant(parser, parser_name(parser));
    } else {
        return parser_expression(parser);
    }
    parser_expect(parser, '=');
    struct lua_expression *value = parser_expression(parser);
    return parser_node(parser, EXPRESSION_PAIR, key, value);
}

static struct lua_expression *table_constructor(struct lua_parser *parser)
{
    int line = parser->lexer.line;
    parser_expect(parser, '{');
    struct lua_expression *table = parser_node(parser, EXPRESSION_TABLE, NULL, NULL);
    for (struct lua_expression **link = &table->left; parser->lexer.token.kind != '}';
         link = &(*link)->next) {
        *link = table_item(parser);
        if (!parser_accept(parser, ',') && !parser_accept(parser, ';'))
            break;
    }
    parser_expect_closer(parser, '}', '{', line);
    return table;
}

static struct lua_expression *call(struct lua_parser *parser, struct lua_expression *callee, lua_value method)
{
    struct lua_lexer *lexer = &parser->lexer;
    struct lua_expression *node = parser_node(parser, EXPRESSION_CALL, callee, NULL);
    node->value = method;
    node->line = lexer->line;
    if (lexer->token.kind == TOKEN_STRING) {
        node->right = literal(parser, lexer->token.value);
    } else if (lexer->token.kind == '{') {
        node->right = table_constructor(parser);
    } else if (lexer->token.kind != '(') {
        lua_syntax_error(lexer, "function arguments expected");
    } else if (lexer->line != lexer->previous_line) {
        lua_syntax_error(lexer, "ambiguous syntax (function call x new statement)");
    } else {
        lua_lexer_advance(lexer);
        node->right = lexer->token.kind == ')' ? NULL : parser_expression_list(parser);
        parser_expect_closer(parser, ')', '(', node->line);
    }
    return node;
}

static struct lua_expression *parenthesised(struct lua_parser *parser)
{
    int line = parser->lexer.line;
    if (!parser_accept(parser, '('))
        lua_syntax_error(&parser->lexer, "unexpected symbol");
    struct lua_expression *inner = parser_expression(parser);
    parser_expect_closer(parser, ')', '(', line);
    bool has_many_values = inner->kind == EXPRESSION_CALL || inner->kind == EXPRESSION_VARARGS;
    return has_many_values ? parser_node(parser, EXPRESSION_FIRST_VALUE, inner, NULL) : inner;
}

/* NULL if no suffix follows. */
static struct lua_expression *with_suffix(struct lua_parser *parser, struct lua_expression *prefix)
{
    if (parser_accept(parser, '.'))
        return parser_field(parser, prefix);
    if (parser_accept(parser, ':'))
        return call(parser, prefix, parser_name(parser));
    if (parser_accept(parser, '[')) {
        struct lua_expression *key = parser_expression(parser);
        parser_expect(parser, ']');
        return parser_node(parser, EXPRESSION_INDEX, prefix, key);
    }
    int kind = parser->lexer.token.kind;
    return kind == '(' || kind == '{' || kind == TOKEN_STRING ? call(parser, prefix, LUA_NIL) : NULL;
}

struct lua_expression *parser_suffixed(struct lua_parser *parser, bool *assignable)
{
    *assignable = parser->lexer.token.kind == TOKEN_NAME;
    struct lua_expression *node = *assignable ? parser_reference(parser) : parenthesised(parser);
    for (struct lua_expression *longer; (longer = with_suffix(parser, node));) {
        node = longer;
        *assignable = node->kind == EXPRESSION_INDEX;
    }
    return node;
}

static struct lua_expression *varargs(struct lua_parser *parser)
{
    if (!parser->function->is_vararg)
        lua_syntax_error(&parser->lexer, "cannot use '...' outside a vararg function");
    parser->function->uses_varargs = true;
    lua_lexer_advance(&parser->lexer);
    return parser_node(parser, EXPRESSION_VARARGS, NULL, NULL);
}

static struct lua_expression *binding_tighter_than(struct lua_parser *parser, enum precedence floor);

static struct lua_expression *unary(struct lua_parser *parser, enum lua_expression_kind kind)
{
    lua_lexer_advance(&parser->lexer);
    struct lua_expression *operand = binding_tighter_than(parser, PRECEDENCE_UNARY);
    if (kind == EXPRESSION_NEGATE && operand->kind == EXPRESSION_CONSTANT && lua_is_number(operand->value))
        return parser_constant(parser, lua_number(-operand->value.number));
    return parser_node(parser, kind, operand, NULL);
}

static struct lua_expression *operand(struct lua_parser *parser)
{
    bool assignable;
    switch (parser->lexer.token.kind) {
    case TOKEN_NUMBER:
    case TOKEN_STRING:
        return literal(parser, parser->lexer.token.value);
    case TOKEN_NIL:
        return literal(parser, LUA_NIL);
    case TOKEN_TRUE:
        return literal(parser, LUA_TRUE);
    case TOKEN_FALSE:
        return literal(parser, LUA_FALSE);
    case TOKEN_ELLIPSIS:
        return varargs(parser);
    case TOKEN_NOT:
        return unary(parser, EXPRESSION_NOT);
    case '-':
        return unary(parser, EXPRESSION_NEGATE);
    case '#':
        return unary(parser, EXPRESSION_LENGTH);
    case '{':
        return table_constructor(parser);
    case TOKEN_FUNCTION:
        lua_lexer_advance(&parser->lexer);
        return parser_function(parser, false, parser->lexer.line);
    default:
        return parser_suffixed(parser, &assignable);
    }
}

static bool is_number(const struct lua_expression *node)
{
    return node->kind == EXPRESSION_CONSTANT && lua_is_number(node->value);
}

static struct lua_expression *binary(struct lua_parser *parser, enum lua_expression_kind kind,
                                     struct lua_expression *left, struct lua_expression *right)
{
    if (kind <= EXPRESSION_POWER && is_number(left) && is_number(right)) {
        lua_value folded =
            lua_arithmetic(parser->lexer.lua, (enum lua_event)kind, &left->value, &right->value);
        if (!isnan(folded.number))
            return parser_constant(parser, folded);
    }
    return parser_node(parser, kind, left, right);
}

static struct lua_expression *binding_tighter_than(struct lua_parser *parser, enum precedence floor)
{
    parser_descend(parser);
    struct lua_expression *left = operand(parser);
    for (;;) {
        const struct binary_operator *next = &binary_operators[parser->lexer.token.kind];
        if (next->precedence <= floor)
            break;
        lua_lexer_advance(&parser->lexer);
        struct lua_expression *right = binding_tighter_than(parser, next->precedence - next->groups_right);
        left = binary(parser, next->kind, left, right);
    }
    parser->nesting--;
    return left;
}

struct lua_expression *parser_expression(struct lua_parser *parser)
{
    return binding_tighter_than(parser, PRECEDENCE_NONE);
}

struct lua_expression *parser_expression_list(struct lua_parser *parser)
{
    struct lua_expression *first = parser_expression(parser);
    for (struct lua_expression *last = first; parser_accept(parser, ','); last = last->next)
        last->next = parser_expression(parser);
    return first;
}
