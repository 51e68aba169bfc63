/* `redoubt-cli status`: draws a group. */
#pragma once

#include "cli/survey.h"

/* With --watch, it runs until a signal ends the program. */
enum health status_run(const struct options *options);
