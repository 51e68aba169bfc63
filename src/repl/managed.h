/* A node under Redoubt's sentinels: their connections, and the wait for their word after a restart. */
#pragma once

#include "service/client.h"

static inline bool managed_is_sentinel(const struct client *client)
{
    return client->slots[SLOT_PEER] != NULL;
}

void managed_add_sentinel(struct client *client);
/* Whether one of them is connected, or was lately. */
bool managed_is_watched(void);

/* Holds writes, if sentinels managed this node before it started, until managed_confirm_role or a timeout. */
void managed_await_confirmation(void);
void managed_confirm_role(void);
