/* Sends the user's commands and prints what comes back. */
#pragma once

#include "cli/session.h"

/* Runs a command `repeat` times, or forever if that is negative. After a subscription or MONITOR it prints
 * until interrupted. False, with the cause printed, if the connection failed or, under -e, the command did.
 * A command that may have reached the server is never sent again. */
bool execute(struct session *session, const struct words *command, int64_t repeat);
