/* The bytecode interpreter: one function, so that its state stays in processor registers. Each operation
 * handles its common case in place and leaves the rest to operators.c.
 *
 * Every value that is not a number is a NaN. So arithmetic computes first and checks only that the result is
 * no NaN, and a comparison checks only that its operands are ordered. */
#include "lua/error.h"
#include "lua/operators.h"
#include "lua/table.h"
#include "lua/thread.h"

/* Reads a constant string key, trying first the place where this instruction found it last. */
static inline struct lua_entry *find_field(const struct lua_table *table, lua_value key,
                                           struct lua_instruction *at)
{
    struct lua_entry *entry;
    if (LIKELY(at->x < table->entry_count && lua_same(table->entries[at->x].key, key))) {
        entry = &table->entries[at->x];
    } else {
        entry = lua_table_find(table, key);
        if (!entry)
            return NULL;
        at->x = (uint8_t)(entry - table->entries);
    }
    return lua_is_nil(entry->value) ? NULL : entry;
}

/* The slot of an element that is present, or NULL. */
static inline lua_value *find_element(lua_value object, uint32_t position)
{
    if (UNLIKELY(!lua_is_table(object)))
        return NULL;
    const struct lua_table *table = lua_as_table(object);
    return position < table->element_count && !lua_is_nil(table->elements[position])
               ? &table->elements[position]
               : NULL;
}

static inline bool store_element(lua_value object, uint32_t position, lua_value value)
{
    if (UNLIKELY(!lua_is_table(object)))
        return false;
    struct lua_table *table = lua_as_table(object);
    if (UNLIKELY(table->guarded))
        return false;
    if (position >= table->element_count) {
        if (position != table->element_count || position == table->element_capacity ||
            table->has_number_entries || lua_is_nil(value))
            return false;
        table->element_count++;
    }
    table->elements[position] = value;
    return true;
}

static lua_value new_cell(struct lua *lua, lua_value value)
{
    struct lua_cell *cell = lua_new_object(lua, LUA_KIND_CELL, sizeof *cell);
    cell->value = value;
    return lua_box(LUA_TAG_CELL, cell);
}

/* The closure is stored before it captures, so that a local function finds itself. */
static void make_closure(struct lua *lua, lua_value *base, const struct lua_instruction *at)
{
    const struct lua_closure *maker = lua_as_closure(base[-1]);
    struct lua_prototype *prototype = maker->prototype->inner[at->c];
    struct lua_closure *closure =
        lua_new_object(lua, LUA_KIND_CLOSURE, sizeof *closure + prototype->capture_count * sizeof(lua_value));
    closure->prototype = prototype;
    closure->globals = maker->globals;
    closure->capture_count = prototype->capture_count;
    base[at->a] = lua_box(LUA_TAG_CLOSURE, closure);
    for (size_t i = 0; i < closure->capture_count; i++) {
        struct lua_capture capture = prototype->captures[i];
        closure->captures[i] = capture.in_register ? base[capture.index] : maker->captures[capture.index];
    }
}

static const lua_value *varargs_of(const struct lua_frame *frame)
{
    return frame->base - 1 - frame->vararg_count;
}

static void copy_varargs(struct lua *lua, struct lua_thread *thread, const struct lua_instruction *at)
{
    const struct lua_frame *frame = thread->frame;
    int wanted = at->c == LUA_ALL_RESULTS ? frame->vararg_count : at->c;
    thread->top = frame->base + at->a;
    lua_thread_reserve(lua, thread, (size_t)wanted);
    for (int i = 0; i < wanted; i++)
        *thread->top++ = i < frame->vararg_count ? varargs_of(frame)[i] : LUA_NIL;
}

static lua_value vararg_table(struct lua *lua, const struct lua_frame *frame)
{
    struct lua_table *table = lua_new_table(lua, (size_t)frame->vararg_count, 1);
    lua_table_set_elements(lua, table, 0, varargs_of(frame), (uint32_t)frame->vararg_count);
    lua_table_set_field(lua, table, "n", lua_number(frame->vararg_count));
    return lua_from_table(table);
}

static void coerce_loop_bounds(struct lua *lua, lua_value *loop)
{
    static const char *const parts[] = {"initial value", "limit", "step"};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        double number;
        if (!lua_to_number(loop[i], &number))
            lua_fail_in_place(lua, "'for' %s must be a number", parts[i]);
        loop[i] = lua_number(number);
    }
}

static inline bool loop_continues(const lua_value *loop, double counter)
{
    return loop[2].number > 0 ? counter <= loop[1].number : counter >= loop[1].number;
}

enum iteration { ITERATION_CONTINUES, ITERATION_ENDS, ITERATION_NEEDS_CALL };

