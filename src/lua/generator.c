/* Assembling a prototype: instructions, jumps, constants and captures. Also the compiler's entry point. */
#include "lua/generator.h"

#include "lua/error.h"
#include "lua/heap.h"
#include "lua/lexer.h"

#include <math.h>

#define APPEND(generator, items, count, item) \
    ((items) = lua_arena_grow((generator)->arena, items, count, sizeof(__typeof__(*(items)))), \
     (items)[count] = (item))

void generator_fail(const struct lua_generator *generator, const char *message)
{
    lua_compile_error(generator->arena->lua, lua_bytes(lua_from_string(generator->draft.chunk)),
                      generator->line, message);
}

struct lua_instruction *generator_emit(struct lua_generator *generator, enum lua_operation op, int a, int b,
                                       int32_t c)
{
    struct lua_instruction instruction = {.op = (uint8_t)op, .a = (uint8_t)a, .b = (uint8_t)b, .c = c};
    APPEND(generator, generator->draft.code, generator->code_count, instruction);
    APPEND(generator, generator->draft.lines, generator->code_count, generator->line);
    return &generator->draft.code[generator->code_count++];
}

void generator_name(struct lua_generator *generator, int reg, enum lua_origin origin, struct lua_string *name)
{
    struct lua_operand_name note = {generator->code_count - 1, (uint8_t)reg, (uint8_t)origin, name};
    APPEND(generator, generator->draft.names, generator->draft.name_count, note);
    generator->draft.name_count++;
}

void generator_name_operand(struct lua_generator *generator, int reg, const struct lua_expression *source)
{
    if (source->kind == EXPRESSION_VARIABLE) {
        bool is_own = source->variable->owner == generator->function;
        generator_name(generator, reg, is_own ? LUA_FROM_LOCAL : LUA_FROM_UPVALUE, source->variable->name);
    } else if (source->kind == EXPRESSION_GLOBAL) {
        generator_name(generator, reg, LUA_FROM_GLOBAL, lua_as_string(source->value));
    } else if (source->kind == EXPRESSION_INDEX) {
        const struct lua_expression *key = source->right;
        generator_name(generator, reg, LUA_FROM_FIELD,
                       expression_is_string(key) ? lua_as_string(key->value) : NULL);
    }
}

void generator_add_jump(struct lua_generator *generator, lua_jumps *jumps)
{
    generator->draft.code[generator->code_count - 1].c = *jumps;
    *jumps = (lua_jumps)generator->code_count - 1;
}

void generator_jump(struct lua_generator *generator, lua_jumps *jumps)
{
    generator_emit(generator, OP_JUMP, 0, 0, 0);
    generator_add_jump(generator, jumps);
}

void generator_land(struct lua_generator *generator, lua_jumps jumps)
{
    while (jumps != NO_JUMPS) {
        struct lua_instruction *jump = &generator->draft.code[jumps];
        lua_jumps earlier = jump->c;
        jump->c = (int32_t)generator->code_count - jumps - 1;
        jumps = earlier;
    }
}

int32_t generator_distance_back(const struct lua_generator *generator, uint32_t target)
{
    return (int32_t)target - (int32_t)generator->code_count - 1;
}

int generator_reserve(struct lua_generator *generator, int count)
{
    int first = generator->free_register;
    if (count > LUA_MAX_REGISTERS - first)
        generator_fail(generator, "function or expression too complex");
    generator->free_register += count;
    generator->draft.register_count = (uint8_t)MAX(generator->draft.register_count, generator->free_register);
    return first;
}

int32_t generator_constant(struct lua_generator *generator, lua_value value)
{
    /* Nil cannot be a key, and -0 would be mistaken for 0. Two values that are never constants stand in. */
    lua_value key = value;
    if (lua_is_nil(value))
        key = LUA_NULL;
    else if (value.number == 0 && signbit(value.number))
        key = lua_from_table(generator->constant_positions);

    struct lua *lua = generator->arena->lua;
    lua_value position = lua_table_get(lua, generator->constant_positions, key);
    if (lua_is_nil(position)) {
        APPEND(generator, generator->draft.constants, generator->draft.constant_count, value);
        position = lua_number(generator->draft.constant_count++);
        lua_table_set(lua, generator->constant_positions, key, position);
    }
    return (int32_t)position.number;
}

