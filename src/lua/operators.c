#include "lua/operators.h"

#include "lua/error.h"
#include "lua/table.h"
#include "lua/text.h"

enum { LONGEST_HANDLER_CHAIN = 100 };

struct lua_table *lua_metatable(const struct lua *lua, lua_value value)
{
    if (lua_is_table(value))
        return lua_as_table(value)->metatable;
    return lua_is_string(value) ? lua->string_metatable : NULL;
}

lua_value lua_metamethod(const struct lua *lua, lua_value value, enum lua_event event)
{
    const struct lua_table *metatable = lua_metatable(lua, value);
    return metatable ? lua_table_lookup(metatable, lua->events[event]) : LUA_NIL;
}

static lua_value call_with_two(struct lua *lua, lua_value handler, lua_value a, lua_value b)
{
    return lua_call(lua, handler, (lua_value[]){a, b}, 2);
}

lua_value lua_index(struct lua *lua, const lua_value *object, lua_value key)
{
    lua_value current = *object;
    for (int depth = 0; depth < LONGEST_HANDLER_CHAIN; depth++) {
        if (lua_is_table(current)) {
            lua_value value = lua_table_get(lua, lua_as_table(current), key);
            if (!lua_is_nil(value))
                return value;
        }
        lua_value handler = lua_metamethod(lua, current, LUA_ON_INDEX);
        if (lua_is_nil(handler)) {
            if (!lua_is_table(current))
                lua_fail_operand(lua, "index", depth ? &current : object);
            return LUA_NIL;
        }
        if (lua_is_function(handler))
            return call_with_two(lua, handler, current, key);
        current = handler;
    }
    lua_fail_in_place(lua, "loop in gettable");
}

void lua_assign(struct lua *lua, const lua_value *object, lua_value key, lua_value value)
{
    lua_value current = *object;
    for (int depth = 0; depth < LONGEST_HANDLER_CHAIN; depth++) {
        lua_value handler = lua_metamethod(lua, current, LUA_ON_NEW_INDEX);
        if (lua_is_table(current)) {
            struct lua_table *table = lua_as_table(current);
            if (lua_is_nil(handler) || table->read_only || !lua_is_nil(lua_table_get(lua, table, key))) {
                lua_table_store(lua, table, key, value);
                return;
            }
        } else if (lua_is_nil(handler)) {
            lua_fail_operand(lua, "index", depth ? &current : object);
        }
        if (lua_is_function(handler)) {
            lua_call(lua, handler, (lua_value[]){current, key, value}, 3);
            return;
        }
        current = handler;
    }
    lua_fail_in_place(lua, "loop in settable");
}

static lua_value binary_handler(const struct lua *lua, lua_value a, lua_value b, enum lua_event event)
{
    lua_value handler = lua_metamethod(lua, a, event);
    return lua_is_nil(handler) ? lua_metamethod(lua, b, event) : handler;
}

static double compute(enum lua_event event, double a, double b)
{
    switch (event) {
    case LUA_ON_ADD:
        return a + b;
    case LUA_ON_SUBTRACT:
        return a - b;
    case LUA_ON_MULTIPLY:
        return a * b;
    case LUA_ON_DIVIDE:
        return a / b;
    case LUA_ON_MODULO:
        return lua_modulo(a, b);
    case LUA_ON_POWER:
        return pow(a, b);
    default:
        return -a;
    }
}

lua_value lua_arithmetic(struct lua *lua, enum lua_event event, const lua_value *a, const lua_value *b)
{
    double x;
    double y;
    bool first_is_number = lua_to_number(*a, &x);
    if (first_is_number && lua_to_number(*b, &y))
        return lua_number(compute(event, x, y));
    lua_value handler = binary_handler(lua, *a, *b, event);
    if (lua_is_nil(handler))
        lua_fail_operand(lua, "perform arithmetic on", first_is_number ? b : a);
    return call_with_two(lua, handler, *a, *b);
}

lua_value lua_length(struct lua *lua, const lua_value *operand)
{
    if (lua_is_table(*operand))
        return lua_number(lua_table_length(lua_as_table(*operand)));
    if (!lua_is_string(*operand))
        lua_fail_operand(lua, "get length of", operand);
    return lua_number(lua_as_string(*operand)->len);
}

/* Numbers are formatted into the shared text first, each after its length, so that the result can be
 * allocated at its final size and long strings are copied once. */
