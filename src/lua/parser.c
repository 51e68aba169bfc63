/* Tokens, scopes, statements and function bodies. */
#include "lua/parser.h"

#include <stdio.h>

bool parser_accept(struct lua_parser *parser, int kind)
{
    if (parser->lexer.token.kind != kind)
        return false;
    lua_lexer_advance(&parser->lexer);
    return true;
}

void parser_expect(struct lua_parser *parser, int kind)
{
    char room[LUA_TOKEN_NAME_SIZE];
    if (!parser_accept(parser, kind))
        lua_syntax_error(&parser->lexer, "'%s' expected", lua_token_name(kind, room));
}

void parser_expect_closer(struct lua_parser *parser, int kind, int opener, int line)
{
    char rooms[2][LUA_TOKEN_NAME_SIZE];
    if (parser->lexer.token.kind != kind && parser->lexer.line != line)
        lua_syntax_error(&parser->lexer, "'%s' expected (to close '%s' at line %d)",
                         lua_token_name(kind, rooms[0]), lua_token_name(opener, rooms[1]), line);
    parser_expect(parser, kind);
}

lua_value parser_name(struct lua_parser *parser)
{
    lua_value name = parser->lexer.token.value;
    parser_expect(parser, TOKEN_NAME);
    return name;
}

_Noreturn static void fail(const struct lua_parser *parser, const char *message)
{
    lua_compile_error(parser->lexer.lua, parser->lexer.chunk, parser->lexer.line, message);
}

void parser_descend(struct lua_parser *parser)
{
    if (++parser->nesting > LUA_MAX_SYNTAX_NESTING)
        fail(parser, "chunk has too many syntax levels");
}

static struct lua_variable *new_variable(struct lua_parser *parser, lua_value name)
{
    if (++parser->local_count > LUA_MAX_LOCALS) {
        char function[32] = "main function";
        char message[96];
        if (parser->function->line)
            (void)snprintf(function, sizeof function, "function at line %d", parser->function->line);
        (void)snprintf(message, sizeof message, "%s has more than %d local variables", function,
                       LUA_MAX_LOCALS);
        fail(parser, message);
    }
    struct lua_variable *variable = lua_arena_allocate(parser->arena, sizeof *variable);
    variable->name = lua_as_string(name);
    variable->owner = parser->function;
    return variable;
}

static struct lua_variable *variable_list(struct lua_parser *parser)
{
    struct lua_variable *first = new_variable(parser, parser_name(parser));
    for (struct lua_variable *last = first; parser_accept(parser, ','); last = last->next)
        last->next = new_variable(parser, parser_name(parser));
    return first;
}

static void bring_into_scope(struct lua_parser *parser, struct lua_variable *variables)
{
    for (struct lua_variable *variable = variables; variable; variable = variable->next) {
        variable->previous = parser->scope;
        parser->scope = variable;
    }
}

static void leave_scope(struct lua_parser *parser, const struct lua_variable *outer)
{
    for (; parser->scope != outer; parser->scope = parser->scope->previous)
        parser->local_count--;
}

static bool at_block_end(const struct lua_parser *parser)
{
    int kind = parser->lexer.token.kind;
    return kind == TOKEN_END || kind == TOKEN_ELSE || kind == TOKEN_ELSEIF || kind == TOKEN_UNTIL ||
           kind == TOKEN_EOF;
}

static struct lua_statement *new_statement(struct lua_parser *parser, enum lua_statement_kind kind)
{
    struct lua_statement *statement = lua_arena_allocate(parser->arena, sizeof *statement);
    statement->kind = kind;
    statement->line = parser->lexer.previous_line;
    return statement;
}

static struct lua_statement *any_statement(struct lua_parser *parser);

/* Their variables stay in scope. */
static struct lua_statement *statements(struct lua_parser *parser)
{
    parser_descend(parser);
    struct lua_statement *first = NULL;
    for (struct lua_statement **link = &first; !at_block_end(parser); link = &(*link)->next) {
        *link = any_statement(parser);
        parser_accept(parser, ';');
        if ((*link)->kind == STATEMENT_RETURN || (*link)->kind == STATEMENT_BREAK)
            break;
    }
    parser->nesting--;
    return first;
}

static struct lua_statement *block(struct lua_parser *parser, struct lua_variable *variables)
{
    const struct lua_variable *outer = parser->scope;
    bring_into_scope(parser, variables);
    struct lua_statement *body = statements(parser);
    leave_scope(parser, outer);
    return body;
}

