/* Reads requests and runs them. The requests that wait in one turn, of all clients, are parsed into batches
 * first, so that their keys can be prefetched together. */
#pragma once

#include "service/client.h"

/* proto-max-bulk-len, which also limits a string value. */
size_t intake_longest_argument(void);

/* client-query-buffer-limit. */
size_t intake_input_limit(void);

/* For the service. */
void intake_schedule(struct client *client);
void intake_forget(struct client *client);
bool intake_has_work(void);
/* May be entered again from inside a command. */
void intake_run(void);
