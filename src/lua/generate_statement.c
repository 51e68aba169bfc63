#include "lua/generator.h"

/* The registers of a loop that precede its variables. */
enum { COUNT_LOOP_STATE = 3, ITERATOR_LOOP_STATE = 4 };

static void statements(struct lua_generator *generator, const struct lua_statement *first);

static int count_variables(const struct lua_variable *variables)
{
    int count = 0;
    for (; variables; variables = variables->next)
        count++;
    return count;
}

/* The newest registers become these variables. */
static void declare(struct lua_generator *generator, struct lua_variable *variables)
{
    int reg = generator->free_register - count_variables(variables);
    for (struct lua_variable *variable = variables; variable; variable = variable->next) {
        variable->reg = (uint8_t)reg++;
        if (variable_needs_cell(variable))
            generator_emit(generator, OP_MAKE_CELL, variable->reg, 0, 0);
    }
    generator->variable_end = generator->free_register;
}

static void end_scope(struct lua_generator *generator, int variable_end)
{
    generator->free_register = generator->variable_end = variable_end;
}

static void block(struct lua_generator *generator, const struct lua_statement *body)
{
    int outer = generator->variable_end;
    statements(generator, body);
    end_scope(generator, outer);
}

static void local_function(struct lua_generator *generator, const struct lua_statement *statement)
{
    int reg = generator_reserve(generator, 1);
    if (variable_needs_cell(statement->variables)) {
        generator_load(generator, reg, LUA_NIL);
        declare(generator, statement->variables);
        generator_emit(generator, OP_SET_CELL, generate_fresh(generator, statement->values), reg, 0);
    } else {
        declare(generator, statement->variables);
        generator_emit(generator, OP_CLOSURE, reg, 0,
                       generator_inner(generator, statement->values->function));
    }
}

/* An assignment's target, with its table and key computed. */
struct place {
    const struct lua_expression *target;
    int object;
    int32_t key;
};

/* In a multiple assignment the table and key are copied, since another target may be their variable. */
static struct place locate(struct lua_generator *generator, const struct lua_expression *target, bool copy)
{
    struct place place = {.target = target};
    if (target->kind != EXPRESSION_INDEX)
        return place;
    int (*compute)(struct lua_generator *, const struct lua_expression *) =
        copy ? generate_fresh : generate_operand;
    place.object = compute(generator, target->left);
    place.key = expression_is_string(target->right) ? generator_constant(generator, target->right->value)
                                                    : compute(generator, target->right);
    return place;
}

static void store(struct lua_generator *generator, struct place place, int value)
{
    const struct lua_expression *target = place.target;
    if (target->kind == EXPRESSION_INDEX) {
        generator_emit(generator, expression_is_string(target->right) ? OP_SET_FIELD : OP_SET_INDEX, value,
                       place.object, place.key);
        generator_name_operand(generator, place.object, target->left);
    } else if (target->kind == EXPRESSION_GLOBAL) {
        generator_emit(generator, OP_SET_GLOBAL, value, 0, generator_constant(generator, target->value));
    } else if (target->variable->owner != generator->function) {
        generator_emit(generator, OP_SET_CAPTURED_CELL, value, generator_capture(generator, target->variable),
                       0);
    } else if (variable_needs_cell(target->variable)) {
        generator_emit(generator, OP_SET_CELL, value, target->variable->reg, 0);
    } else {
        generator_emit(generator, OP_MOVE, target->variable->reg, value, 0);
    }
}

static void multiple_assignment(struct lua_generator *generator, const struct lua_statement *statement)
{
    struct place *places = NULL;
    int count = 0;
    for (const struct lua_expression *target = statement->targets; target; target = target->next) {
        places = lua_arena_grow(generator->arena, places, (size_t)count, sizeof *places);
        places[count++] = locate(generator, target, true);
    }
    int first = generator->free_register;
    generate_adjusted(generator, statement->values, count);
    generator->line = statement->line;
    while (count--)
        store(generator, places[count], first + count);
}

static void assignment(struct lua_generator *generator, const struct lua_statement *statement)
{
    int home = generate_home(generator, statement->targets);
    if (statement->targets->next || statement->values->next) {
        multiple_assignment(generator, statement);
    } else if (home >= 0) {
        generate_into(generator, statement->values, home);
    } else {
        struct place place = locate(generator, statement->targets, false);
        int value = generate_operand(generator, statement->values);
        generator->line = statement->line;
        store(generator, place, value);
    }
}

static void conditional(struct lua_generator *generator, const struct lua_statement *branch)
{
    lua_jumps done = NO_JUMPS;
    for (; branch && branch->kind == STATEMENT_IF; branch = branch->otherwise) {
        lua_jumps skip = NO_JUMPS;
        generate_branch(generator, branch->values, false, &skip);
        block(generator, branch->body);
        if (branch->otherwise)
            generator_jump(generator, &done);
        generator_land(generator, skip);
    }
    if (branch)
        block(generator, branch->body);
    generator_land(generator, done);
}

static void while_loop(struct lua_generator *generator, const struct lua_statement *loop)
{
    uint32_t start = generator->code_count;
    generate_branch(generator, loop->values, false, &generator->breaks);
    statements(generator, loop->body);
    generator_emit(generator, OP_LOOP, 0, 0, generator_distance_back(generator, start));
}