/* Does the work of next or of the iterator of ipairs without a call. */
static inline enum iteration iterate_in_place(const struct lua *lua, lua_value *loop, int variables)
{
    if (!lua_is_table(loop[1]))
        return ITERATION_NEEDS_CALL;
    const struct lua_table *table = lua_as_table(loop[1]);
    struct lua_entry entry;
    if (lua_same(loop[0], lua->ipairs_function)) {
        entry.key = lua_number(loop[2].number + 1);
        const lua_value *element = find_element(loop[1], lua_element_position(entry.key));
        if (!element)
            return ITERATION_NEEDS_CALL;
        entry.value = *element;
    } else if (lua_same(loop[0], lua->next_function) && (lua_is_nil(loop[2]) || !lua_is_nil(loop[3]))) {
        uint32_t cursor = lua_is_nil(loop[3]) ? 0 : (uint32_t)loop[3].number;
        if (!lua_table_next(table, &cursor, &entry))
            return ITERATION_ENDS;
        loop[3] = lua_number(cursor);
    } else {
        return ITERATION_NEEDS_CALL;
    }
    loop[2] = loop[4] = entry.key;
    loop[5] = entry.value;
    for (int i = 2; i < variables; i++)
        loop[4 + i] = LUA_NIL;
    return ITERATION_CONTINUES;
}

/* The callee and its arguments slide down over the running frame, whose place the new one takes. */
static void replace_frame(struct lua *lua, struct lua_thread *thread, const lua_value *function)
{
    struct lua_frame replaced = *thread->frame--;
    size_t count = (size_t)(thread->top - function);
    memmove(replaced.results, function, count * sizeof *function);
    thread->top = replaced.results + count;
    lua_begin_call(lua, replaced.results, replaced.wanted);
    thread->frame->returns_to_c = replaced.returns_to_c;
    thread->frame->tail_calls = replaced.tail_calls + (replaced.tail_calls < INT32_MAX);
}

#define A (base[at->a])
#define B (base[at->b])
#define C (base[at->c])
#define CLOSURE (lua_as_closure(base[-1]))

/* NOLINTBEGIN(bugprone-macro-parentheses): these take statements and labels */

#define DISPATCH() goto *handlers[at->op]
#define NEXT() \
    do { \
        at++; \
        DISPATCH(); \
    } while (0)
#define JUMP_IF(condition) \
    do { \
        if (condition) { \
            at += at->c; \
            NEXT(); \
        } \
        NEXT(); \
    } while (0)

/* Wraps what may raise an error, run other code or move the stack. */
#define SLOWLY(statement) \
    do { \
        thread->frame->next = at + 1; \
        thread->top = base + CLOSURE->prototype->register_count; \
        statement; \
        base = thread->frame->base; \
    } while (0)
#define SET_SLOWLY(expression) \
    do { \
        lua_value computed; \
        SLOWLY(computed = (expression)); \
        A = computed; \
    } while (0)
#define COLLECT_IF_DUE() \
    do { \
        if (UNLIKELY(lua_collection_is_due(lua))) \
            SLOWLY(lua_collect_and_check(lua)); \
    } while (0)
#define COUNT_STEP() \
    do { \
        if (UNLIKELY(--lua->steps_to_poll < 0)) { \
            thread->frame->next = at + 1; \
            lua_poll(lua); \
        } \
    } while (0)

#define ARITHMETIC_FORM(event, left, right, formula) \
    do { \
        double x = (left).number; \
        double y = (right).number; \
        double result = (formula); \
        if (LIKELY(!isnan(result))) \
            A = lua_number(result); \
        else \
            SET_SLOWLY(lua_arithmetic(lua, event, &(left), &(right))); \
        NEXT(); \
    } while (0)
#define ARITHMETIC(name, formula) \
    on_##name : ARITHMETIC_FORM(LUA_ON_##name, B, C, formula); \
    on_##name##_K : ARITHMETIC_FORM(LUA_ON_##name, B, constants[at->c], formula); \
    on_K_##name : ARITHMETIC_FORM(LUA_ON_##name, constants[at->c], B, formula)

#define COMPARISON(left, operator, right, in_full) \
    do { \
        bool outcome = (left).number operator(right).number; \
        if (UNLIKELY(isunordered((left).number, (right).number))) \
            SLOWLY(outcome = in_full(lua, left, right)); \
        JUMP_IF(outcome == at->x); \
    } while (0)

#define HANDLER_ADDRESS(name) &&on_##name,

/* NOLINTEND(bugprone-macro-parentheses) */

