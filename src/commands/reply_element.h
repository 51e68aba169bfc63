/* Replies with what a compact encoding holds. */
#pragma once

#include "ds/listpack.h"
#include "service/reply.h"

/* Always a bulk string. */
static inline void reply_element(struct call *call, struct element element)
{
    if (element_is_integer(element))
        reply_bulk_integer(call, element.integer);
    else
        reply_bulk(call, (struct slice){element.data, element.len});
}

/* Writes up to `most` entries from position `*at` on, which moves past them, and returns how many there were.
 * Much quicker than reply_element for each. */
size_t reply_listpack_entries(struct call *call, const struct listpack *pack, size_t *at, size_t most);
