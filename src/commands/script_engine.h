/* A Lua interpreter as the server uses it. EVAL has one, and function libraries another. */
#pragma once

#include "lua/lua.h"

/* Keys that every run needs, made once. */
enum script_name {
    NAME_KEYS,
    NAME_ARGV,
    NAME_OK,
    NAME_ERR,
    NAME_ALREADY_COUNTED, /* marks an error that INFO errorstats has seen */
    NAME_DOUBLE,
    NAME_BIG_NUMBER,
    NAME_VERBATIM,
    NAME_FORMAT,
    NAME_STRING,
    NAME_MAP,
    NAME_SET,
    SCRIPT_NAME_COUNT,
};

/* Zero-initialised is closed. */
struct script_engine {
    struct lua *lua;
    lua_value names[SCRIPT_NAME_COUNT];
};

enum script_kind { SCRIPT_EVAL, SCRIPT_FUNCTION };

/* Its globals are still writable and lack `redis`: script_api_open completes them. */
void script_engine_open(struct script_engine *engine, void (*poll)(struct lua *lua));
void script_engine_close(struct script_engine *engine);
size_t script_engine_memory(const struct script_engine *engine);

/* Makes a table and all that it holds read-only, and reading a missing key of it an error. */
void script_seal(struct lua *lua, struct lua_table *table);
/* {field = value} and {err = code .. text} */
lua_value script_table_with(struct lua *lua, const char *field, lua_value value);
lua_value script_error_table(struct lua *lua, const char *code, struct slice text);
/* Throws {err = "ERR " .. problem}, as the functions of the `redis` table do. */
_Noreturn void script_refuse(struct lua *lua, const char *problem);
