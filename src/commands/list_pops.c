/* The commands that pop from lists or move between them, and their blocking forms. */
#include "commands/blocking.h"
#include "commands/lists.h"
#include "commands/multi_pop.h"

static struct slice end_word(enum list_end end)
{
    return end == END_HEAD ? SLICE("LEFT") : SLICE("RIGHT");
}

static struct slice pop_command(enum list_end end)
{
    return end == END_HEAD ? SLICE("LPOP") : SLICE("RPOP");
}

static const char *pop_event(enum list_end end)
{
    return end == END_HEAD ? "lpop" : "rpop";
}

static bool arg_end(struct call *call, size_t index, enum list_end *end)
{
    *end = arg_is(call, index, "left") ? END_HEAD : END_TAIL;
    return *end == END_HEAD || arg_is(call, index, "right") || reply_syntax_error(call);
}

static size_t index_of_end(const struct record *list, enum list_end end)
{
    return end == END_HEAD ? 0 : list_length(list) - 1;
}

/* Writes and removes `count` elements, which must exist. */
static void pop_elements(struct call *call, struct open_key *key, enum list_end end, size_t count)
{
    size_t index = index_of_end(key->record, end);
    reply_list_elements(call, key->record, index, count, end == END_HEAD ? END_TAIL : END_HEAD);
    list_delete(key->record, end == END_HEAD ? 0 : index + 1 - count, count);
    db_shrank(key, EVENT_LIST, pop_event(end));
}

/* Pops up to `most` elements into an array, and returns their number. */
static size_t pop_array(struct call *call, struct open_key *key, enum list_end end, int64_t most)
{
    size_t count = (size_t)MIN((uint64_t)most, list_length(key->record));
    reply_array(call, count);
    if (count)
        pop_elements(call, key, end, count);
    return count;
}

static void pop(struct call *call, enum list_end end)
{
    if (call->argc > 3) {
        reply_arity_error(call);
        return;
    }
    bool counted = call->argc == 3;
    int64_t most = 1;
    struct open_key key;
    if ((counted && !arg_count(call, 2, NULL, &most)) || !key_write(call, 1, TYPE_LIST, &key))
        return;
    if (!key.record)
        (counted ? reply_null_array : reply_null)(call);
    else if (counted)
        pop_array(call, &key, end, most);
    else
        pop_elements(call, &key, end, 1);
}

static void lpop(struct call *call)
{
    pop(call, END_HEAD);
}

static void rpop(struct call *call)
{
    pop(call, END_TAIL);
}

static void blocking_pop(struct call *call, enum list_end end)
{
    struct open_key key;
    if (!blocking_pop_open(call, TYPE_LIST, &key))
        return;
    reply_array(call, 2);
    reply_bulk(call, key.key.name);
    pop_elements(call, &key, end, 1);
    propagate(call, ARGV(pop_command(end), key.key.name));
}

static void blpop(struct call *call)
{
    blocking_pop(call, END_HEAD);
}

static void brpop(struct call *call)
{
    blocking_pop(call, END_TAIL);
}

static void pop_from_first(struct call *call)
{
    struct multi_pop request;
    if (!multi_pop_open(call, TYPE_LIST, "left", "right", &request))
        return;
    enum list_end end = request.from_high_end ? END_TAIL : END_HEAD;
    reply_array(call, 2);
    reply_bulk(call, request.key.key.name);
    int64_t count = (int64_t)pop_array(call, &request.key, end, request.count);
    propagate(call, ARGV(pop_command(end), request.key.key.name, NUMBER_SLICE(count)));
}

/* Removes the element at one end and returns a copy of it. */
static sds take_element(struct record *list, enum list_end end)
{
    size_t index = index_of_end(list, end);
    struct quicklist_iterator iterator = list_iterate(list, index, END_TAIL);
    struct element element;
    ASSERT(quicklist_next(&iterator, &element));
    sds copy = sds_new(ELEMENT_TEXT(element));
    quicklist_iterator_end(&iterator);
    list_delete(list, index, 1);
    return copy;
}

/* Moves an element from the open list to the one in argument 2. Returns false after an error. */
static bool move_element(struct call *call, struct open_key *source, enum list_end from, enum list_end to)
{
    struct open_key other;
    struct open_key *target = slice_equal(call->argv[1], call->argv[2]) ? source : &other;
    if (target != source && !key_write(call, 2, TYPE_LIST, target))
        return false;
    if (!target->record)
        db_put(target, list_new(target->key.name, NO_EXPIRY));

    sds element = take_element(source->record, from);
    struct slice value = sds_slice(element);
    list_push(target->record, to, &value, 1);
    reply_bulk(call, value);
    sds_free(element);
    db_changed(target, EVENT_LIST, to == END_HEAD ? "lpush" : "rpush");
    db_shrank(source, EVENT_LIST, pop_event(from));
    return true;
}

