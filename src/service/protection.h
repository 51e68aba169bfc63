/* Safe defaults: protected mode, and the switches for DEBUG and for options that choose files. */
#pragma once

#include "service/client.h"

/* `protected-mode`: whether a new connection may stay. */
bool protection_admits(const struct client *client);
/* `enable-protected-configs`. */
bool protection_allows_configs(const struct client *client);