static void parameters(struct lua_parser *parser, struct lua_function *function, bool is_method)
{
    struct lua *lua = parser->lexer.lua;
    struct lua_variable **link = &function->parameters;
    if (is_method) {
        *link = new_variable(parser, lua_new_key(lua, SLICE("self")));
        link = &(*link)->next;
    }
    if (parser->lexer.token.kind == ')')
        return;
    do {
        if (parser_accept(parser, TOKEN_ELLIPSIS)) {
            function->is_vararg = true;
            function->arg = new_variable(parser, lua_new_key(lua, SLICE("arg")));
            return;
        }
        if (parser->lexer.token.kind != TOKEN_NAME)
            lua_syntax_error(&parser->lexer, "<name> or '...' expected");
        *link = new_variable(parser, parser_name(parser));
        link = &(*link)->next;
    } while (parser_accept(parser, ','));
}

struct lua_expression *parser_function(struct lua_parser *parser, bool is_method, int line)
{
    struct lua_function *outer = parser->function;
    struct lua_variable *outer_scope = parser->scope;
    int outer_locals = parser->local_count;
    int outer_loops = parser->loop_depth;

    struct lua_function *function = lua_arena_allocate(parser->arena, sizeof *function);
    function->line = line;
    parser->function = function;
    parser->local_count = parser->loop_depth = 0;
    parser_expect(parser, '(');
    parameters(parser, function, is_method);
    parser_expect(parser, ')');
    bring_into_scope(parser, function->parameters);
    function->body = block(parser, function->arg);
    function->last_line = parser->lexer.line;
    parser_expect_closer(parser, TOKEN_END, TOKEN_FUNCTION, line);

    parser->function = outer;
    parser->scope = outer_scope;
    parser->local_count = outer_locals;
    parser->loop_depth = outer_loops;
    struct lua_expression *node = parser_node(parser, EXPRESSION_FUNCTION, NULL, NULL);
    node->function = function;
    return node;
}

static struct lua_statement *if_statement(struct lua_parser *parser, int line)
{
    struct lua_statement *first = NULL;
    struct lua_statement **link = &first;
    do {
        struct lua_statement *branch = *link = new_statement(parser, STATEMENT_IF);
        branch->values = parser_expression(parser);
        parser_expect(parser, TOKEN_THEN);
        branch->body = block(parser, NULL);
        link = &branch->otherwise;
    } while (parser_accept(parser, TOKEN_ELSEIF));
    if (parser_accept(parser, TOKEN_ELSE)) {
        *link = new_statement(parser, STATEMENT_DO);
        (*link)->body = block(parser, NULL);
    }
    parser_expect_closer(parser, TOKEN_END, TOKEN_IF, line);
    return first;
}

static struct lua_statement *do_statement(struct lua_parser *parser, int line)
{
    struct lua_statement *statement = new_statement(parser, STATEMENT_DO);
    statement->body = block(parser, NULL);
    parser_expect_closer(parser, TOKEN_END, TOKEN_DO, line);
    return statement;
}

static void loop_body(struct lua_parser *parser, struct lua_statement *loop, int opener, int line)
{
    parser_expect(parser, TOKEN_DO);
    parser->loop_depth++;
    loop->body = block(parser, loop->variables);
    parser->loop_depth--;
    parser_expect_closer(parser, TOKEN_END, opener, line);
}

static struct lua_statement *while_statement(struct lua_parser *parser, int line)
{
    struct lua_statement *loop = new_statement(parser, STATEMENT_WHILE);
    loop->values = parser_expression(parser);
    loop_body(parser, loop, TOKEN_WHILE, line);
    return loop;
}

static struct lua_statement *repeat_statement(struct lua_parser *parser, int line)
{
    struct lua_statement *loop = new_statement(parser, STATEMENT_REPEAT);
    const struct lua_variable *outer = parser->scope;
    parser->loop_depth++;
    loop->body = statements(parser);
    parser->loop_depth--;
    parser_expect_closer(parser, TOKEN_UNTIL, TOKEN_REPEAT, line);
    loop->values = parser_expression(parser);
    leave_scope(parser, outer);
    return loop;
}

static struct lua_statement *for_statement(struct lua_parser *parser, int line)
{
    struct lua_statement *loop = new_statement(parser, STATEMENT_FOR_IN);
    loop->variables = variable_list(parser);
    if (!loop->variables->next && parser_accept(parser, '=')) {
        loop->kind = STATEMENT_FOR_COUNT;
        loop->values = parser_expression(parser);
        parser_expect(parser, ',');
        struct lua_expression *limit = loop->values->next = parser_expression(parser);
        limit->next =
            parser_accept(parser, ',') ? parser_expression(parser) : parser_constant(parser, lua_number(1));
        loop->line = parser->lexer.line;
    } else {
        if (!loop->variables->next && parser->lexer.token.kind != TOKEN_IN)
            lua_syntax_error(&parser->lexer, "'=' or 'in' expected");
        parser_expect(parser, TOKEN_IN);
        loop->line = parser->lexer.line;
        loop->values = parser_expression_list(parser);
    }
    loop_body(parser, loop, TOKEN_FOR, line);
    return loop;
}

