/* A server's reply as a tree. Attributes are left out. */
#pragma once

#include "resp/reply_parser.h"

struct answer {
    enum reply_type type;
    struct slice text; /* of a scalar */
    int64_t integer;
    size_t count; /* of children; a map has two for each pair */
    struct answer *at;
};

/* `bytes` is a reply that reply_scan found whole. The tree has its own copy. Free with mem_free. */
struct answer *answer_parse(struct slice bytes);

static inline bool answer_is_error(const struct answer *answer)
{
    return answer->type == REPLY_TYPE_ERROR;
}

/* Whether this is an error whose text starts with `prefix`. */
bool answer_is_error_of(const struct answer *answer, const char *prefix);

/* A field of a map, or of a flat list of names and values. A missing one is an empty null. */
const struct answer *answer_field(const struct answer *map, const char *name);
/* The same as a number, or `otherwise`. */
int64_t answer_number(const struct answer *map, const char *name, int64_t otherwise);
