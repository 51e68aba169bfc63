/* Commands from standard input, a line each. */
#pragma once

#include "cli/session.h"

/* On a terminal it prompts, and carries on after a failure. Otherwise a failure of `execute` ends the run,
 * and a line that cannot be read makes the result false. */
bool shell_run(struct session *session);
