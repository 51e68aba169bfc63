#pragma once

#include "cli/remote.h"

/* Reads redis://[[user:]password@]host[:port][/db], and sets only what it names. The credentials are decoded
 * in place and point into `uri`. */
bool uri_parse(char *uri, struct place *place, struct credentials *login, int64_t *db, struct error *error);
