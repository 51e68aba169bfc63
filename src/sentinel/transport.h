/* The daemon's side of a link: looks up its name, connects, logs in, and translates to and from the wire. */
#pragma once

#include "sentinel/model.h"

/* ACTION_CONNECT, ACTION_CLOSE, ACTION_RELEASE and ACTION_SEND. */
void transport_connect(struct sentinel *sentinel, struct link *link);
void transport_close(struct link *link);
void transport_release(struct link *link);
void transport_send(struct link *link, const struct request *request);

/* The last INFO that came over the link. Its `data` is NULL if there was none. */
struct slice transport_last_info(const struct link *link);