static lua_value join(struct lua *lua, const lua_value *parts, int count)
{
    size_t begin = lua_text_begin(lua);
    uint64_t total = 0;
    for (int i = 0; i < count; i++) {
        char room[LUA_NUMBER_TEXT_SIZE];
        struct slice text = lua_text_of(parts[i], room);
        total += text.len;
        if (lua_is_number(parts[i])) {
            lua_text_add_byte(lua, (char)text.len);
            lua_text_add(lua, text);
        }
    }
    struct lua_string *joined = lua_string_allocate(lua, (size_t)MIN(total, (uint64_t)LUA_MAX_STRING + 1));
    char *out = joined->data;
    size_t next_number = begin;
    for (int i = 0; i < count; i++) {
        struct slice text;
        if (lua_is_number(parts[i])) {
            text = (struct slice){lua->text.data + next_number + 1, (uint8_t)lua->text.data[next_number]};
            next_number += text.len + 1;
        } else {
            text = lua_bytes(parts[i]);
        }
        memcpy(out, text.data, text.len);
        out += text.len;
    }
    lua_text_drop(lua, begin);
    return lua_from_string(joined);
}

lua_value lua_concat(struct lua *lua, int first, int count)
{
    while (count > 1) {
        const lua_value *parts = lua->thread->frame->base + first;
        int run = 0;
        while (run < count && lua_is_text(parts[count - run - 1]))
            run++;
        lua_value joined;
        if (run >= 2) {
            joined = join(lua, parts + count - run, run);
            count -= run - 1;
        } else {
            const lua_value *pair = parts + count - 2;
            lua_value handler = binary_handler(lua, pair[0], pair[1], LUA_ON_CONCAT);
            if (lua_is_nil(handler))
                lua_fail_operand(lua, "concatenate", lua_is_text(pair[0]) ? pair + 1 : pair);
            joined = call_with_two(lua, handler, pair[0], pair[1]);
            count--;
        }
        lua->thread->frame->base[first + count - 1] = joined;
    }
    return lua->thread->frame->base[first];
}

/* Comparisons use a handler only if both operands have the same one. */
static lua_value shared_handler(const struct lua *lua, lua_value a, lua_value b, enum lua_event event)
{
    if (!lua_is_table(a) || !lua_is_table(b))
        return LUA_NIL;
    lua_value handler = lua_metamethod(lua, a, event);
    return lua_raw_equal(handler, lua_metamethod(lua, b, event)) ? handler : LUA_NIL;
}

bool lua_equal(struct lua *lua, lua_value a, lua_value b)
{
    if (lua_is_string(a))
        lua_charge_bytes(lua, lua_as_string(a)->len);
    if (lua_raw_equal(a, b))
        return true;
    lua_value handler = shared_handler(lua, a, b, LUA_ON_EQUAL);
    return !lua_is_nil(handler) && lua_is_truthy(call_with_two(lua, handler, a, b));
}

_Noreturn static void fail_comparison(struct lua *lua, lua_value a, lua_value b)
{
    if (strcmp(lua_type_name(a), lua_type_name(b)) == 0)
        lua_fail_in_place(lua, "attempt to compare two %s values", lua_type_name(a));
    lua_fail_in_place(lua, "attempt to compare %s with %s", lua_type_name(a), lua_type_name(b));
}

static int compare_strings(struct lua *lua, lua_value a, lua_value b)
{
    lua_charge_bytes(lua, lua_as_string(a)->len);
    return slice_compare(lua_bytes(a), lua_bytes(b));
}

bool lua_less(struct lua *lua, lua_value a, lua_value b)
{
    if (lua_is_number(a) && lua_is_number(b))
        return a.number < b.number;
    if (lua_is_string(a) && lua_is_string(b))
        return compare_strings(lua, a, b) < 0;
    lua_value handler = shared_handler(lua, a, b, LUA_ON_LESS);
    if (lua_is_nil(handler))
        fail_comparison(lua, a, b);
    return lua_is_truthy(call_with_two(lua, handler, a, b));
}

bool lua_at_most(struct lua *lua, lua_value a, lua_value b)
{
    if (lua_is_number(a) && lua_is_number(b))
        return a.number <= b.number;
    if (lua_is_string(a) && lua_is_string(b))
        return compare_strings(lua, a, b) <= 0;
    lua_value handler = shared_handler(lua, a, b, LUA_ON_AT_MOST);
    if (!lua_is_nil(handler))
        return lua_is_truthy(call_with_two(lua, handler, a, b));
    handler = shared_handler(lua, a, b, LUA_ON_LESS);
    if (lua_is_nil(handler))
        fail_comparison(lua, a, b);
    return !lua_is_truthy(call_with_two(lua, handler, b, a));
}
