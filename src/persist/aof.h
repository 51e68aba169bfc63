/* The append-only file as a whole: switching it on and off, and rewriting it.
 *
 * A rewrite moves the appender to a new increment, has a child write a new base, and then lists just those
 * two. While the file is starting, the increment is not listed until the base is done. */
#pragma once

#include "base/error.h"
#include "persist/mark.h"

/* The steps of a start. The first loads the file if `appendonly` is on and there is one. The second comes
 * once the data is loaded, from wherever, and creates the file if need be. */
bool aof_load_at_start(bool *found, struct stream_mark *mark, struct error *error);
bool aof_begin_logging(struct error *error);

bool aof_rewrite_in_background(struct error *error);
/* The same, as soon as no child is running. */
void aof_schedule_rewrite(void);
/* The live data was replaced behind the feed's back: if the file is on, it starts afresh. */
void aof_restart(void);
/* Replaces the live data with the file's, or changes nothing. */
bool aof_reload(struct error *error);

/* For a shutdown: makes the file, which must be on, hold all the data and its mark. */
bool aof_make_durable(struct error *error);
/* Ends any rewrite and gives up the files. */
void aof_release(void);
