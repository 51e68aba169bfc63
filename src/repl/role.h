/* Whether this node is a primary or a replica, and all that changes with that. */
#pragma once

#include "repl/upstream.h"

bool role_is_replica(void);
/* The address that a replica follows. */
const struct upstream_target *role_primary(void);
/* Whether it is a replica of this address. */
bool role_follows(struct slice host, uint16_t port);

/* Fills in the address. Fails if the host is not a possible name. */
bool role_parse_target(struct slice host, int64_t port, struct upstream_target *target);
void role_follow(const struct upstream_target *target);
/* Becomes a primary without an election, as for REPLICAOF NO ONE. */
void role_lead_alone(void);
/* Becomes the primary that standing_promote has just made it. */
void role_lead_epoch(void);
/* Acts on a fence that standing_fence has just taken. */
void role_obey_fence(void);
