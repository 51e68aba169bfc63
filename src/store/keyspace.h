/* A keyspace is the numbered databases. One is live; a load fills another and then swaps it in. */
#pragma once

#include "store/db.h"

struct keyspace {
    size_t count;
    struct db *dbs;
};

/* Its databases keep their addresses for the life of the process. */
extern struct keyspace keyspace;

enum flush_mode { FLUSH_DEFAULT, FLUSH_NOW, FLUSH_IN_BACKGROUND };

/* Empty, with the configured number of databases. */
struct keyspace keyspace_new(void);
void keyspace_free(struct keyspace *spare, enum flush_mode mode);
/* Exchanges the contents of the live keyspace and `spare`, and tells the feed's listeners. */
void keyspace_swap(struct keyspace *spare);
size_t keyspace_key_count(const struct keyspace *which);

/* Both tell the feed's listeners. */
void keyspace_flush_db(struct db *db, enum flush_mode mode);
void keyspace_swap_dbs(struct db *first, struct db *second);

/* While a snapshot child lives, the store avoids touching pages that it need not. */
void keyspace_set_shared_with_child(bool shared);
bool keyspace_is_shared_with_child(void);
