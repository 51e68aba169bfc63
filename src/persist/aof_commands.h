/* The live data as the commands that rebuild it: the base file under `aof-use-rdb-preamble no`. */
#pragma once

#include "persist/spool.h"

/* Ends with the mark, and flushes the spool. */
bool aof_write_commands(struct spool *spool);
