/* The modes that move many keys. Each takes a connected session. */
#pragma once

#include "cli/session.h"

/* --scan */
bool bulk_scan(struct session *session, struct error *error);
/* --pipe. An error reply counts as a failure. */
bool bulk_pipe(struct session *session, struct error *error);
/* --rdb. The file appears only once it is whole. */
bool bulk_fetch_snapshot(struct session *session, struct error *error);
