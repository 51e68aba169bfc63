/* The last step of the commands that store their result in a key. */
#pragma once

#include "commands/kit.h"

/* Takes over `result`, a record made for the key in argument `index`, puts it in place of whatever that
 * key holds, and replies with its length. An empty result deletes the key instead. */
void store_result(struct call *call, size_t index, struct record *result, enum event_class kind,
                  const char *event);
