/* The stream as a replica applies it. The link becomes a client whose commands get no replies; what it has
 * run goes into the journal, and is acknowledged. */
#pragma once

#include "base/slice.h"

struct applier_link {
    int fd;
    bool is_redoubt;
    /* The primary waits for confirmations. */
    bool is_synchronous;
    /* Bytes of the stream that were read already. */
    struct slice received;
    /* The link has failed. The handler calls applier_stop. */
    void (*lost)(const char *problem);
};

void applier_start(const struct applier_link *link);
/* Closes the link, if there is one. A transaction that has not all come is forgotten. */
void applier_stop(void);
/* Acknowledges at the end of this turn. */
void applier_request_ack(void);

int64_t applier_silence_ms(void);
int64_t applier_unapplied_bytes(void);
