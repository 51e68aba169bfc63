#include "commands/hash_fields.h"

#include "base/mem.h"

/* The words before the fields in the longest effect: HPEXPIREAT key time FIELDS numfields. */
enum { LONGEST_PREFIX = 5 };

bool arg_field_expiry(struct call *call, size_t index, struct time_form form, int64_t *expiry)
{
    int64_t given, base = form.absolute ? 0 : clock_unix_ms();
    if (!arg_int64(call, index, &given))
        return false;
    if (given < 0)
        return reply_error(call, "ERR invalid expire time, must be >= 0");
    if (given > (HASH_LATEST_EXPIRY - base) / form.unit)
        return reply_error(call, "ERR invalid expire time in '%s' command", call->command->spec.name);
    *expiry = MAX(base + given * form.unit, 1);
    return true;
}

bool arg_fields_clause(struct call *call, size_t index, const char *count_problem)
{
    if (index + 1 >= call->argc || !arg_is(call, index, "fields"))
        return reply_error(call, "ERR Mandatory argument FIELDS is missing or not at the right position");
    int64_t count;
    if (!arg_int64_in(call, index + 1, 1, INT64_MAX,
                      count_problem ? count_problem : "Number of fields must be a positive integer", &count))
        return false;
    return (uint64_t)count == call->argc - index - 2 ||
           reply_error(call, "ERR The `numfields` parameter must match the number of arguments");
}

struct field_change field_change_deleting(struct call *call, struct open_key *key)
{
    return (struct field_change){.call = call, .key = key, .kind = FIELDS_DELETE};
}

struct field_change field_change_expiring(struct call *call, struct open_key *key, int64_t expiry)
{
    if (expiry != NO_EXPIRY && expiry_is_immediate(expiry))
        return field_change_deleting(call, key);
    return (struct field_change){.call = call,
                                 .key = key,
                                 .kind = expiry == NO_EXPIRY ? FIELDS_PERSIST : FIELDS_EXPIRE,
                                 .expiry = expiry};
}

void field_change_apply(struct field_change *change, struct slice field)
{
    if (change->kind == FIELDS_DELETE)
        hash_delete(change->key->record, field);
    else
        hash_set_expiry(change->key->record, field, change->expiry);

    if (!change->argv)
        change->argv = mem_alloc((LONGEST_PREFIX + change->call->argc) * sizeof *change->argv);
    change->argv[LONGEST_PREFIX + change->changed++] = field;
}

static void propagate_fields(const struct field_change *change, size_t prefix_count,
                             const struct slice *prefix)
{
    struct slice *argv = change->argv + LONGEST_PREFIX - prefix_count;
    memcpy(argv, prefix, prefix_count * sizeof *argv);
    propagate(change->call, prefix_count + change->changed, argv);
}

void field_change_finish(struct field_change *change)
{
    if (change->changed == 0)
        return;
    struct slice key = change->key->key.name, count = NUMBER_SLICE((int64_t)change->changed);
    switch (change->kind) {
    case FIELDS_DELETE:
        propagate_fields(change, ARGV(SLICE("HDEL"), key));
        db_shrank(change->key, EVENT_HASH, "hdel");
        break;
    case FIELDS_EXPIRE:
        propagate_fields(
            change, ARGV(SLICE("HPEXPIREAT"), key, NUMBER_SLICE(change->expiry), SLICE("FIELDS"), count));
        db_track_parts(change->key);
        db_changed(change->key, EVENT_HASH, "hexpire");
        break;
    case FIELDS_PERSIST:
        propagate_fields(change, ARGV(SLICE("HPERSIST"), key, SLICE("FIELDS"), count));
        db_changed(change->key, EVENT_HASH, "hpersist");
        break;
    }
    mem_free(change->argv);
}
