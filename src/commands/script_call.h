/* The commands that a running script sends: redis.call, redis.pcall and redis.acl_check_cmd.
 *
 * They run for an internal client, with CALL_IN_SCRIPT and the script's own call as `parent`. The guards for
 * stale data and ACLs judge each. Those that refuse writes are asked only until the first write, because a
 * script must not fail halfway for the server's reasons. GUARD_MEMORY must not evict for such a call. */
#pragma once

#include "lua/lua.h"

lua_native_fn script_call, script_pcall, script_acl_check;
