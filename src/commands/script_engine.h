/* A sandboxed Lua interpreter with the `redis` table. EVAL has one, and function libraries another. */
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

/* Does nothing if it is open. */
void script_engine_open(struct script_engine *engine, enum script_kind kind);
void script_engine_close(struct script_engine *engine);
size_t script_engine_memory(const struct script_engine *engine);

/* Makes a table and all that it holds read-only, and reading a missing key of it an error. */
void script_seal(struct lua *lua, struct lua_table *table);
/* Puts `log`, its levels and the version into a `redis` table: all that a library may use while it loads. */
void script_export_basics(struct lua *lua, struct lua_table *redis);

/* Throws {err = "ERR " .. problem}, as the functions of the `redis` table do. */
_Noreturn void script_refuse(struct lua *lua, const char *problem);
