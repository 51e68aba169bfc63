/* Who waits for, or watches, which key: a queue of places for each key, in the order they joined. A queue
 * belongs to a database's number, not to its contents, and exists while it has a place. */
#pragma once

#include "base/list.h"
#include "store/db.h"

/* Zero-initialised is empty. */
struct key_queues {
    struct dict *by_db;
    size_t count;
};

struct key_queue {
    struct linked_list places;
    struct db *db;
    struct key key;
    char name[];
};

/* Its owner keeps it in place while it is in a queue. */
struct key_place {
    struct list_link link;
    struct key_queue *queue;
    void *owner;
};

static inline struct key_place *key_place_of(struct list_link *link)
{
    return link ? CONTAINER_OF(link, struct key_place, link) : NULL;
}

struct key_queue *key_queues_find(struct key_queues *queues, const struct db *db, struct key key);
/* Puts the place at the back of the key's queue. */
void key_queues_join(struct key_queues *queues, struct db *db, struct key key, struct key_place *place);
void key_queues_leave(struct key_queues *queues, struct key_place *place);
/* The visitor must not add a queue. */
void key_queues_visit(struct key_queues *queues, const struct db *db,
                      void (*visit)(struct key_queue *queue, void *context), void *context);
