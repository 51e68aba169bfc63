#include "commands/script_engine.h"

lua_value script_table_with(struct lua *lua, const char *field, lua_value value)
{
    struct lua_table *table = lua_new_table(lua, 0, 1);
    lua_table_set_field(lua, table, field, value);
    return lua_from_table(table);
}

lua_value script_error_table(struct lua *lua, const char *code, struct slice text)
{
    return script_table_with(lua, "err", lua_new_joined(lua, slice_of(code), text));
}

void script_refuse(struct lua *lua, const char *problem)
{
    lua_throw(lua, script_error_table(lua, "ERR ", slice_of(problem)));
}

static lua_value refuse_missing_global(struct lua *lua, struct lua_args args)
{
    char room[LUA_NUMBER_TEXT_SIZE];
    lua_value key = lua_arg(args, 2);
    struct slice name = lua_is_text(key) ? lua_text_of(key, room) : slice_of(lua_type_name(key));
    lua_fail(lua, "Script attempted to access nonexistent global variable '%.*s'",
             SLICE_FORMAT_MAX(name, 512));
}

void script_seal(struct lua *lua, struct lua_table *table)
{
    lua_value handler = lua_new_native(lua, refuse_missing_global, LUA_NIL);
    lua_table_set_metatable(table, lua_as_table(script_table_with(lua, "__index", handler)));
    lua_freeze(lua, table);
}

/* Scripts written before errors were tables expect pcall to give them a string. */
static lua_value error_as_text(struct lua *lua, lua_value error)
{
    lua_value text = lua_is_table(error) ? lua_table_field(lua, lua_as_table(error), "err") : LUA_NIL;
    return lua_is_text(text) ? text : error;
}

void script_engine_open(struct script_engine *engine, void (*poll)(struct lua *lua))
{
    static const char *const names[SCRIPT_NAME_COUNT] = {
        [NAME_KEYS] = "KEYS",
        [NAME_ARGV] = "ARGV",
        [NAME_OK] = "ok",
        [NAME_ERR] = "err",
        [NAME_ALREADY_COUNTED] = "ignore_error_stats_update",
        [NAME_DOUBLE] = "double",
        [NAME_BIG_NUMBER] = "big_number",
        [NAME_VERBATIM] = "verbatim_string",
        [NAME_FORMAT] = "format",
        [NAME_STRING] = "string",
        [NAME_MAP] = "map",
        [NAME_SET] = "set",
    };
    struct lua *lua = engine->lua = lua_create();
    for (size_t i = 0; i < SCRIPT_NAME_COUNT; i++) {
        engine->names[i] = lua_new_key(lua, slice_of(names[i]));
        lua_pin(lua, engine->names[i]);
    }
    lua_set_hooks(lua, (struct lua_hooks){.poll = poll, .caught = error_as_text});
}

void script_engine_close(struct script_engine *engine)
{
    if (engine->lua)
        lua_destroy(engine->lua);
    engine->lua = NULL;
}

size_t script_engine_memory(const struct script_engine *engine)
{
    return engine->lua ? lua_memory_used(engine->lua) : 0;
}
