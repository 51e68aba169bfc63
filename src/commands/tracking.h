/* Client-side caching: tells clients when keys that they may have cached change.
 *
 * By default the server remembers which client read which key, until the key changes. In broadcast mode it
 * remembers only prefixes. Databases are not told apart. */
#pragma once

#include "base/words.h"
#include "service/client.h"

enum tracking_mode { TRACK_READS, TRACK_OPT_IN, TRACK_OPT_OUT, TRACK_BROADCAST };

/* In SLOT_TRACKING while the client has CLIENT_TRACKING. */
struct tracker {
    struct client *client;
    enum tracking_mode mode;
    uint64_t redirect; /* the client that gets the messages, or 0 */
    bool no_loop, redirect_broken;
    /* CLIENT CACHING was given for the next command or transaction. */
    bool caching_given;
    struct words *prefixes;
    /* Private. */
    struct list_link link;
    struct buffer changed_keys;
    size_t changed_count;
};

/* The client's tracker, made if need be. It cannot enter or leave TRACK_BROADCAST afterwards. */
struct tracker *tracking_start(struct client *client, enum tracking_mode mode);
void tracking_stop(struct client *client);
