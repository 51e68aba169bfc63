/* Setting a key's expiry from a command. */
#pragma once

#include "commands/kit.h"

/* Reads a time of at least `least` units, from now or since 1970, as Unix milliseconds. */
bool arg_expiry(struct call *call, size_t index, enum time_unit unit, bool relative, int64_t least,
                int64_t *expiry);

/* These change a key that exists, report it, and propagate it in a form that does not depend on the time. */
void key_expire_at(struct call *call, struct open_key *key, int64_t expiry);
/* Returns whether it had an expiry. */
bool key_persist(struct call *call, struct open_key *key);
