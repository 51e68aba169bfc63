#include "commands/kit.h"

#include "service/intake.h"

bool string_size_allowed(struct call *call, uint64_t offset, uint64_t len)
{
    uint64_t most = call->client->flags & CLIENT_REPLAYING ? UINT32_MAX : intake_longest_argument();
    return (offset <= most && len <= most - offset) ||
           reply_error(call, "ERR string exceeds maximum allowed size (proto-max-bulk-len)");
}

struct index_range index_range_of(int64_t first, int64_t last, size_t length)
{
    int64_t count = (int64_t)length;
    first = first < 0 ? MAX(first + count, 0) : first;
    last = last < 0 ? last + count : MIN(last, count - 1);
    return first > last ? (struct index_range){0, 0}
                        : (struct index_range){(size_t)first, (size_t)(last - first + 1)};
}

bool arg_db(struct call *call, size_t index, const char *problem, struct db **db)
{
    int64_t number;
    if (!arg_int64_in(call, index, INT32_MIN, INT32_MAX, problem, &number))
        return false;
    if (number < 0 || (size_t)number >= keyspace.count) {
        reply_error(call, "ERR DB index is out of range");
        return false;
    }
    *db = &keyspace.dbs[number];
    return true;
}

void key_delete(struct call *call, struct open_key *key)
{
    db_delete(key, REMOVAL_IMPLIED);
    db_changed(key, EVENT_GENERIC, "del");
    propagate(call, ARGV(SLICE("DEL"), key->key.name));
}
