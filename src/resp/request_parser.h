/* Parses requests, RESP arrays and inline lines, in place into slices of the input. */
#pragma once

#include "base/slice.h"

enum { REQUEST_MAX_LINE = 64 * 1024 };

struct request_limits {
    size_t most_arguments;
    size_t longest_argument;
    /* Adds the small limits of a connection that has not authenticated. */
    bool unauthenticated;
};

/* How much of an incomplete request was checked, so that it is not scanned again. Zero to start. */
struct request_progress {
    size_t checked;
    size_t arguments_left;
    /* The request is known to have at least this many bytes. */
    size_t least_size;
};

/* Holds the arguments of any number of requests. Zero-initialised is empty. */
struct argument_pool {
    struct slice *at; /* moves as the pool grows */
    size_t count, capacity;
    struct unquoted_line *unquoted;
};

struct parsed_request {
    size_t size;           /* bytes of input */
    size_t first_argument; /* in the pool */
    size_t argc;           /* 0 for an empty request, which is to be skipped */
    char problem[64];      /* for REQUEST_MALFORMED, the text after "Protocol error: " */
};

enum request_status { REQUEST_COMPLETE, REQUEST_INCOMPLETE, REQUEST_MALFORMED };

/* Parses the request that `input` starts with. After REQUEST_INCOMPLETE, call again with the same progress
 * and longer input, which may have moved. */
enum request_status request_parse(struct slice input, const struct request_limits *limits,
                                  struct request_progress *progress, struct argument_pool *pool,
                                  struct parsed_request *request);

/* Whether the bytes of a parsed request are exactly what resp_write_command would write. They are not for an
 * inline request, nor with other bytes in place of a line's end, which the parser lets pass as Redis does. */
bool request_is_canonical(struct slice bytes, size_t argc, const struct slice *argv);

/* Forgets all arguments, and keeps a moderate amount of space. */
void argument_pool_reset(struct argument_pool *pool);
void argument_pool_release(struct argument_pool *pool);
