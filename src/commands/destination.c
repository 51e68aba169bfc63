#include "commands/destination.h"

#include "store/value.h"

void store_result(struct call *call, size_t index, struct record *result, enum event_class kind,
                  const char *event)
{
    size_t length = value_ops_of(result)->length(result);
    reply_count(call, length);

    struct open_key key;
    key_write(call, index, TYPE_ANY, &key);
    if (length > 0) {
        db_put(&key, result);
        db_changed(&key, kind, event);
        return;
    }
    record_free(result);
    if (key.record) {
        db_delete(&key, REMOVAL_IMPLIED);
        db_changed(&key, EVENT_GENERIC, "del");
    }
}
