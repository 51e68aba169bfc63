/* Frees large values on a background thread, as the lazyfree options say. */
#pragma once

#include "store/keyspace.h"

void lazy_free_record(struct record *record, enum removal why);
/* Takes the keys out of `db`, which the caller must then drop or db_init. */
void lazy_free_keys(struct db *db, enum flush_mode mode);
/* Objects that wait to be freed. */
size_t lazy_free_pending(void);