static struct lua_expression *as_target(struct lua_expression *target)
{
    if (target->kind == EXPRESSION_VARIABLE)
        target->variable->assigned = true;
    return target;
}

static struct lua_statement *function_statement(struct lua_parser *parser, int line)
{
    struct lua_statement *statement = new_statement(parser, STATEMENT_ASSIGN);
    struct lua_expression *target = parser_reference(parser);
    while (parser_accept(parser, '.'))
        target = parser_field(parser, target);
    bool is_method = parser_accept(parser, ':');
    statement->targets = as_target(is_method ? parser_field(parser, target) : target);
    statement->values = parser_function(parser, is_method, line);
    return statement;
}

static struct lua_statement *local_statement(struct lua_parser *parser, int line)
{
    (void)line;
    struct lua_statement *statement = new_statement(parser, STATEMENT_LOCAL);
    if (parser_accept(parser, TOKEN_FUNCTION)) {
        statement->kind = STATEMENT_LOCAL_FUNCTION;
        statement->variables = new_variable(parser, parser_name(parser));
        bring_into_scope(parser, statement->variables);
        statement->values = parser_function(parser, false, parser->lexer.line);
    } else {
        statement->variables = variable_list(parser);
        statement->values = parser_accept(parser, '=') ? parser_expression_list(parser) : NULL;
        bring_into_scope(parser, statement->variables);
    }
    return statement;
}

static struct lua_statement *return_statement(struct lua_parser *parser, int line)
{
    (void)line;
    struct lua_statement *statement = new_statement(parser, STATEMENT_RETURN);
    if (!at_block_end(parser) && parser->lexer.token.kind != ';')
        statement->values = parser_expression_list(parser);
    return statement;
}

static struct lua_statement *break_statement(struct lua_parser *parser, int line)
{
    (void)line;
    if (!parser->loop_depth)
        lua_syntax_error(&parser->lexer, "no loop to break");
    return new_statement(parser, STATEMENT_BREAK);
}

static struct lua_statement *call_or_assignment(struct lua_parser *parser)
{
    bool assignable;
    struct lua_statement *statement = new_statement(parser, STATEMENT_CALL);
    struct lua_expression *first = parser_suffixed(parser, &assignable);
    if (first->kind == EXPRESSION_CALL) {
        statement->values = first;
        return statement;
    }
    for (struct lua_expression *last = first;; last = last->next) {
        if (!assignable)
            lua_syntax_error(&parser->lexer, "syntax error");
        as_target(last);
        if (!parser_accept(parser, ','))
            break;
        last->next = parser_suffixed(parser, &assignable);
    }
    parser_expect(parser, '=');
    statement->kind = STATEMENT_ASSIGN;
    statement->targets = first;
    statement->values = parser_expression_list(parser);
    statement->line = parser->lexer.previous_line;
    return statement;
}

static struct lua_statement *any_statement(struct lua_parser *parser)
{
    /* Each starts after its keyword, which was on `line`. */
    static const struct {
        int keyword;
        struct lua_statement *(*parse)(struct lua_parser *parser, int line);
    } forms[] = {
        {TOKEN_LOCAL, local_statement},   {TOKEN_IF, if_statement},
        {TOKEN_RETURN, return_statement}, {TOKEN_FOR, for_statement},
        {TOKEN_WHILE, while_statement},   {TOKEN_FUNCTION, function_statement},
        {TOKEN_REPEAT, repeat_statement}, {TOKEN_DO, do_statement},
        {TOKEN_BREAK, break_statement},
    };
    int line = parser->lexer.line;
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        if (parser_accept(parser, forms[i].keyword))
            return forms[i].parse(parser, line);
    return call_or_assignment(parser);
}

struct lua_function *lua_parse(struct lua_arena *arena, struct slice source, struct slice chunk)
{
    struct lua_function *function = lua_arena_allocate(arena, sizeof *function);
    function->is_vararg = true;
    struct lua_parser parser = {.arena = arena, .function = function};
    lua_lexer_start(&parser.lexer, arena->lua, source, chunk);
    function->body = statements(&parser);
    function->last_line = parser.lexer.previous_line;
    parser_expect(&parser, TOKEN_EOF);
    return function;
}
