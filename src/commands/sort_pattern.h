/* The BY and GET patterns of SORT. "#" is the element itself. Otherwise the element replaces the first "*" to
 * name a string key or, if "->field" follows, a hash. */
#pragma once

#include "commands/kit.h"

/* Appends the value that the pattern finds for an element to `out`. Returns false if there is none.
 * The element must not point into `out`. */
bool sort_pattern_lookup(struct call *call, struct slice pattern, struct slice element, struct buffer *out);
