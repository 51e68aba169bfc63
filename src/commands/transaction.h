/* MULTI and EXEC. Between the two a client has CLIENT_IN_MULTI, and a guard queues its commands. A command
 * that is refused on the way in dooms the transaction. The other guards judge EXEC by what it would run, and
 * only permissions are checked again for each command. */
#pragma once

#include "service/client.h"

/* The queued commands, or -1 outside a transaction. */
int64_t transaction_length(const struct client *client);
/* The bytes that they take. They count against client-query-buffer-limit. */
size_t transaction_memory(const struct client *client);
