/* Votes and candidacy. A sentinel gives one vote per epoch, and the vote counts once it is on disk. */
#pragma once

#include "sentinel/model.h"

/* Stands for election when the group needs a leader and it is this sentinel's turn. */
void election_consider_standing(struct watch *watch);
/* Counts the votes, in FAILOVER_ELECTION. */
void election_advance(struct watch *watch);

/* Answers a peer's REQUEST_OPINION. `watch` is NULL if no group has its primary at that address. */
void election_on_question(struct sentinel *sentinel, struct watch *watch, uint64_t asker,
                          const struct request *request);
/* Gives the answers that waited for this save. */
void election_on_saved(struct sentinel *sentinel, uint64_t version, bool succeeded);
