/* WATCH. A change to a watched key sets CLIENT_WATCH_BROKEN. Expiry counts as a change at the moment it is
 * due, not when the key is removed. */
#pragma once

#include "service/client.h"

/* Whether a watched key has changed or expired since it was watched. */
bool watch_is_broken(const struct client *client);
void watch_forget(struct client *client);
