/* Setting an expiry from a command. */
#pragma once

#include "commands/kit.h"

/* Reads a time of at least `least` units, from now or since 1970, as Unix milliseconds. */
bool arg_expiry(struct call *call, size_t index, enum time_unit unit, bool relative, int64_t least,
                int64_t *expiry);

/* NX, XX, GT or LT as a bit of `conditions`; 0 for any other argument. No expiry counts as later than any. */
unsigned arg_expiry_condition(const struct call *call, size_t index);
bool expiry_conditions_hold(unsigned conditions, int64_t present, int64_t wanted);

/* These change a key that exists, report it, and propagate it in a form that does not depend on the time. */
void key_expire_at(struct call *call, struct open_key *key, int64_t expiry);
/* Returns whether it had an expiry. */
bool key_persist(struct call *call, struct open_key *key);
