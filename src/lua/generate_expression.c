#include "lua/generator.h"

#include <math.h>

/* How many of a constructor's values wait in registers before they are stored. */
enum { ELEMENTS_PER_STORE = 32 };

static void descend(struct lua_generator *generator)
{
    if (++generator->depth > LUA_MAX_EXPRESSION_DEPTH)
        generator_fail(generator, "chunk has too many syntax levels");
}

static bool is_number(const struct lua_expression *node)
{
    return node->kind == EXPRESSION_CONSTANT && lua_is_number(node->value);
}

int generate_home(const struct lua_generator *generator, const struct lua_expression *node)
{
    if (node->kind != EXPRESSION_VARIABLE)
        return -1;
    const struct lua_variable *variable = node->variable;
    return variable->owner == generator->function && !variable_needs_cell(variable) ? variable->reg : -1;
}

int generate_fresh(struct lua_generator *generator, const struct lua_expression *node)
{
    int reg = generator_reserve(generator, 1);
    generate_into(generator, node, reg);
    return reg;
}

int generate_operand(struct lua_generator *generator, const struct lua_expression *node)
{
    int home = generate_home(generator, node);
    return home >= 0 ? home : generate_fresh(generator, node);
}

/* Whether `target` is the newest temporary, on which work can be done in place. */
static bool is_scratch(const struct lua_generator *generator, int target)
{
    return target >= generator->variable_end && target == generator->free_register - 1;
}

/* Reusing the target keeps a long chain such as a+b+c within two registers. */
static int first_operand(struct lua_generator *generator, const struct lua_expression *node, int target)
{
    if (generate_home(generator, node) >= 0 || !is_scratch(generator, target))
        return generate_operand(generator, node);
    generate_into(generator, node, target);
    return target;
}

static void move(struct lua_generator *generator, int target, int source)
{
    if (target != source)
        generator_emit(generator, OP_MOVE, target, source, 0);
}

static void variable(struct lua_generator *generator, const struct lua_variable *variable, int target)
{
    bool in_cell = variable_needs_cell(variable);
    if (variable->owner != generator->function)
        generator_emit(generator, in_cell ? OP_GET_CAPTURED_CELL : OP_GET_CAPTURED, target,
                       generator_capture(generator, variable), 0);
    else if (in_cell)
        generator_emit(generator, OP_GET_CELL, target, variable->reg, 0);
    else
        move(generator, target, variable->reg);
}

static void indexing(struct lua_generator *generator, const struct lua_expression *node, int target)
{
    const struct lua_expression *key = node->right;
    int object = first_operand(generator, node->left, target);
    enum lua_operation op = OP_GET_INDEX;
    int32_t operand;
    if (expression_is_string(key)) {
        op = OP_GET_FIELD;
        operand = generator_constant(generator, key->value);
    } else if (is_number(key) && key->value.number >= 1 && key->value.number <= INT32_MAX &&
               key->value.number == floor(key->value.number)) {
        op = OP_GET_ELEMENT;
        operand = (int32_t)key->value.number;
    } else {
        operand = generate_operand(generator, key);
    }
    generator->line = node->line;
    generator_emit(generator, op, target, object, operand);
    generator_name_operand(generator, object, node->left);
}

static void arithmetic(struct lua_generator *generator, const struct lua_expression *node, int target)
{
    bool constant_right = is_number(node->right);
    bool constant_left = !constant_right && is_number(node->left);
    const struct lua_expression *first = constant_left ? node->right : node->left;
    const struct lua_expression *second = constant_left ? node->left : node->right;
    bool has_constant = constant_left || constant_right;

    int b = first_operand(generator, first, target);
    int32_t c =
        has_constant ? generator_constant(generator, second->value) : generate_operand(generator, second);
    int op = OP_ADD + (OP_SUBTRACT - OP_ADD) * (int)node->kind +
             (constant_left ? OP_K_ADD - OP_ADD : constant_right);
    generator->line = node->line;
    generator_emit(generator, (enum lua_operation)op, target, b, c);
    generator_name_operand(generator, b, first);
    if (!has_constant)
        generator_name_operand(generator, c, second);
}