static void move(struct call *call, enum list_end from, enum list_end to)
{
    struct open_key source;
    if (!key_write(call, 1, TYPE_LIST, &source))
        return;
    if (source.record)
        move_element(call, &source, from, to);
    else
        reply_null(call);
}

static void lmove(struct call *call)
{
    enum list_end from, to;
    if (arg_end(call, 3, &from) && arg_end(call, 4, &to))
        move(call, from, to);
}

static void rpoplpush(struct call *call)
{
    move(call, END_TAIL, END_HEAD);
}

/* Returns whether an element moved. */
static bool move_or_block(struct call *call, enum list_end from, enum list_end to)
{
    struct key_wait wait = {.type = TYPE_LIST, .first_key = 1, .key_count = 1};
    struct open_key source;
    if (!arg_timeout(call, call->argc - 1, UNIT_SECONDS, &wait.timeout_ms) ||
        !key_write(call, 1, TYPE_LIST, &source))
        return false;
    if (source.record)
        return move_element(call, &source, from, to);
    if (call_may_block(call))
        block_on_keys(call, &wait);
    else
        reply_null(call);
    return false;
}

static void blmove(struct call *call)
{
    enum list_end from, to;
    if (arg_end(call, 3, &from) && arg_end(call, 4, &to) && move_or_block(call, from, to))
        propagate(call, ARGV(SLICE("LMOVE"), call->argv[1], call->argv[2], end_word(from), end_word(to)));
}

static void brpoplpush(struct call *call)
{
    if (move_or_block(call, END_TAIL, END_HEAD))
        propagate(call, ARGV(SLICE("RPOPLPUSH"), call->argv[1], call->argv[2]));
}

enum { MOVES = CMD_WRITE | CMD_DENY_OOM, KEY_RECEIVES = KEY_RW | KEY_INSERT };

// clang-format off
static const struct command_spec commands[] = {
    {"lpop", lpop, -2, CMD_WRITE | CMD_FAST, ACL_LIST, {KEY_AT(1, KEY_POPS)},
     .syntax = "key [count]", .summary = "Takes elements from the head of a list."},
    {"rpop", rpop, -2, CMD_WRITE | CMD_FAST, ACL_LIST, {KEY_AT(1, KEY_POPS)},
     .syntax = "key [count]", .summary = "Takes elements from the tail of a list."},
    {"blpop", blpop, -3, CMD_WRITE | CMD_BLOCKING, ACL_LIST, {KEYS_FROM(1, -2, 1, KEY_POPS)},
     .syntax = "key [key ...] timeout",
     .summary = "Takes the head of the first list that has one, or waits for one."},
    {"brpop", brpop, -3, CMD_WRITE | CMD_BLOCKING, ACL_LIST, {KEYS_FROM(1, -2, 1, KEY_POPS)},
     .syntax = "key [key ...] timeout",
     .summary = "Takes the tail of the first list that has one, or waits for one."},
    {"lmpop", pop_from_first, -4, CMD_WRITE, ACL_LIST, {KEYS_COUNTED_AT(1, KEY_POPS)},
     .syntax = "numkeys key [key ...] LEFT|RIGHT [COUNT count]",
     .summary = "Takes elements from the first list that has any."},
    {"blmpop", pop_from_first, -5, CMD_WRITE | CMD_BLOCKING, ACL_LIST, {KEYS_COUNTED_AT(2, KEY_POPS)},
     .syntax = "timeout numkeys key [key ...] LEFT|RIGHT [COUNT count]",
     .summary = "LMPOP that waits while all the lists are empty."},
    {"lmove", lmove, 5, MOVES, ACL_LIST, {KEY_AT(1, KEY_POPS), KEY_AT(2, KEY_RECEIVES)},
     .syntax = "source destination LEFT|RIGHT LEFT|RIGHT",
     .summary = "Moves an element from an end of one list to an end of another."},
    {"blmove", blmove, 6, MOVES | CMD_BLOCKING, ACL_LIST, {KEY_AT(1, KEY_POPS), KEY_AT(2, KEY_RECEIVES)},
     .syntax = "source destination LEFT|RIGHT LEFT|RIGHT timeout",
     .summary = "LMOVE that waits while the source is empty."},
    {"rpoplpush", rpoplpush, 3, MOVES, ACL_LIST, {KEY_AT(1, KEY_POPS), KEY_AT(2, KEY_RECEIVES)},
     .syntax = "source destination", .summary = "Moves the tail of one list to the head of another."},
    {"brpoplpush", brpoplpush, 4, MOVES | CMD_BLOCKING, ACL_LIST,
     {KEY_AT(1, KEY_POPS), KEY_AT(2, KEY_RECEIVES)},
     .syntax = "source destination timeout", .summary = "RPOPLPUSH that waits while the source is empty."},
    {0},
};
// clang-format on

MODULE(list_pops, .daemons = DAEMON_SERVER, .commands = commands)
