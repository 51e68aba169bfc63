/* The sentinel as a state machine: an event and the time go in, actions come out. It reads no clock, socket,
 * file or shared random source, so the daemon and the simulator drive the same code.
 *
 * `now` is a monotonic time in milliseconds. Actions reach the driver's `act` function during an input, and
 * are valid for that call only; `act` must not call back into the machine. After every input the driver
 * arranges for sentinel_on_timer at sentinel_deadline. */
#pragma once

#include "sentinel/action.h"

/* A sentinel to be configured, by directives.h or the functions below, and then started. */
struct sentinel *sentinel_new(void (*act)(void *context, const struct action *action), void *context,
                              uint64_t seed);
/* Emits nothing, so the driver first drops its own side of the links. */
void sentinel_free(struct sentinel *sentinel);
/* `fresh_id` is used unless the configuration gave one. */
void sentinel_start(struct sentinel *sentinel, int64_t now, uint16_t port, const struct hex_id *fresh_id);

int64_t sentinel_deadline(const struct sentinel *sentinel);
void sentinel_on_timer(struct sentinel *sentinel, int64_t now);

void sentinel_on_resolved(struct sentinel *sentinel, int64_t now, struct link *link, const char *ip);
void sentinel_on_link_up(struct sentinel *sentinel, int64_t now, struct link *link);
void sentinel_on_link_down(struct sentinel *sentinel, int64_t now, struct link *link);
/* The kind of request that the next reply on this link answers. False if none is awaited. */
bool sentinel_awaited_request(const struct link *link, enum request_kind *kind);
void sentinel_on_response(struct sentinel *sentinel, int64_t now, struct link *link,
                          const struct response *response);

/* `via` is the node on whose channel the hello was heard, or NULL if it was sent straight to us. */
void sentinel_on_hello(struct sentinel *sentinel, int64_t now, const struct hello *hello,
                       const struct address *via);
/* A REQUEST_OPINION from a peer. It gets one ACTION_ANSWER: at once, or when the vote has been saved. */
void sentinel_on_question(struct sentinel *sentinel, int64_t now, uint64_t asker,
                          const struct request *request);
/* The answer to a peer's REQUEST_VIEW. */
struct view sentinel_view(const struct watch *watch);

/* `version` is the sentinel's `state_version` when the state was written out. After a failure the driver
 * tries again by itself. */
void sentinel_on_saved(struct sentinel *sentinel, int64_t now, uint64_t version, bool succeeded);

/* An operator's changes, by watch.h, failover.h and directives.h, go between these two calls. So does a
 * reading that needs the present time. `watch` is the one that was changed, or NULL for any or none. */
void sentinel_begin_input(struct sentinel *sentinel, int64_t now);
void sentinel_end_input(struct sentinel *sentinel, struct watch *watch);
