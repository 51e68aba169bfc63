/* Edits one line on a terminal, with Emacs's keys. A long line scrolls sideways. */
#pragma once

#include "base/buffer.h"
#include "cli/catalog.h"
#include "cli/history.h"

/* Replaces `line` with what the user enters. False if the user wants to leave. */
bool editor_read_line(const char *prompt, const struct history *history, const struct catalog *catalog,
                      struct buffer *line);