static void unary(struct lua_generator *generator, const struct lua_expression *node, enum lua_operation op,
                  int target)
{
    int operand = first_operand(generator, node->left, target);
    generator->line = node->line;
    generator_emit(generator, op, target, operand, 0);
    if (op != OP_NOT)
        generator_name_operand(generator, operand, node->left);
}

static void concatenation(struct lua_generator *generator, const struct lua_expression *node, int target)
{
    if (is_scratch(generator, target))
        generator->free_register--;
    int first = generator->free_register;
    const struct lua_expression *rest = node;
    for (; rest->kind == EXPRESSION_CONCAT; rest = rest->right)
        generate_fresh(generator, rest->left);
    int last = generate_fresh(generator, rest);
    generator->line = node->line;
    generator_emit(generator, OP_CONCAT, target, first, last - first + 1);
    generator_name_operand(generator, last, rest);
    for (rest = node; rest->kind == EXPRESSION_CONCAT; rest = rest->right)
        generator_name_operand(generator, first++, rest->left);
}

static void emit_test(struct lua_generator *generator, enum lua_operation op, int a, int b, bool when,
                      lua_jumps *jumps)
{
    generator_emit(generator, op, a, b, 0)->x = when;
    generator_add_jump(generator, jumps);
}

static void short_circuit(struct lua_generator *generator, const struct lua_expression *node, int target)
{
    lua_jumps done = NO_JUMPS;
    const struct lua_expression *left = node->left;
    if (node->kind == EXPRESSION_OR && left->kind == EXPRESSION_AND) {
        /* In `a and b or c`, the value of a is never the result. */
        lua_jumps otherwise = NO_JUMPS;
        generate_branch(generator, left->left, false, &otherwise);
        generate_into(generator, left->right, target);
        emit_test(generator, OP_IF_TRUTHY, target, 0, true, &done);
        generator_land(generator, otherwise);
    } else {
        generate_into(generator, left, target);
        emit_test(generator, OP_IF_TRUTHY, target, 0, node->kind == EXPRESSION_OR, &done);
    }
    generate_into(generator, node->right, target);
    generator_land(generator, done);
}

/* The position of a constant that fits a comparison's operand b, or -1. */
static int comparable_constant(struct lua_generator *generator, const struct lua_expression *node)
{
    int32_t position = node->kind == EXPRESSION_CONSTANT ? generator_constant(generator, node->value) : -1;
    return position <= UINT8_MAX ? position : -1;
}

static void comparison(struct lua_generator *generator, const struct lua_expression *node, bool when,
                       lua_jumps *jumps)
{
    static const struct {
        enum lua_operation with_registers;
        enum lua_operation with_constant;
        bool swaps_registers;
    } forms[] = {
        [EXPRESSION_EQUAL] = {OP_IF_EQUAL, OP_IF_EQUAL_K, false},
        [EXPRESSION_NOT_EQUAL] = {OP_IF_EQUAL, OP_IF_EQUAL_K, false},
        [EXPRESSION_LESS] = {OP_IF_LESS, OP_IF_LESS_K, false},
        [EXPRESSION_AT_MOST] = {OP_IF_AT_MOST, OP_IF_AT_MOST_K, false},
        [EXPRESSION_GREATER] = {OP_IF_LESS, OP_IF_GREATER_K, true},
        [EXPRESSION_AT_LEAST] = {OP_IF_AT_MOST, OP_IF_AT_LEAST_K, true},
    };
    when ^= node->kind == EXPRESSION_NOT_EQUAL;
    int left = generate_operand(generator, node->left);
    int constant = comparable_constant(generator, node->right);
    int right = constant >= 0 ? constant : generate_operand(generator, node->right);
    generator->line = node->line;
    if (constant >= 0)
        emit_test(generator, forms[node->kind].with_constant, left, constant, when, jumps);
    else if (forms[node->kind].swaps_registers)
        emit_test(generator, forms[node->kind].with_registers, right, left, when, jumps);
    else
        emit_test(generator, forms[node->kind].with_registers, left, right, when, jumps);
}

