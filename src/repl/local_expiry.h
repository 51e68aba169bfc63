/* Keys that clients write on a writable replica. The primary knows nothing of them and will send no DEL, so
 * the replica removes them, or their fields, itself when they expire. */
#pragma once

#include "base/core.h"

/* Whether this node is a writable replica. Keys noted earlier are looked after while it is a replica. */
void local_expiry_enable(bool enabled);
void local_expiry_forget_all(void);
