/* Compiled functions. The machine has registers; below, a, b and c are registers and K[n] is a constant.
 * A jump adds c to the position of the next instruction.
 *
 * A closure copies the variables it captures. A variable that is both captured and assigned lives in a cell,
 * and the copies share that. "Open" value lists end where the preceding call or `...` left off. */
#pragma once

#include "lua/value.h"

/* The arithmetic operations come in threes: a = b op c, a = b op K[c], and a = K[c] op b. */
// clang-format off
#define LUA_OPERATIONS(X) \
    X(MOVE)              /* a = b */ \
    X(CONSTANT)          /* a = K[c] */ \
    X(MAKE_CELL)         /* a = a new cell that holds a */ \
    X(GET_CELL)          /* a = the content of b */ \
    X(SET_CELL)          /* the content of b = a */ \
    X(GET_CAPTURED)      /* a = capture b */ \
    X(GET_CAPTURED_CELL) /* a = the content of capture b */ \
    X(SET_CAPTURED_CELL) /* the content of capture b = a */ \
    X(GET_GLOBAL)        /* a = globals[K[c]]; x is where it was found last */ \
    X(SET_GLOBAL)        /* globals[K[c]] = a */ \
    X(GET_FIELD)         /* a = b[K[c]]; x is where it was found last */ \
    X(SET_FIELD)         /* b[K[c]] = a; x likewise */ \
    X(GET_METHOD)        /* a, a+1 = b[K[c]], b; x likewise */ \
    X(GET_ELEMENT)       /* a = b[the integer c] */ \
    X(GET_INDEX)         /* a = b[c] */ \
    X(SET_INDEX)         /* b[c] = a */ \
    X(NEW_TABLE)         /* a = a table with room for c elements and b fields */ \
    X(SET_ELEMENTS)      /* a[c+1], ... = the b registers after a, or an open list if x */ \
    X(ADD) X(ADD_K) X(K_ADD) \
    X(SUBTRACT) X(SUBTRACT_K) X(K_SUBTRACT) \
    X(MULTIPLY) X(MULTIPLY_K) X(K_MULTIPLY) \
    X(DIVIDE) X(DIVIDE_K) X(K_DIVIDE) \
    X(MODULO) X(MODULO_K) X(K_MODULO) \
    X(POWER) X(POWER_K) X(K_POWER) \
    X(NEGATE)            /* a = -b */ \
    X(NOT)               /* a = not b */ \
    X(LENGTH)            /* a = #b */ \
    X(CONCAT)            /* a = the c registers from b on, joined */ \
    X(JUMP) \
    X(LOOP)              /* a jump back, at which the script can be interrupted */ \
    X(IF_TRUTHY)         /* these jump if the outcome is x */ \
    X(IF_EQUAL)          /* a == b */ \
    X(IF_EQUAL_K)        /* a == K[b] */ \
    X(IF_LESS) \
    X(IF_LESS_K) \
    X(IF_GREATER_K) \
    X(IF_AT_MOST) \
    X(IF_AT_MOST_K) \
    X(IF_AT_LEAST_K) \
    X(FOR_START)         /* a is the counter, then limit, step and variable; jumps if done */ \
    X(FOR_STEP)          /* jumps unless done */ \
    X(ITERATE)           /* a is the iterator, then state, control, cursor and b variables; see ITERATED */ \
    X(ITERATED)          /* follows ITERATE, which skips it for next and ipairs; jumps unless done */ \
    X(CALL)              /* calls a with b arguments, or an open list if x, for c results, or all if -1 */ \
    X(TAIL_CALL)         /* the same; a RETURN follows, which only native functions reach */ \
    X(RETURN)            /* the b registers from a on, or an open list if x */ \
    X(RETURN_ONE)        /* a */ \
    X(VARARGS)           /* a, ... = c extra arguments, or all if -1 */ \
    X(VARARG_TABLE)      /* a = the extra arguments as the table `arg` */ \
    X(CLOSURE)           /* a = a closure of inner function c */
// clang-format on

enum lua_operation {
#define LUA_OPERATION_NAME(name) OP_##name,
    LUA_OPERATIONS(LUA_OPERATION_NAME)
#undef LUA_OPERATION_NAME
};

enum { LUA_ALL_RESULTS = -1 };

struct lua_instruction {
    uint8_t op, a, b, x;
    int32_t c;
};

enum lua_origin { LUA_FROM_LOCAL, LUA_FROM_UPVALUE, LUA_FROM_GLOBAL, LUA_FROM_FIELD, LUA_FROM_METHOD };

/* What the source calls an instruction's operand, for error messages. */
struct lua_operand_name {
    uint32_t position;
    uint8_t reg;
    uint8_t origin;
    struct lua_string *name;
};

/* Where a new closure finds a variable: in a register of the function that makes it, or among its captures.
 */
struct lua_capture {
    bool in_register;
    uint8_t index;
};

/* One allocation, with the arrays behind it. */
struct lua_prototype {
    struct lua_object object;
    struct lua_instruction *code;
    lua_value *constants;
    uint8_t parameter_count;
    uint8_t register_count;
    uint8_t capture_count;
    bool is_vararg;
    uint32_t constant_count;
    uint32_t inner_count;
    uint32_t name_count;
    struct lua_prototype **inner;
    struct lua_capture *captures;
    struct lua_operand_name *names;
    int32_t *lines;
    struct lua_string *chunk;
    size_t size;
};