static bool is_comparison(const struct lua_expression *node)
{
    return node->kind >= EXPRESSION_EQUAL && node->kind <= EXPRESSION_AT_LEAST;
}

void generate_branch(struct lua_generator *generator, const struct lua_expression *node, bool when,
                     lua_jumps *jumps)
{
    int free_register = generator->free_register;
    descend(generator);
    if (is_comparison(node)) {
        comparison(generator, node, when, jumps);
    } else if (node->kind == EXPRESSION_NOT) {
        generate_branch(generator, node->left, !when, jumps);
    } else if (node->kind == EXPRESSION_AND || node->kind == EXPRESSION_OR) {
        bool decisive = node->kind == EXPRESSION_OR;
        lua_jumps past = NO_JUMPS;
        generate_branch(generator, node->left, decisive, decisive == when ? jumps : &past);
        generate_branch(generator, node->right, when, jumps);
        generator_land(generator, past);
    } else if (node->kind != EXPRESSION_CONSTANT) {
        emit_test(generator, OP_IF_TRUTHY, generate_operand(generator, node), 0, when, jumps);
    } else if (lua_is_truthy(node->value) == when) {
        generator_jump(generator, jumps);
    }
    generator->depth--;
    generator->free_register = free_register;
}

static void truth_value(struct lua_generator *generator, const struct lua_expression *node, int target)
{
    lua_jumps is_false = NO_JUMPS;
    lua_jumps done = NO_JUMPS;
    if (is_scratch(generator, target))
        generator->free_register--;
    generate_branch(generator, node, false, &is_false);
    generator_load(generator, target, LUA_TRUE);
    generator_jump(generator, &done);
    generator_land(generator, is_false);
    generator_load(generator, target, LUA_FALSE);
    generator_land(generator, done);
}

static void many_values(struct lua_generator *generator, const struct lua_expression *node, int wanted)
{
    if (node->kind == EXPRESSION_CALL) {
        generate_call(generator, node, OP_CALL, wanted);
        return;
    }
    generator_emit(generator, OP_VARARGS, generator->free_register, 0, wanted);
    generator_reserve(generator, MAX(wanted, 0));
}

bool generate_list(struct lua_generator *generator, const struct lua_expression *list)
{
    for (const struct lua_expression *node = list; node; node = node->next) {
        if (!node->next && expression_has_many_values(node)) {
            many_values(generator, node, LUA_ALL_RESULTS);
            return true;
        }
        generate_fresh(generator, node);
    }
    return false;
}

void generate_adjusted(struct lua_generator *generator, const struct lua_expression *list, int wanted)
{
    int end = generator->free_register + wanted;
    for (const struct lua_expression *node = list; node; node = node->next) {
        if (!node->next && expression_has_many_values(node))
            many_values(generator, node, MAX(end - generator->free_register, 0));
        else
            generate_fresh(generator, node);
    }
    while (generator->free_register < end)
        generator_load(generator, generator_reserve(generator, 1), LUA_NIL);
    generator->free_register = end;
}

void generate_call(struct lua_generator *generator, const struct lua_expression *call, enum lua_operation op,
                   int wanted)
{
    descend(generator);
    int function = generator_reserve(generator, 1);
    if (lua_is_nil(call->value)) {
        generate_into(generator, call->left, function);
    } else {
        int object = first_operand(generator, call->left, function);
        generator_reserve(generator, 1);
        generator->line = call->line;
        generator_emit(generator, OP_GET_METHOD, function, object,
                       generator_constant(generator, call->value));
        generator_name_operand(generator, object, call->left);
    }
    bool open = generate_list(generator, call->right);
    generator->line = call->line;
    generator_emit(generator, op, function, generator->free_register - function - 1, wanted)->x = open;
    if (lua_is_nil(call->value))
        generator_name_operand(generator, function, call->left);
    else
        generator_name(generator, function, LUA_FROM_METHOD, lua_as_string(call->value));
    generator->free_register = function;
    generator_reserve(generator, MAX(wanted, 0));
    generator->depth--;
}

