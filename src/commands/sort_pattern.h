/* The BY and GET patterns of SORT. "#" is the element itself. Otherwise the element replaces the first "*" to
 * name a string key or, if "->field" follows, a hash. */
#pragma once

#include "commands/kit.h"
#include "ds/element.h"

/* Finds the pattern's value for an element, if there is one. It points into the element or into the store,
 * where further lookups of this pattern leave it alone. `name` is room for building the key's name. */
bool sort_pattern_lookup(struct call *call, struct slice pattern, struct slice element, struct buffer *name,
                         struct element *value);