void generator_load(struct lua_generator *generator, int target, lua_value value)
{
    generator_emit(generator, OP_CONSTANT, target, 0, generator_constant(generator, value));
}

int generator_capture(struct lua_generator *generator, const struct lua_variable *variable)
{
    int count = generator->draft.capture_count;
    for (int i = 0; i < count; i++)
        if (generator->captured[i] == variable)
            return i;
    if (count == LUA_MAX_CAPTURED_VARIABLES)
        generator_fail(generator, "function has too many upvalues");
    struct lua_capture capture = {.in_register = variable->owner == generator->outer->function};
    capture.index =
        capture.in_register ? variable->reg : (uint8_t)generator_capture(generator->outer, variable);
    APPEND(generator, generator->captured, (size_t)count, variable);
    APPEND(generator, generator->draft.captures, (size_t)count, capture);
    return generator->draft.capture_count++;
}

static size_t padded(size_t size)
{
    return (size + 7) & ~(size_t)7;
}

static void *place(char **room, const void *items, size_t size)
{
    void *start = *room;
    if (size)
        memcpy(start, items, size);
    *room += padded(size);
    return start;
}

static struct lua_prototype *finish(const struct lua_generator *generator)
{
    struct lua_prototype draft = generator->draft;
    size_t code = generator->code_count * sizeof *draft.code;
    size_t constants = draft.constant_count * sizeof *draft.constants;
    size_t inner = draft.inner_count * sizeof(struct lua_prototype *);
    size_t captures = draft.capture_count * sizeof *draft.captures;
    size_t names = draft.name_count * sizeof *draft.names;
    size_t lines = generator->code_count * sizeof *draft.lines;
    draft.size = padded(sizeof draft) + code + constants + padded(inner) + padded(captures) + padded(names) +
                 padded(lines);

    struct lua_prototype *prototype = lua_new_object(generator->arena->lua, LUA_KIND_PROTOTYPE, draft.size);
    char *room = (char *)prototype + padded(sizeof draft);
    draft.object = prototype->object;
    draft.code = place(&room, draft.code, code);
    draft.constants = place(&room, draft.constants, constants);
    draft.inner = place(&room, draft.inner, inner);
    draft.captures = place(&room, draft.captures, captures);
    draft.names = place(&room, draft.names, names);
    draft.lines = place(&room, draft.lines, lines);
    *prototype = draft;
    return prototype;
}

static struct lua_prototype *generate(struct lua_generator *generator)
{
    generator->constant_positions = lua_new_table(generator->arena->lua, 0, 0);
    generator->line = MAX(generator->function->line, 1);
    generate_body(generator);
    return finish(generator);
}

int32_t generator_inner(struct lua_generator *generator, const struct lua_function *function)
{
    struct lua_generator inner = {.arena = generator->arena,
                                  .outer = generator,
                                  .function = function,
                                  .draft.chunk = generator->draft.chunk,
                                  .depth = generator->depth};
    struct lua_prototype *prototype = generate(&inner);
    APPEND(generator, generator->draft.inner, generator->draft.inner_count, prototype);
    return (int32_t)generator->draft.inner_count++;
}

struct compilation {
    struct lua_arena arena;
    struct slice source;
    struct slice name;
    lua_value function;
};

static void compile(struct lua *lua, void *context)
{
    struct compilation *compilation = context;
    if (compilation->source.len > LUA_MAX_STRING)
        lua_fail_memory(lua);
    struct lua_generator generator = {
        .arena = &compilation->arena,
        .function = lua_parse(&compilation->arena, compilation->source, compilation->name),
        .draft.chunk = lua_as_string(lua_new_string(lua, compilation->name))};
    struct lua_prototype *prototype = generate(&generator);

    struct lua_closure *closure = lua_new_object(lua, LUA_KIND_CLOSURE, sizeof *closure);
    closure->prototype = prototype;
    closure->globals = lua_globals(lua);
    closure->capture_count = 0;
    compilation->function = lua_box(LUA_TAG_CLOSURE, closure);
}

bool lua_compile(struct lua *lua, struct slice source, struct slice name, lua_value *result)
{
    struct compilation compilation = {.arena = {.lua = lua}, .source = source, .name = name};
    bool compiled = lua_protect(lua, compile, &compilation);
    lua_arena_release(&compilation.arena);
    *result = compiled ? compilation.function : lua->error;
    return compiled;
}