static void table_pair(struct lua_generator *generator, const struct lua_expression *pair, int table)
{
    int free_register = generator->free_register;
    bool is_field = expression_is_string(pair->left);
    int32_t key =
        is_field ? generator_constant(generator, pair->left->value) : generate_operand(generator, pair->left);
    int value = generate_operand(generator, pair->right);
    generator->line = pair->line;
    generator_emit(generator, is_field ? OP_SET_FIELD : OP_SET_INDEX, value, table, key);
    generator->free_register = free_register;
}

/* Stores the values above the table, and returns how many it then has. */
static int32_t store_elements(struct lua_generator *generator, int table, int32_t stored, bool open)
{
    int waiting = generator->free_register - table - 1;
    if (waiting || open)
        generator_emit(generator, OP_SET_ELEMENTS, table, waiting, stored)->x = open;
    generator->free_register = table + 1;
    return stored + waiting;
}

static void table_constructor(struct lua_generator *generator, const struct lua_expression *node, int table)
{
    int32_t elements = 0;
    int32_t fields = 0;
    for (const struct lua_expression *item = node->left; item; item = item->next)
        ++*(item->kind == EXPRESSION_PAIR ? &fields : &elements);
    generator_emit(generator, OP_NEW_TABLE, table, MIN(fields, UINT8_MAX), elements);

    int32_t stored = 0;
    bool open = false;
    for (const struct lua_expression *item = node->left; item; item = item->next) {
        if (item->kind == EXPRESSION_PAIR)
            table_pair(generator, item, table);
        else if (!item->next)
            open = generate_list(generator, item);
        else if (generate_fresh(generator, item) == table + ELEMENTS_PER_STORE)
            stored = store_elements(generator, table, stored, false);
    }
    store_elements(generator, table, stored, open);
}

/* For the expressions that write their target early, or need the registers above it. */
static void build_in_place(struct lua_generator *generator, const struct lua_expression *node, int target)
{
    if (!is_scratch(generator, target)) {
        move(generator, target, generate_fresh(generator, node));
    } else if (node->kind == EXPRESSION_TABLE) {
        table_constructor(generator, node, target);
    } else if (node->kind == EXPRESSION_FUNCTION) {
        generator_emit(generator, OP_CLOSURE, target, 0, generator_inner(generator, node->function));
    } else if (expression_has_many_values(node)) {
        generator->free_register--;
        many_values(generator, node, 1);
    } else {
        short_circuit(generator, node, target);
    }
}

void generate_into(struct lua_generator *generator, const struct lua_expression *node, int target)
{
    int free_register = generator->free_register;
    generator->line = node->line;
    descend(generator);
    switch (node->kind) {
    case EXPRESSION_CONSTANT:
        generator_load(generator, target, node->value);
        break;
    case EXPRESSION_GLOBAL:
        generator_emit(generator, OP_GET_GLOBAL, target, 0, generator_constant(generator, node->value));
        break;
    case EXPRESSION_VARIABLE:
        variable(generator, node->variable, target);
        break;
    case EXPRESSION_INDEX:
        indexing(generator, node, target);
        break;
    case EXPRESSION_CONCAT:
        concatenation(generator, node, target);
        break;
    case EXPRESSION_NEGATE:
        unary(generator, node, OP_NEGATE, target);
        break;
    case EXPRESSION_NOT:
        unary(generator, node, OP_NOT, target);
        break;
    case EXPRESSION_LENGTH:
        unary(generator, node, OP_LENGTH, target);
        break;
    case EXPRESSION_FIRST_VALUE:
        generate_into(generator, node->left, target);
        break;
    default:
        if (node->kind <= EXPRESSION_POWER)
            arithmetic(generator, node, target);
        else if (is_comparison(node))
            truth_value(generator, node, target);
        else
            build_in_place(generator, node, target);
    }
    generator->depth--;
    generator->free_register = free_register;
}
