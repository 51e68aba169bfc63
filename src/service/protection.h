/* Safe defaults: protected mode, and the switches for DEBUG and for options that choose files. */
#pragma once

#include "service/client.h"

/* `enable-protected-configs`. */
bool protection_allows_configs(const struct client *client);
