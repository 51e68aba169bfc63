/* Replies with what a compact encoding holds. */
#pragma once

#include "ds/element.h"
#include "service/reply.h"

/* Always a bulk string. */
static inline void reply_element(struct call *call, struct element element)
{
    if (element_is_integer(element))
        reply_bulk_integer(call, element.integer);
    else
        reply_bulk(call, (struct slice){element.data, element.len});
}
