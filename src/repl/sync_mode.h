/* Synchronous mode on a primary: drives the commit rule with the replicas' confirmations, writes its records
 * into the stream, releases held replies, and keeps out writes that could not be confirmed. */
#pragma once

#include "service/roster.h"

/* The node is now a primary, with no replicas yet. With `announce` the era is written into the stream.
 * With `inherited` the data that it already has is shown only once replicas confirm it. */
void sync_mode_lead(bool announce, bool inherited);
/* The primary has been fenced. */
void sync_mode_suspend(void);
/* The node is now a replica. */
void sync_mode_follow(void);

/* `own_host` is this node's address on that replica's link. */
void sync_mode_confirm(const struct roster_member *replica, int64_t offset, const char *own_host);
void sync_mode_forget(uint64_t node);
