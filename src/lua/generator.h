/* The code generator's state for one function, and what its parts share. Registers are a stack: variables at
 * the bottom, temporaries above them. */
#pragma once

#include "lua/syntax.h"

/* Jumps that wait for the same target, linked through their operand c. */
typedef int32_t lua_jumps;
enum { NO_JUMPS = -1 };

struct lua_generator {
    struct lua_arena *arena;
    struct lua_generator *outer;
    const struct lua_function *function;
    struct lua_prototype draft; /* its arrays are in the arena */
    uint32_t code_count;
    struct lua_table *constant_positions;
    const struct lua_variable **captured;
    int variable_end; /* the first register above the variables */
    int free_register;
    int line;
    int depth;
    lua_jumps breaks;
};

_Noreturn void generator_fail(const struct lua_generator *generator, const char *message);

/* Appends an instruction on the current line. The pointer lasts until the next one. */
struct lua_instruction *generator_emit(struct lua_generator *generator, enum lua_operation op, int a, int b,
                                       int32_t c);
/* Records what the last instruction's operand `reg` came from, if that has a name. */
void generator_name_operand(struct lua_generator *generator, int reg, const struct lua_expression *source);
void generator_name(struct lua_generator *generator, int reg, enum lua_origin origin,
                    struct lua_string *name);

/* Adds the last instruction to a list of jumps. */
void generator_add_jump(struct lua_generator *generator, lua_jumps *jumps);
void generator_jump(struct lua_generator *generator, lua_jumps *jumps);
/* Makes the jumps lead to the next instruction. */
void generator_land(struct lua_generator *generator, lua_jumps jumps);
/* The operand with which the next instruction jumps back to `target`. */
int32_t generator_distance_back(const struct lua_generator *generator, uint32_t target);

/* Takes `count` registers and returns the first. */
int generator_reserve(struct lua_generator *generator, int count);
int32_t generator_constant(struct lua_generator *generator, lua_value value);
void generator_load(struct lua_generator *generator, int target, lua_value value);
/* The position, among this function's captures, of an enclosing function's variable. */
int generator_capture(struct lua_generator *generator, const struct lua_variable *variable);
/* Generates an inner function and returns its position. */
int32_t generator_inner(struct lua_generator *generator, const struct lua_function *function);

static inline bool variable_needs_cell(const struct lua_variable *variable)
{
    return variable->captured && variable->assigned;
}

static inline bool expression_has_many_values(const struct lua_expression *node)
{
    return node->kind == EXPRESSION_CALL || node->kind == EXPRESSION_VARARGS;
}

static inline bool expression_is_string(const struct lua_expression *node)
{
    return node->kind == EXPRESSION_CONSTANT && lua_is_string(node->value);
}

/* The register that is this expression's variable, or -1. */
int generate_home(const struct lua_generator *generator, const struct lua_expression *node);
/* Computes one value into `target`. A variable's register is written only after all else has been read. */
void generate_into(struct lua_generator *generator, const struct lua_expression *node, int target);
/* Computes one value into a new register. */
int generate_fresh(struct lua_generator *generator, const struct lua_expression *node);
/* Returns a register with the value: its variable's, or a new one. */
int generate_operand(struct lua_generator *generator, const struct lua_expression *node);
/* Computes a list into new registers, cut or padded to `wanted` values. */
void generate_adjusted(struct lua_generator *generator, const struct lua_expression *list, int wanted);
/* Computes a list into new registers, and returns whether it is open. */
bool generate_list(struct lua_generator *generator, const struct lua_expression *list);
/* Leaves `wanted` results in new registers; with LUA_ALL_RESULTS, an open list at the free register. */
void generate_call(struct lua_generator *generator, const struct lua_expression *call, enum lua_operation op,
                   int wanted);
/* Jumps if the expression's truth is `when`. */
void generate_branch(struct lua_generator *generator, const struct lua_expression *node, bool when,
                     lua_jumps *jumps);

/* Generates the whole of the generator's function. */
void generate_body(struct lua_generator *generator);
