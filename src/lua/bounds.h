/* What a script may not exceed. Passing a limit raises an ordinary Lua error. */
#pragma once

enum {
    LUA_MAX_CALL_DEPTH = 20000,
    /* Calls that pass through C: pcall, metamethods, callbacks and coroutines. */
    LUA_MAX_NESTED_RUNS = 200,
    /* Results of unpack, string.byte and the decoders. */
    LUA_MAX_RESULTS = 8000,
    LUA_MAX_STRING = 0x7FFFFFFF,
    LUA_MAX_TABLE_PART = 1 << 28,

    LUA_MAX_SYNTAX_NESTING = 200,
    /* A chain such as a+b+c or a.b.c is as deep as it is long. */
    LUA_MAX_EXPRESSION_DEPTH = 2000,
    LUA_MAX_LOCALS = 200,
    LUA_MAX_CAPTURED_VARIABLES = 250,
    LUA_MAX_REGISTERS = 250,

    LUA_MAX_PATTERN_CAPTURES = 32,
    /* Repetitions that a match could still go back to. */
    LUA_MAX_PATTERN_CHOICES = 200,
    /* One search may take this many steps, and LUA_PATTERN_STEPS_PER_BYTE more for each byte of subject. */
    LUA_MAX_PATTERN_STEPS = 200000000,
    LUA_PATTERN_STEPS_PER_BYTE = 64,

    LUA_DEFAULT_JSON_DEPTH = 1000,
    LUA_MAX_JSON_DEPTH = 4000,
    LUA_MAX_MSGPACK_DECODE_DEPTH = 1000,
    /* Deeper tables are packed as nil. */
    LUA_MAX_MSGPACK_ENCODE_DEPTH = 16,
};
