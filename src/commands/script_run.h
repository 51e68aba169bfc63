/* Running a script for a client: its limits, its frozen clock, and the BUSY state of one that takes long. */
#pragma once

#include "commands/script_engine.h"
#include "service/call.h"

/* The flags of every command that runs a script. */
enum { SCRIPT_RUNNER_FLAGS = CMD_NO_SCRIPT | CMD_STALE | CMD_SKIP_MONITOR | CMD_NO_MANDATORY_KEYS };

struct script_run {
    struct call *call;
    struct script_engine *engine;
    enum script_kind kind;
    struct slice name; /* the digest, or the function's name */
    unsigned flags;
    lua_value function;
    size_t key_count; /* the keys are the call's arguments from the fourth on */

    /* Set by script_run. */
    struct client *client; /* for whom the script's commands run */
    unsigned allowed_targets;
    int64_t started_ms;
    bool wrote;
    bool busy;
    bool killed;
};

/* Runs it and replies. */
void script_run(struct script_run *run);
/* NULL between scripts. */
struct script_run *script_running(void);

/* These work within lua-memory-limit. A library's code is run that way too, for at most `timeout_ms` unless
 * 0. */
bool script_compile(struct script_engine *engine, struct slice source, struct slice name, lua_value *result);
bool script_run_library_code(struct script_engine *engine, lua_value code, int64_t timeout_ms,
                             lua_value *error);

/* Checks the count of keys in the third argument against the rest. */
bool script_accept_key_count(struct call *call, int64_t key_count);
/* The error for a command that cannot be served while this kind of script runs. */
void script_reply_busy(struct call *call);
/* SCRIPT KILL and FUNCTION KILL. */
void script_kill(struct call *call, enum script_kind kind);
/* The interpreters' poll hook. */
void script_poll(struct lua *lua);
