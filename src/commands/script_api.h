/* The `redis` table that scripts and functions see. */
#pragma once

#include "commands/script_engine.h"

/* Opens the engine, unless it is open, with `redis` among its globals and all of them sealed. */
void script_api_open(struct script_engine *engine, enum script_kind kind);
/* Puts `log`, its levels and the version into a `redis` table: all that a library may use while it loads. */
void script_export_basics(struct lua *lua, struct lua_table *redis);
