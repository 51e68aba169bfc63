/* What a data command needs besides its value type: its keys, and a say in what replicas get.
 *
 * A command that reported a change with db_changed goes to the feed's sinks as it came, unless it called
 * `propagate`. A change that concerns no listener, such as an XACK, sets PROPAGATE_ALWAYS instead. */
#pragma once

#include "service/args.h"
#include "service/module.h"
#include "store/keyspace.h"

/* For a "debug|name" spec. */
enum { CMD_DEBUG = CMD_ADMIN | CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE | CMD_UNLISTED };

static inline struct db *call_db(const struct call *call)
{
    return &keyspace.dbs[call->client->db];
}

static inline struct key call_key(const struct call *call, size_t index)
{
    if (LIKELY(call->key_hashed && index == call->command->first_key))
        return (struct key){call->argv[index], call->key_hash};
    return key_of(call->argv[index]);
}

static inline unsigned call_read_flags(const struct call *call)
{
    return call->client->flags & CLIENT_NO_TOUCH ? READ_NO_TOUCH : 0;
}

static inline bool key_has_type(struct call *call, const struct record *record, enum value_type type)
{
    return LIKELY(!record || type == TYPE_ANY || record->type == type) || reply_wrong_type(call);
}

/* These look up the key in an argument. A missing key gives a NULL record. One of another type gets the
 * WRONGTYPE error, and they return false. */
static inline bool key_read(struct call *call, size_t index, enum value_type type,
                            const struct record **record)
{
    *record = db_read(call_db(call), call_key(call, index), call_read_flags(call));
    return key_has_type(call, *record, type);
}

static inline bool key_write(struct call *call, size_t index, enum value_type type, struct open_key *key)
{
    db_open_as(call_db(call), call_key(call, index), call_read_flags(call), key);
    return key_has_type(call, key->record, type);
}

/* key_write for a command that also counts as a read: a hit or a miss. */
static inline bool key_read_to_write(struct call *call, size_t index, enum value_type type,
                                     struct open_key *key)
{
    db_open_as(call_db(call), call_key(call, index), call_read_flags(call), key);
    db_count_read(key);
    return key_has_type(call, key->record, type);
}

/* Sends this to the sinks in place of the request. May be called several times. See ARGV. */
static inline void propagate(struct call *call, size_t argc, const struct slice *argv)
{
    call->propagation = PROPAGATE_NEVER;
    if (feed_wants_effects())
        feed_effect((int)call->client->db, argc, argv);
}

/* Deletes a key that exists, which the sinks get as a DEL. */
void key_delete(struct call *call, struct open_key *key);

/* Whether a string may have `offset + len` bytes; if not, writes the error. */
bool string_size_allowed(struct call *call, uint64_t offset, uint64_t len);

/* A database by its number; `problem` as in service/args.h. */
bool arg_db(struct call *call, size_t index, const char *problem, struct db **db);

/* Turns an inclusive range whose negative ends count from the end into a start and a count. */
struct index_range {
    size_t start, count;
};
struct index_range index_range_of(int64_t first, int64_t last, size_t length);
