/* A member as SENTINEL MASTER, REPLICAS and SENTINELS show it: a map with Redis's fields. */
#pragma once

#include "sentinel/model.h"
#include "service/call.h"

void describe_node(struct call *call, const struct node *node);
void describe_peer(struct call *call, const struct peer *peer);
