/* The text of a `state-config-file`: what a sentinel has learned, and what commands have changed since the
 * config file was read. docs/sentinel.md has the format.
 *
 * The config file stays the operator's. A change by command is kept only for as long as the config file says
 * what it said when the change was saved, so an edit of the file always takes effect. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "sentinel/model.h"

/* `configured` is a sentinel that has read the config file and nothing else. */
void saved_state_write(struct sentinel *sentinel, struct sentinel *configured, struct buffer *out);
/* Applies the file to a sentinel that has read the config file. A missing file is an empty one. */
bool saved_state_read(const char *path, struct sentinel *sentinel, struct sentinel *configured,
                      struct error *error);
