/* Who is down: subjectively, by what this sentinel sees, and objectively, by a quorum. */
#pragma once

#include "sentinel/model.h"

/* Keeps every member connected and pinged, and updates `is_silent` and `is_down`. */
void health_advance_members(struct watch *watch);
/* Asks the peers while the primary is down, and updates `is_objectively_down`. */
void health_advance_quorum(struct watch *watch);
/* Asks a peer whether the primary is down and, during our election, for its vote. */
void health_ask_peer(struct peer *peer);
void health_on_opinion(struct peer *peer, uint64_t stamp, const struct opinion *opinion);

bool peer_says_primary_is_down(const struct peer *peer);
/* Why a replica that answers is no use to clients or for promotion, or NULL. */
const char *health_replica_defect(const struct node *node);
