/* The time during which stored data is read: clients get -LOADING, and the log and INFO show progress. */
#pragma once

#include "persist/rdb_read.h"

bool loading_is_active(void);
/* `total_bytes` is the size of all inputs. `progress` may be NULL; it is called whenever clients are served.
 */
void loading_begin(uint64_t total_bytes, void (*progress)(void));
void loading_end(void);
/* Serves clients while this input is read. Inputs are followed one after another. */
void loading_follow(struct input *input);
/* Applies `key-load-delay`. */
void loading_pace(const struct input *input);

/* Reads an RDB into an empty keyspace as the options say, and installs its function libraries. On success it
 * fills in `mark`, which must be empty; on failure the libraries are unchanged. */
bool loading_read_rdb(struct input *input, struct keyspace *into, enum expired_keys expired,
                      struct stream_mark *mark);
/* A whole load, from loading_begin to loading_end, that replaces the live data or changes nothing. */
bool loading_replace_data(struct input *input, enum expired_keys expired, void (*progress)(void),
                          struct stream_mark *mark);
