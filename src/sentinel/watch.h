/* Groups and their members: adding, finding, removing, and changing the primary. */
#pragma once

#include "sentinel/model.h"

extern const struct dict_type watch_dict_type;

/* Any bytes but control characters, up to WATCH_NAME_MAX_LEN. */
bool watch_name_is_valid(struct slice name);
struct watch *watch_find(struct sentinel *sentinel, struct slice name);
/* The name must be valid and unused. */
struct watch *watch_add(struct sentinel *sentinel, struct slice name, struct address primary, int64_t quorum);
void watch_remove(struct watch *watch);
/* Forgets replicas, peers and any failover. The epochs and the vote stay. */
void watch_reset(struct watch *watch);

/* Before the start: the primary is at this address instead. */
void watch_replace_primary(struct watch *watch, struct address address);

struct peer *watch_find_peer(const struct watch *watch, struct address address);
struct peer *watch_find_peer_by_id(const struct watch *watch, const struct hex_id *id);
/* These return NULL, with a line in the log, when the group is full or the host is a name that may not be
 * resolved. They announce nothing. */
struct node *watch_add_node(struct watch *watch, struct address address);
struct peer *watch_add_peer(struct watch *watch, struct address address, const struct hex_id *id);
/* Not the primary. A failover that depends on the node is given up. */
void watch_remove_node(struct node *node);
void watch_remove_peer(struct peer *peer);

/* Makes `primary`, which may be the present one, the group's primary under `epoch`, and tells everybody. */
void watch_configure(struct watch *watch, struct node *primary, int64_t epoch, bool as_leader);
void watch_raise_epoch(struct sentinel *sentinel, int64_t epoch);

/* More than half of the known sentinels, this one included. */
static inline size_t watch_majority(const struct watch *watch)
{
    return (watch->peer_count + 1) / 2 + 1;
}

static inline size_t watch_votes_needed(const struct watch *watch)
{
    return MAX(watch_majority(watch), (size_t)watch->settings.quorum);
}

/* The sentinels that are not down, this one included. */
size_t watch_usable_sentinels(const struct watch *watch);
