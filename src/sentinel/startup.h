/* The `sentinel` lines of the configuration. They are collected first and applied later, so that their order
 * does not matter. */
#pragma once

#include "config/option.h"
#include "sentinel/model.h"

bool startup_take_directive(const struct option_input *input, struct error *error);
/* Applies them to a new sentinel. An error names the file and the line. */
bool startup_configure(struct sentinel *sentinel, struct error *error);
/* Appends these `sentinel` lines in the order that the configuration had, new ones last, so that a rewrite
 * leaves each under its comment. */
void startup_arrange(struct slice text, struct buffer *out);
/* The value of `state-config-file`, or NULL. */
const char *startup_state_path(void);
