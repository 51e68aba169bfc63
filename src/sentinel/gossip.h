/* How sentinels find each other and agree on a configuration: hellos, which are pushed, and surveys, which
 * ask. The higher epoch always wins. */
#pragma once

#include "sentinel/model.h"

/* Sends the hellos that are due. */
void gossip_advance(struct watch *watch);
/* Returns whether the hello told anything new. */
bool gossip_on_hello(struct watch *watch, const struct hello *hello, const struct address *via);
/* `view` is NULL if the peer does not monitor the group. */
void gossip_on_view(struct peer *peer, uint64_t stamp, const struct view *view);

enum survey_outcome {
    SURVEY_PENDING,
    /* Enough sentinels to elect a leader know of no newer configuration. */
    SURVEY_CURRENT,
    /* The same, and the leader is still repointing the replicas. */
    SURVEY_REPOINTING,
    /* A peer has a newer configuration, or is making one. */
    SURVEY_OUTDATED,
    /* Too few have answered to tell. */
    SURVEY_ALONE,
};

/* Asks the peers for their views, once in this round, and sums up the answers so far. */
enum survey_outcome gossip_survey(struct watch *watch, struct round round);