static void repeat_loop(struct lua_generator *generator, const struct lua_statement *loop)
{
    uint32_t start = generator->code_count;
    statements(generator, loop->body);
    generate_branch(generator, loop->values, true, &generator->breaks);
    generator_emit(generator, OP_LOOP, 0, 0, generator_distance_back(generator, start));
}

/* Returns where the body starts. Each turn has fresh variables. */
static uint32_t for_body(struct lua_generator *generator, const struct lua_statement *loop)
{
    uint32_t start = generator->code_count;
    generator_reserve(generator, count_variables(loop->variables));
    declare(generator, loop->variables);
    block(generator, loop->body);
    generator->line = loop->line;
    return start;
}

static void counting_loop(struct lua_generator *generator, const struct lua_statement *loop)
{
    int state = generator->free_register;
    for (const struct lua_expression *bound = loop->values; bound; bound = bound->next)
        generate_fresh(generator, bound);
    ASSERT(generator->free_register == state + COUNT_LOOP_STATE);
    generator->line = loop->line;
    generator_emit(generator, OP_FOR_START, state, 0, 0);
    generator_add_jump(generator, &generator->breaks);
    uint32_t start = for_body(generator, loop);
    generator_emit(generator, OP_FOR_STEP, state, 0, generator_distance_back(generator, start));
}

static void iterator_loop(struct lua_generator *generator, const struct lua_statement *loop)
{
    int state = generator->free_register;
    generate_adjusted(generator, loop->values, ITERATOR_LOOP_STATE - 1);
    generator_load(generator, generator_reserve(generator, 1), LUA_NIL);
    /* The iterator is called where the variables are, with two arguments. */
    generator->free_register = generator_reserve(generator, 3);

    lua_jumps first_turn = NO_JUMPS;
    generator_jump(generator, &first_turn);
    uint32_t start = for_body(generator, loop);
    generator_land(generator, first_turn);
    generator_emit(generator, OP_ITERATE, state, count_variables(loop->variables), 0);
    generator_emit(generator, OP_ITERATED, state, 0, generator_distance_back(generator, start));
}

static void any_loop(struct lua_generator *generator, const struct lua_statement *loop,
                     void (*generate)(struct lua_generator *generator, const struct lua_statement *loop))
{
    int outer_variables = generator->variable_end;
    lua_jumps outer_breaks = generator->breaks;
    generator->breaks = NO_JUMPS;
    generate(generator, loop);
    generator_land(generator, generator->breaks);
    generator->breaks = outer_breaks;
    end_scope(generator, outer_variables);
}

static void return_values(struct lua_generator *generator, const struct lua_expression *values)
{
    int first = generator->free_register;
    bool is_single = values && !values->next;
    if (is_single && values->kind == EXPRESSION_CALL) {
        generate_call(generator, values, OP_TAIL_CALL, LUA_ALL_RESULTS);
        generator_emit(generator, OP_RETURN, first, 0, 0)->x = true;
    } else if (is_single && !expression_has_many_values(values)) {
        generator_emit(generator, OP_RETURN_ONE, generate_operand(generator, values), 1, 0);
    } else {
        bool open = generate_list(generator, values);
        generator_emit(generator, OP_RETURN, first, generator->free_register - first, 0)->x = open;
    }
}

static void any_statement(struct lua_generator *generator, const struct lua_statement *statement)
{
    switch (statement->kind) {
    case STATEMENT_CALL:
        generate_call(generator, statement->values, OP_CALL, 0);
        break;
    case STATEMENT_LOCAL:
        generate_adjusted(generator, statement->values, count_variables(statement->variables));
        declare(generator, statement->variables);
        break;
    case STATEMENT_LOCAL_FUNCTION:
        local_function(generator, statement);
        break;
    case STATEMENT_ASSIGN:
        assignment(generator, statement);
        break;
    case STATEMENT_DO:
        block(generator, statement->body);
        break;
    case STATEMENT_IF:
        conditional(generator, statement);
        break;
    case STATEMENT_WHILE:
        any_loop(generator, statement, while_loop);
        break;
    case STATEMENT_REPEAT:
        any_loop(generator, statement, repeat_loop);
        break;
    case STATEMENT_FOR_COUNT:
        any_loop(generator, statement, counting_loop);
        break;
    case STATEMENT_FOR_IN:
        any_loop(generator, statement, iterator_loop);
        break;
    case STATEMENT_RETURN:
        return_values(generator, statement->values);
        break;
    case STATEMENT_BREAK:
        generator_jump(generator, &generator->breaks);
        break;
    }
}

static void statements(struct lua_generator *generator, const struct lua_statement *first)
{
    for (const struct lua_statement *statement = first; statement; statement = statement->next) {
        generator->line = statement->line;
        any_statement(generator, statement);
        generator->free_register = generator->variable_end;
    }
}

void generate_body(struct lua_generator *generator)
{
    const struct lua_function *function = generator->function;
    generator->draft.is_vararg = function->is_vararg;
    generator->draft.parameter_count = (uint8_t)count_variables(function->parameters);
    generator_reserve(generator, generator->draft.parameter_count);
    declare(generator, function->parameters);
    if (function->arg && function->arg->used) {
        int reg = generator_reserve(generator, 1);
        if (function->uses_varargs)
            generator_load(generator, reg, LUA_NIL);
        else
            generator_emit(generator, OP_VARARG_TABLE, reg, 0, 0);
        declare(generator, function->arg);
    }
    statements(generator, function->body);
    generator->line = function->last_line;
    generator_emit(generator, OP_RETURN, 0, 0, 0);
}
