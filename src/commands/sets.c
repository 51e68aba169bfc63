/* Commands on the members of one set, and SMOVE. */
#include "commands/sets.h"

#include "commands/picks.h"
#include "commands/reply_element.h"
#include "commands/scan.h"

static struct element member_argument(const struct call *call, size_t index)
{
    return element_of_text(call->argv[index]);
}

/* Creates the key if need be. Returns how many members were new. */
static size_t add_members(struct open_key *key, const struct slice *members, size_t count)
{
    if (!key->record)
        db_put(key, set_new_record(key->key.name, set_new(element_of_text(members[0]), count), NO_EXPIRY));

    struct set set = set_of(key->record);
    set_expect(&set, count);
    size_t added = 0;
    for (size_t i = 0; i < count; i++)
        added += set_add(&set, element_of_text(members[i]));
    set_update_record(key->record, set);
    if (added)
        db_changed(key, EVENT_SET, "sadd");
    return added;
}

static size_t remove_members(struct open_key *key, const struct slice *members, size_t count)
{
    if (!key->record)
        return 0;

    struct set set = set_of(key->record);
    size_t removed = 0;
    for (size_t i = 0; i < count; i++)
        removed += set_remove(&set, element_of_text(members[i]));
    set_update_record(key->record, set);
    if (removed)
        db_shrank(key, EVENT_SET, "srem");
    return removed;
}

static void sadd(struct call *call)
{
    struct open_key key;
    if (key_write(call, 1, TYPE_SET, &key))
        reply_count(call, add_members(&key, call->argv + 2, call->argc - 2));
}

static void srem(struct call *call)
{
    struct open_key key;
    if (key_write(call, 1, TYPE_SET, &key))
        reply_count(call, remove_members(&key, call->argv + 2, call->argc - 2));
}

static void smove(struct call *call)
{
    struct open_key source;
    if (!key_write(call, 1, TYPE_SET, &source))
        return;
    if (!source.record || slice_equal(call->argv[1], call->argv[2])) {
        reply_integer(call, set_contains(set_of(source.record), member_argument(call, 3)));
        return;
    }

    struct open_key destination;
    if (!key_write(call, 2, TYPE_SET, &destination))
        return;
    size_t moved = remove_members(&source, call->argv + 3, 1);
    if (moved)
        add_members(&destination, call->argv + 3, 1);
    reply_count(call, moved);
}

static void scard(struct call *call)
{
    const struct record *record;
    if (key_read(call, 1, TYPE_SET, &record))
        reply_count(call, set_count(set_of(record)));
}

static void sismember(struct call *call)
{
    const struct record *record;
    if (key_read(call, 1, TYPE_SET, &record))
        reply_integer(call, set_contains(set_of(record), member_argument(call, 2)));
}

static void smismember(struct call *call)
{
    const struct record *record;
    if (!key_read(call, 1, TYPE_SET, &record))
        return;
    reply_array(call, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++)
        reply_integer(call, set_contains(set_of(record), member_argument(call, i)));
}

enum { SREM_BATCH = 1024 };

/* Popped members on their way to the replicas as SREM. The bytes of all lie end to end in `members`. */
struct popping {
    struct call *call;
    struct buffer members;
    size_t argc;
    struct slice argv[2 + SREM_BATCH];
};

static void propagate_batch(struct popping *popping)
{
    const char *next = buffer_slice(&popping->members).data;
    for (size_t i = 2; i < popping->argc; i++) {
        popping->argv[i].data = next;
        next += popping->argv[i].len;
    }
    if (popping->argc > 2)
        propagate(popping->call, popping->argc, popping->argv);
    popping->argc = 2;
    popping->members.len = 0;
}

static void on_popped(struct element member, void *context)
{
    struct popping *popping = context;
    reply_element(popping->call, member);
    if (!feed_wants_effects())
        return;
    struct slice text = ELEMENT_TEXT(member);
    buffer_append(&popping->members, text);
    popping->argv[popping->argc++].len = text.len;
    if (popping->argc == COUNT_OF(popping->argv))
        propagate_batch(popping);
}

static void pop_some(struct call *call, struct open_key *key, size_t count)
{
    struct popping popping;
    popping.call = call;
    popping.members = (struct buffer){0};
    popping.argc = 2;
    popping.argv[0] = SLICE("SREM");
    popping.argv[1] = key->key.name;
    call->propagation = PROPAGATE_NEVER;

    struct set set = set_of(key->record);
    set_pop(&set, count, rng_shared(), on_popped, &popping);
    set_update_record(key->record, set);
    propagate_batch(&popping);
    buffer_release(&popping.members);
    db_shrank(key, EVENT_SET, "spop");
}

void reply_members(struct call *call, struct set set)
{
    reply_set(call, set_count(set));
    struct set_iterator members = set_iterate(set);
    for (struct element member; set_next(&members, &member);)
        reply_element(call, member);
    set_iterator_end(&members);
}

