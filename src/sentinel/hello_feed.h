/* A subscription to a node's hello channel, kept alive for as long as a link to the node is open. Groups on
 * the same node share one, since each subscriber hears the hellos of all. */
#pragma once

#include "sentinel/login.h"

struct hello_feed;

/* The host is numeric. */
struct hello_feed *hello_feed_join(struct sentinel *sentinel, struct address address,
                                   const struct login *login);
/* Accepts NULL. */
void hello_feed_leave(struct hello_feed *feed);
