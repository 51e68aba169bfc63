/* Turns a command's syntax line into the tree of arguments that COMMAND DOCS gives.
 *
 * Upper-case words are tokens, [ ] is optional, < > groups, | separates choices, and "x [x ...]" repeats. */
#pragma once

#include "service/call.h"

/* Replies with an array of arguments. */
void reply_syntax_tree(struct call *call, const char *syntax);