static void pop_all(struct call *call, struct open_key *key)
{
    reply_members(call, set_of(key->record));
    db_announce(key, EVENT_SET, "spop");
    key_delete(call, key);
}

static void spop(struct call *call)
{
    if (call->argc > 3) {
        reply_syntax_error(call);
        return;
    }
    bool has_count = call->argc == 3;
    int64_t count = 1;
    struct open_key key;
    if ((has_count && !arg_count(call, 2, NULL, &count)) || !key_write(call, 1, TYPE_SET, &key))
        return;

    if (!has_count) {
        if (key.record)
            pop_some(call, &key, 1);
        else
            reply_null(call);
    } else if (!key.record || count == 0) {
        reply_set(call, 0);
    } else if ((uint64_t)count >= set_count(set_of(key.record))) {
        pop_all(call, &key);
    } else {
        reply_set(call, (size_t)count);
        pop_some(call, &key, (size_t)count);
    }
}

static void smembers(struct call *call)
{
    const struct record *record;
    if (key_read(call, 1, TYPE_SET, &record))
        reply_members(call, set_of(record));
}

static bool reply_pick(struct element member, void *context)
{
    struct picks *picks = context;
    if (!picks_next(picks))
        return false;
    reply_element(picks->call, member);
    return true;
}

static void srandmember(struct call *call)
{
    struct picks picks;
    const struct record *record;
    if (picks_parse(call, NULL, &picks) && key_read(call, 1, TYPE_SET, &record) &&
        picks_begin(&picks, set_count(set_of(record))))
        set_sample(set_of(record), picks.sample, reply_pick, &picks);
}

static void scan_member(struct scan *scan, struct slice member)
{
    if (scan_matches(scan, member)) {
        reply_bulk(scan->call, member);
        scan->written++;
    }
}

static void scan_entry(struct scan *scan, void *entry)
{
    scan_member(scan, set_entry_member(entry));
}

static void sscan(struct call *call)
{
    struct scan scan;
    const struct record *record;
    if (!scan_parse_cursor(call, 2, &scan) || !key_read(call, 1, TYPE_SET, &record) ||
        !scan_parse_for_value(&scan, record, 0))
        return;

    struct set set = set_of(record);
    scan_begin(&scan);
    if (set.encoding == SET_TABLE) {
        scan_dict(&scan, set.table, scan_entry);
    } else {
        struct set_iterator members = set_iterate(set);
        for (struct element member; set_next(&members, &member);)
            scan_member(&scan, ELEMENT_TEXT(member));
        set_iterator_end(&members);
    }
    scan_end(&scan);
}

// clang-format off
static const struct command_spec commands[] = {
    {"sadd", sadd, -3, CMD_WRITE | CMD_DENY_OOM | CMD_FAST, ACL_SET, {KEY_AT(1, KEY_RW | KEY_INSERT)},
     .syntax = "key member [member ...]", .summary = "Adds members to a set."},
    {"srem", srem, -3, CMD_WRITE | CMD_FAST, ACL_SET, {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key member [member ...]", .summary = "Removes members from a set."},
    {"smove", smove, 4, CMD_WRITE | CMD_FAST, ACL_SET, {KEY_AT(1, KEY_POPS), KEY_AT(2, KEY_RW | KEY_INSERT)},
     .syntax = "source destination member",
     .summary = "Takes a member out of one set and puts it in another."},
    {"scard", scard, 2, CMD_READONLY | CMD_FAST, ACL_SET, {KEY_AT(1, KEY_RO)},
     .syntax = "key", .summary = "Counts a set's members."},
    {"sismember", sismember, 3, CMD_READONLY | CMD_FAST, ACL_SET, {KEY_AT(1, KEY_RO)},
     .syntax = "key member", .summary = "Tells whether a set holds a member."},
    {"smismember", smismember, -3, CMD_READONLY | CMD_FAST, ACL_SET, {KEY_AT(1, KEY_READS)},
     .syntax = "key member [member ...]", .summary = "Tells, for each member, whether a set holds it."},
    {"smembers", smembers, 2, CMD_READONLY, ACL_SET, {KEY_AT(1, KEY_READS)},
     .syntax = "key", .summary = "Lists a set's members."},
    {"spop", spop, -2, CMD_WRITE | CMD_FAST, ACL_SET, {KEY_AT(1, KEY_POPS)},
     .syntax = "key [count]", .summary = "Takes random members out of a set."},
    {"srandmember", srandmember, -2, CMD_READONLY, ACL_SET, {KEY_AT(1, KEY_READS)},
     .syntax = "key [count]", .summary = "Picks random members of a set; a negative count allows repeats."},
    {"sscan", sscan, -3, CMD_READONLY, ACL_SET, {KEY_AT(1, KEY_READS)},
     .syntax = "key cursor [MATCH pattern] [COUNT count]",
     .summary = "Lists a set's members, a few at a time."},
    {0},
};
// clang-format on

MODULE(sets, .daemons = DAEMON_SERVER, .commands = commands)