/* NOLINTNEXTLINE(readability-function-size,readability-function-cognitive-complexity) */
bool lua_execute(struct lua *lua)
{
    static const void *const handlers[] = {LUA_OPERATIONS(HANDLER_ADDRESS)};
    struct lua_thread *const thread = lua->thread;
    struct lua_instruction *at;
    lua_value *base;
    const lua_value *constants;
    lua_value *callee;
    int wanted;

resume_frame:
    at = thread->frame->next;
    base = thread->frame->base;
    constants = CLOSURE->prototype->constants;
    DISPATCH();

on_MOVE:
    A = B;
    NEXT();
on_CONSTANT:
    A = constants[at->c];
    NEXT();
on_MAKE_CELL:
    SET_SLOWLY(new_cell(lua, A));
    COLLECT_IF_DUE();
    NEXT();
on_GET_CELL:
    A = lua_as_cell(B)->value;
    NEXT();
on_SET_CELL:
    lua_as_cell(B)->value = A;
    NEXT();
on_GET_CAPTURED:
    A = CLOSURE->captures[at->b];
    NEXT();
on_GET_CAPTURED_CELL:
    A = lua_as_cell(CLOSURE->captures[at->b])->value;
    NEXT();
on_SET_CAPTURED_CELL:
    lua_as_cell(CLOSURE->captures[at->b])->value = A;
    NEXT();

on_GET_GLOBAL : {
    const struct lua_entry *entry = find_field(CLOSURE->globals, constants[at->c], at);
    if (LIKELY(entry))
        A = entry->value;
    else
        SET_SLOWLY(lua_index(lua, (lua_value[]){lua_from_table(CLOSURE->globals)}, constants[at->c]));
    NEXT();
}
on_SET_GLOBAL:
    SLOWLY(lua_assign(lua, (lua_value[]){lua_from_table(CLOSURE->globals)}, constants[at->c], A));
    COLLECT_IF_DUE();
    NEXT();
on_GET_METHOD:
    base[at->a + 1] = B;
on_GET_FIELD : {
    const struct lua_entry *entry =
        lua_is_table(B) ? find_field(lua_as_table(B), constants[at->c], at) : NULL;
    if (LIKELY(entry))
        A = entry->value;
    else
        SET_SLOWLY(lua_index(lua, &B, constants[at->c]));
    NEXT();
}
on_SET_FIELD : {
    struct lua_entry *entry = lua_is_table(B) ? find_field(lua_as_table(B), constants[at->c], at) : NULL;
    if (LIKELY(entry && !lua_as_table(B)->read_only)) {
        entry->value = A;
        NEXT();
    }
    SLOWLY(lua_assign(lua, &B, constants[at->c], A));
    COLLECT_IF_DUE();
    NEXT();
}
on_GET_ELEMENT : {
    const lua_value *element = find_element(B, (uint32_t)at->c - 1);
    if (LIKELY(element))
        A = *element;
    else
        SET_SLOWLY(lua_index(lua, &B, lua_number(at->c)));
    NEXT();
}
on_GET_INDEX : {
    const lua_value *element = find_element(B, lua_element_position(C));
    if (LIKELY(element))
        A = *element;
    else
        SET_SLOWLY(lua_index(lua, &B, C));
    NEXT();
}
on_SET_INDEX:
    if (LIKELY(store_element(B, lua_element_position(C), A)))
        NEXT();
    SLOWLY(lua_assign(lua, &B, C, A));
    COLLECT_IF_DUE();
    NEXT();
on_NEW_TABLE:
    SET_SLOWLY(lua_from_table(lua_new_table(lua, (size_t)at->c, at->b)));
    COLLECT_IF_DUE();
    NEXT();
on_SET_ELEMENTS : {
    uint32_t count = at->x ? (uint32_t)(thread->top - &A - 1) : at->b;
    SLOWLY(lua_table_set_elements(lua, lua_as_table(A), (uint32_t)at->c, &A + 1, count));
    COLLECT_IF_DUE();
    NEXT();
}

    ARITHMETIC(ADD, x + y);
    ARITHMETIC(SUBTRACT, x - y);
    ARITHMETIC(MULTIPLY, x * y);
    ARITHMETIC(DIVIDE, x / y);
    ARITHMETIC(MODULO, lua_modulo(x, y));
    /* pow can turn a NaN into 1. */
    ARITHMETIC(POWER, isunordered(x, y) ? (double)NAN : pow(x, y));
on_NEGATE:
    if (LIKELY(lua_is_number(B)))
        A = lua_number(-B.number);
    else
        SET_SLOWLY(lua_arithmetic(lua, LUA_ON_NEGATE, &B, &B));
    NEXT();
on_NOT:
    A = lua_boolean(!lua_is_truthy(B));
    NEXT();
on_LENGTH:
    thread->frame->next = at + 1;
    A = lua_length(lua, &B);
    NEXT();
on_CONCAT:
    SET_SLOWLY(lua_concat(lua, at->b, at->c));
    COLLECT_IF_DUE();
    NEXT();

on_LOOP:
    COUNT_STEP();
on_JUMP:
    at += at->c;
    NEXT();
on_IF_TRUTHY:
    JUMP_IF(lua_is_truthy(A) == at->x);
on_IF_EQUAL : {
    bool outcome = A.number == B.number;
    if (!lua_is_number(A))
        SLOWLY(outcome = lua_equal(lua, A, B));
    JUMP_IF(outcome == at->x);
}
on_IF_EQUAL_K:
    JUMP_IF(lua_raw_equal(constants[at->b], A) == at->x);
on_IF_LESS:
    COMPARISON(A, <, B, lua_less);
on_IF_LESS_K:
    COMPARISON(A, <, constants[at->b], lua_less);
on_IF_GREATER_K:
    COMPARISON(constants[at->b], <, A, lua_less);
on_IF_AT_MOST:
    COMPARISON(A, <=, B, lua_at_most);
on_IF_AT_MOST_K:
    COMPARISON(A, <=, constants[at->b], lua_at_most);
on_IF_AT_LEAST_K:
    COMPARISON(constants[at->b], <=, A, lua_at_most);

on_FOR_START : {
    lua_value *loop = &A;
    if (UNLIKELY(isnan(loop[0].number + loop[1].number + loop[2].number)))
        SLOWLY(coerce_loop_bounds(lua, loop));
    loop[3] = loop[0];
    JUMP_IF(!loop_continues(loop, loop[0].number));
}
on_FOR_STEP : {
    COUNT_STEP();
    lua_value *loop = &A;
    double counter = loop[0].number + loop[2].number;
    loop[0] = loop[3] = lua_number(counter);
    JUMP_IF(LIKELY(loop_continues(loop, counter)));
}
on_ITERATE : {
    COUNT_STEP();
    enum iteration iteration = iterate_in_place(lua, &A, at->b);
    if (iteration != ITERATION_NEEDS_CALL) {
        at++;
        JUMP_IF(iteration == ITERATION_CONTINUES);
    }
    callee = &A + 4;
    memcpy(callee, &A, 3 * sizeof *callee);
    thread->top = callee + 3;
    wanted = at->b;
    goto call;
}
on_ITERATED:
    base[at->a + 2] = base[at->a + 4];
    JUMP_IF(!lua_is_nil(base[at->a + 2]));

on_CALL:
    callee = &A;
    wanted = at->c;
    if (LIKELY(!at->x))
        thread->top = callee + 1 + at->b;
call:
    thread->frame->next = at + 1;
    if (lua_has_tag(*callee, LUA_TAG_NATIVE)) {
        if (UNLIKELY(lua_call_native(lua, callee, wanted) == LUA_CALL_SUSPENDED))
            return false;
        base = thread->frame->base;
        NEXT();
    }
    COUNT_STEP();
    if (LIKELY(lua_has_tag(*callee, LUA_TAG_CLOSURE))) {
        const struct lua_prototype *prototype = lua_as_closure(*callee)->prototype;
        if (LIKELY(!prototype->is_vararg && thread->stack_end - callee > prototype->register_count &&
                   thread->frame + 1 < thread->frames_end)) {
            base = callee + 1;
            for (lua_value *missing = thread->top; missing < base + prototype->parameter_count; missing++)
                *missing = LUA_NIL;
            at = prototype->code;
            constants = prototype->constants;
            *++thread->frame =
                (struct lua_frame){.base = base, .results = callee, .next = at, .wanted = wanted};
            DISPATCH();
        }
    }
    if (lua_begin_call(lua, callee, wanted) == LUA_CALL_SUSPENDED)
        return false;
    goto resume_frame;
on_TAIL_CALL:
    COUNT_STEP();
    callee = &A;
    if (!at->x)
        thread->top = callee + 1 + at->b;
    thread->frame->next = at + 1;
    if (UNLIKELY(!lua_is_function(*callee)))
        callee = lua_insert_call_handler(lua, callee);
    if (lua_has_tag(*callee, LUA_TAG_NATIVE)) {
        wanted = LUA_ALL_RESULTS;
        goto call;
    }
    replace_frame(lua, thread, callee);
    goto resume_frame;
on_RETURN_ONE:
    if (LIKELY(thread->frame->wanted == 1 && !thread->frame->returns_to_c)) {
        *(thread->frame--)->results = A;
        goto resume_frame;
    }
on_RETURN:
    lua_thread_return(thread, &A, at->x ? (int)(thread->top - &A) : at->b);
    if (thread->frame[1].returns_to_c)
        return true;
    goto resume_frame;

on_VARARGS:
    SLOWLY(copy_varargs(lua, thread, at));
    NEXT();
on_VARARG_TABLE:
    SET_SLOWLY(vararg_table(lua, thread->frame));
    COLLECT_IF_DUE();
    NEXT();
on_CLOSURE:
    SLOWLY(make_closure(lua, base, at));
    COLLECT_IF_DUE();
    NEXT();
}
