/* MIGRATE's connection to the target. It blocks, as MIGRATE is atomic, and is kept for ten idle seconds. */
#pragma once

#include "base/error.h"
#include "base/slice.h"

/* `timeout_ms` limits each wait from here on. */
bool migrate_link_open(const char *host, uint16_t port, int64_t timeout_ms, struct error *error);
/* After a failure of these two, the link is closed. */
bool migrate_link_send(struct slice bytes);
/* The next reply, which must be a status or an error, with its first byte; valid until the next call. */
bool migrate_link_receive(struct slice *line);
