/* The dump: the RDB file named by `dbfilename`, and the save points that keep it fresh. Saves log how they
 * end. */
#pragma once

#include "persist/data_file.h"
#include "persist/mark.h"

/* Unix seconds of the last save, or of the start. */
int64_t dump_last_save(void);

/* Saves now, in this process, after ending any background save. */
bool dump_save(struct error *error);
bool dump_save_in_background(struct error *error);
/* The same, as soon as no child is running. */
void dump_schedule(void);
void dump_cancel_save(void);
/* For FLUSHALL: ends a background save and, if there are save points, saves before the reply leaves. */
void dump_follow_flush(void);

/* Fails if another server is using the dump. With save points, keeps others from it from now on. */
bool dump_claim(struct error *error);
void dump_release(void);

bool dump_exists(void);
/* Replaces the live data, or changes nothing. `mark` must be empty. */
bool dump_load(struct stream_mark *mark, struct error *error);
/* The data as it is now needs no saving. */
void dump_forget_changes(void);
/* Creates the file for a primary's snapshot, with the dump's permissions, and removes any that a server was
 * killed over. Returns its descriptor, or -1. */
int dump_create_incoming(struct path *path, struct error *error);
/* The live data was replaced by that of the fsynced RDB file `path`, which becomes the dump; or, for NULL, by
 * data that is in no file. */
void dump_adopt(const char *path, bool is_logging);
