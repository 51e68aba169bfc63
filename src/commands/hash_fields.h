/* What the hash commands with a "FIELDS numfields field ..." clause share.
 *
 * Their effects reach the sinks as HSET, HDEL, HPEXPIREAT and HPERSIST of just the fields that changed. A
 * replica then judges no condition and no time, and may be a Redis 7.4. */
#pragma once

#include "commands/hashes.h"

/* How a time is given. */
struct time_form {
    enum time_unit unit;
    bool absolute;
};

/* These write the error and return false. */
bool arg_field_expiry(struct call *call, size_t index, struct time_form form, int64_t *expiry);
/* Checks that "FIELDS numfields" is at `index`, and that so many fields end the request. `count_problem`
 * replaces the usual error for a bad number, unless it is NULL. */
bool arg_fields_clause(struct call *call, size_t index, const char *count_problem);

/* One change that a command makes to several fields of an open hash. */
struct field_change {
    struct call *call;
    struct open_key *key;
    enum { FIELDS_DELETE, FIELDS_EXPIRE, FIELDS_PERSIST } kind;
    int64_t expiry;
    /* Private: the effect so far. */
    struct slice *argv;
    size_t changed;
};

struct field_change field_change_deleting(struct call *call, struct open_key *key);
/* Sets this expiry, or removes it for NO_EXPIRY. A time that has passed deletes the fields instead. */
struct field_change field_change_expiring(struct call *call, struct open_key *key, int64_t expiry);
/* The field must exist, and be one of the call's arguments. */
void field_change_apply(struct field_change *change, struct slice field);
/* Tells the feed, if any field changed, and deletes the hash if it is empty. */
void field_change_finish(struct field_change *change);
