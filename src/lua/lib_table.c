#include "lua/library.h"
#include "lua/operators.h"
#include "lua/table.h"
#include "lua/text.h"

#include <inttypes.h>

static struct lua_table *writable_table(struct lua *lua, struct lua_args args)
{
    struct lua_table *table = lua_arg_table(lua, args, 1);
    lua_table_check_writable(lua, table);
    return table;
}

static lua_value table_insert(struct lua *lua, struct lua_args args)
{
    struct lua_table *table = writable_table(lua, args);
    if (args.count != 2 && args.count != 3)
        lua_fail(lua, "wrong number of arguments to 'insert'");
    int64_t end = (int64_t)lua_table_length(table) + 1;
    int64_t position = args.count == 3 ? lua_arg_integer(lua, args, 2) : end;
    if (position >= 1 && position < end) {
        lua_table_set_at(lua, table, end, lua_table_at(table, end - 1));
        end--;
        lua_charge_bytes(lua, (size_t)(end - position));
        /* Appending may have turned a sparse array into entries. */
        if (end <= table->element_count) {
            memmove(table->elements + position, table->elements + position - 1,
                    (size_t)(end - position) * sizeof(lua_value));
            end = position;
        }
    }
    for (; end > position; end--) {
        lua_charge(lua, 1);
        lua_table_set_at(lua, table, end, lua_table_at(table, end - 1));
    }
    lua_table_set_at(lua, table, position, args.values[args.count - 1]);
    return LUA_RESULTS;
}

static lua_value table_remove(struct lua *lua, struct lua_args args)
{
    struct lua_table *table = writable_table(lua, args);
    int64_t last = lua_table_length(table);
    int64_t position = lua_arg_integer_or(lua, args, 2, last);
    if (position < 1 || position > last)
        return LUA_RESULTS;
    lua_charge_bytes(lua, (size_t)(last - position));
    lua_value removed = table->elements[position - 1];
    memmove(table->elements + position - 1, table->elements + position,
            (size_t)(last - position) * sizeof(lua_value));
    table->elements[last - 1] = LUA_NIL;
    return removed;
}

static lua_value table_concat(struct lua *lua, struct lua_args args)
{
    struct slice separator = lua_is_nil(lua_arg(args, 2)) ? SLICE("") : lua_arg_bytes(lua, args, 2);
    struct lua_table *table = lua_arg_table(lua, args, 1);
    int64_t first = lua_arg_integer_or(lua, args, 3, 1);
    int64_t last = lua_arg_integer_or(lua, args, 4, lua_table_length(table));
    size_t begin = lua_text_begin(lua);
    for (int64_t i = first; i <= last; i++) {
        lua_value value = lua_table_at(table, i);
        if (!lua_is_text(value))
            lua_fail(lua, "invalid value (%s) at index %" PRId64 " in table for 'concat'",
                     lua_type_name(value), i);
        lua_charge(lua, 1);
        lua_text_add_value(lua, value);
        if (i < last)
            lua_text_add(lua, separator);
    }
    return lua_text_finish(lua, begin);
}

static bool precedes(struct lua *lua, lua_value order, lua_value a, lua_value b)
{
    return lua_is_nil(order) ? lua_less(lua, a, b)
                             : lua_is_truthy(lua_call(lua, order, (lua_value[]){a, b}, 2));
}

/* Leaves the sorted values in `to`, given two arrays with the same content. */
static void merge_sort(struct lua *lua, lua_value order, lua_value *to, lua_value *from, uint32_t count)
{
    if (count < 2)
        return;
    uint32_t middle = count / 2;
    merge_sort(lua, order, from, to, middle);
    merge_sort(lua, order, from + middle, to + middle, count - middle);
    lua_charge(lua, count);
    for (uint32_t i = 0, left = 0, right = middle; i < count; i++) {
        bool take_right = left == middle || (right < count && precedes(lua, order, from[right], from[left]));
        to[i] = from[take_right ? right++ : left++];
    }
}

/* Sorting a private copy is safe from an order function that is inconsistent or changes the table. */
static lua_value table_sort(struct lua *lua, struct lua_args args)
{
    struct lua_table *table = writable_table(lua, args);
    lua_value order = lua_is_nil(lua_arg(args, 2)) ? LUA_NIL : lua_arg_function(lua, args, 2);
    uint32_t count = lua_table_length(table);
    struct lua_table *work = lua_new_table(lua, (size_t)count * 2, 0);
    lua_table_set_elements(lua, work, 0, table->elements, count);
    lua_table_set_elements(lua, work, count, table->elements, count);
    lua_keep(lua, lua_from_table(work));
    merge_sort(lua, order, work->elements, work->elements + count, count);
    lua_table_set_elements(lua, table, 0, work->elements, count);
    lua_drop_kept(lua, 1);
    return LUA_RESULTS;
}

static lua_value table_maxn(struct lua *lua, struct lua_args args)
{
    const struct lua_table *table = lua_arg_table(lua, args, 1);
    double highest = 0;
    struct lua_entry entry;
    for (uint32_t cursor = 0; lua_table_next(table, &cursor, &entry); lua_charge(lua, 1))
        if (entry.key.number > highest)
            highest = entry.key.number;
    return lua_number(highest);
}

static lua_value table_getn(struct lua *lua, struct lua_args args)
{
    return lua_number(lua_table_length(lua_arg_table(lua, args, 1)));
}

static lua_value table_setn(struct lua *lua, struct lua_args args)
{
    lua_arg_table(lua, args, 1);
    lua_fail(lua, "'setn' is obsolete");
}

static lua_value table_foreach(struct lua *lua, struct lua_args args)
{
    const struct lua_table *table = lua_arg_table(lua, args, 1);
    lua_value visit = lua_arg_function(lua, args, 2);
    struct lua_entry entry;
    for (uint32_t cursor = 0; lua_table_next(table, &cursor, &entry);) {
        lua_value result = lua_call(lua, visit, (lua_value[]){entry.key, entry.value}, 2);
        if (!lua_is_nil(result))
            return result;
    }
    return LUA_RESULTS;
}

static lua_value table_foreachi(struct lua *lua, struct lua_args args)
{
    struct lua_table *table = lua_arg_table(lua, args, 1);
    lua_value visit = lua_arg_function(lua, args, 2);
    uint32_t count = lua_table_length(table);
    for (uint32_t i = 1; i <= count; i++) {
        lua_value result = lua_call(lua, visit, (lua_value[]){lua_number(i), lua_table_at(table, i)}, 2);
        if (!lua_is_nil(result))
            return result;
    }
    return LUA_RESULTS;
}

void lua_open_table(struct lua *lua)
{
    static const struct lua_export exports[] = {
        {"concat", table_concat}, {"foreach", table_foreach}, {"foreachi", table_foreachi},
        {"getn", table_getn},     {"insert", table_insert},   {"maxn", table_maxn},
        {"remove", table_remove}, {"setn", table_setn},       {"sort", table_sort},
    };
    lua_open_library(lua, "table", exports, COUNT_OF(exports));
}
