#pragma once

#include "base/words.h"
#include "cli/options.h"

/* The command on the command line, after --eval, --quoted-input, -x and -X. Free with mem_free. */
struct words *arguments_to_command(const struct options *options, struct error *error);
