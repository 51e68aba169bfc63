/* What the files of list commands share. */
#pragma once

#include "service/call.h"
#include "store/list.h"

/* Writes `count` elements, which must exist, from an index towards one end, with no array around them. */
void reply_list_elements(struct call *call, const struct record *list, size_t index, size_t count,
                         enum list_end towards);
