/* Replies that wait, in synchronous mode, until the stream is committed as far as what they show.
 *
 * Each write stamps its keys with the offset at which it ends. A reply waits for the stamps of the keys that
 * its command touched, so reads of other keys go on while a write is unconfirmed. Keys share a fixed number
 * of stamps by hash, which can only make a reply wait needlessly. */
#pragma once

#include "base/core.h"

/* Starts holding, or goes on. The data up to `inherited` counts as unconfirmed; -1 means none of it. */
void hold_start(int64_t inherited);
/* Stops holding. The waiting replies are sent or, if their fate is unknown, their connections closed. */
void hold_stop(bool release);
/* The stream is safe up to `offset`. */
void hold_release(int64_t offset);
/* Closes the connections whose oldest reply has waited this long. */
void hold_expire(int64_t timeout_ms);

size_t hold_client_count(void);
uint64_t hold_closed_count(void);
