/* Failover in synchronous mode: gives the orders that the rule in fencing.h calls for. */
#pragma once

#include "base/error.h"
#include "sentinel/model.h"

bool synchronous_applies(const struct watch *watch);
/* Whether the group needs an election although its primary answers, confirmed by fresh reports. */
bool synchronous_is_leaderless(struct watch *watch);
/* The node that fencing would lead to, going by the latest reports; or NULL, and who is missing. */
struct node *synchronous_could_choose(const struct watch *watch, const struct plan *plan,
                                      struct error *reason);

/* Whether it would lead to one if the primary failed now. */
bool synchronous_could_do_without_primary(const struct watch *watch, struct error *reason);

/* Enters FAILOVER_FENCE, or gives up without fencing anybody if that could not succeed. */
void synchronous_begin(struct watch *watch);
void synchronous_fence(struct watch *watch);

uint64_t synchronous_leader_id(const struct watch *watch);
/* Whether the node reports that it is the primary of this epoch. */
bool synchronous_leads(const struct node *node, int64_t epoch);
/* Takes up a promotion whose leader has not announced it, and warns of peers that are not Redoubt's. */
void synchronous_observe(struct watch *watch);
