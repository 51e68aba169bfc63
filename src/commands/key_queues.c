#include "commands/key_queues.h"

#include "base/mem.h"
#include "store/keyspace.h"

static struct slice queue_name(const void *entry)
{
    const struct key_queue *queue = entry;
    return queue->key.name;
}

static struct dict *dict_for(struct key_queues *queues, const struct db *db)
{
    static const struct dict_type type = {.key = queue_name};
    if (!queues->by_db) {
        queues->by_db = mem_alloc(keyspace.count * sizeof *queues->by_db);
        for (size_t i = 0; i < keyspace.count; i++)
            queues->by_db[i] = (struct dict){.type = &type};
    }
    return &queues->by_db[db->index];
}

struct key_queue *key_queues_find(struct key_queues *queues, const struct db *db, struct key key)
{
    return dict_find(dict_for(queues, db), key.name, key.hash);
}

void key_queues_join(struct key_queues *queues, struct db *db, struct key key, struct key_place *place)
{
    struct key_queue *queue = key_queues_find(queues, db, key);
    if (!queue) {
        queue = mem_alloc(sizeof *queue + key.name.len);
        *queue = (struct key_queue){.db = db, .key = {{queue->name, key.name.len}, key.hash}};
        slice_copy(queue->name, key.name);
        dict_insert(dict_for(queues, db), queue, key.hash);
        queues->count++;
    }
    place->queue = queue;
    list_link_tail(&queue->places, &place->link);
}

void key_queues_leave(struct key_queues *queues, struct key_place *place)
{
    struct key_queue *queue = place->queue;
    list_unlink(&queue->places, &place->link);
    if (queue->places.length == 0) {
        dict_remove(dict_for(queues, queue->db), queue, queue->key.hash);
        mem_free(queue);
        queues->count--;
    }
}

void key_queues_visit(struct key_queues *queues, const struct db *db,
                      void (*visit)(struct key_queue *queue, void *context), void *context)
{
    struct dict_iterator iterator = dict_iterate(dict_for(queues, db));
    for (struct key_queue *queue; (queue = dict_next(&iterator));)
        visit(queue, context);
    dict_iterator_end(&iterator);
}
