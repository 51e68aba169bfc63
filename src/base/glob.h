/* Redis's glob patterns: *, ?, [a-z], [^a] and backslash escapes. No recursion, and no exponential time. */
#pragma once

#include "base/slice.h"

bool glob_match(struct slice pattern, struct slice text);
bool glob_match_any_case(struct slice pattern, struct slice text);
