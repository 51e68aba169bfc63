/* The list commands, except those that pop: see list_pops.c. */
#include "commands/lists.h"

#include "commands/kit.h"
#include "commands/reply_element.h"

void reply_list_elements(struct call *call, const struct record *list, size_t index, size_t count,
                         enum list_end towards)
{
    if (count == 0)
        return;
    struct quicklist_iterator iterator = list_iterate(list, index, towards);
    if (towards == END_TAIL) {
        do
            count -= reply_listpack_entries(call, iterator.pack, &iterator.at, count);
        while (count > 0 && quicklist_iterator_advance(&iterator));
    } else {
        for (struct element element; count > 0 && quicklist_next(&iterator, &element); count--)
            reply_element(call, element);
    }
    quicklist_iterator_end(&iterator);
}

static bool arg_fits_in_list(struct call *call, size_t index)
{
    return LIKELY(call->argv[index].len <= QUICKLIST_LARGEST_ELEMENT) ||
           reply_error(call, "ERR a list element must be smaller than 4 GB");
}

/* Turns an index that counts from the end when negative into one from the start, if it is in range. */
static bool resolve_index(const struct record *list, int64_t index, size_t *resolved)
{
    int64_t length = (int64_t)list_length(list);
    *resolved = (size_t)(index < 0 ? index + length : index);
    return index >= -length && index < length;
}

static void push(struct call *call, enum list_end end, bool creates)
{
    for (size_t i = 2; i < call->argc; i++)
        if (!arg_fits_in_list(call, i))
            return;
    struct open_key key;
    if (!key_write(call, 1, TYPE_LIST, &key))
        return;
    if (!key.record && !creates) {
        reply_integer(call, 0);
        return;
    }
    if (!key.record)
        db_put(&key, list_new(key.key.name, NO_EXPIRY));
    list_push(key.record, end, call->argv + 2, call->argc - 2);
    reply_count(call, list_length(key.record));
    db_changed(&key, EVENT_LIST, end == END_HEAD ? "lpush" : "rpush");
}

static void lpush(struct call *call)
{
    push(call, END_HEAD, true);
}

static void rpush(struct call *call)
{
    push(call, END_TAIL, true);
}

static void lpushx(struct call *call)
{
    push(call, END_HEAD, false);
}

static void rpushx(struct call *call)
{
    push(call, END_TAIL, false);
}

static void llen(struct call *call)
{
    const struct record *list;
    if (key_read(call, 1, TYPE_LIST, &list))
        reply_count(call, list ? list_length(list) : 0);
}

static void lindex(struct call *call)
{
    const struct record *list;
    int64_t index;
    if (!key_read(call, 1, TYPE_LIST, &list) || (list && !arg_int64(call, 2, &index)))
        return;
    size_t resolved;
    if (list && resolve_index(list, index, &resolved))
        reply_list_elements(call, list, resolved, 1, END_TAIL);
    else
        reply_null(call);
}

static void lrange(struct call *call)
{
    int64_t first, last;
    const struct record *list;
    if (!arg_int64(call, 2, &first) || !arg_int64(call, 3, &last) || !key_read(call, 1, TYPE_LIST, &list))
        return;
    struct index_range range = index_range_of(first, last, list ? list_length(list) : 0);
    reply_array(call, range.count);
    reply_list_elements(call, list, range.start, range.count, END_TAIL);
}

static void lset(struct call *call)
{
    struct open_key key;
    int64_t index;
    if (!arg_fits_in_list(call, 3) || !key_write(call, 1, TYPE_LIST, &key) ||
        (key.record && !arg_int64(call, 2, &index)))
        return;
    size_t resolved;
    if (!key.record) {
        reply_error(call, "ERR no such key");
    } else if (!resolve_index(key.record, index, &resolved)) {
        reply_error(call, "ERR index out of range");
    } else {
        list_replace(key.record, resolved, call->argv[3]);
        reply_ok(call);
        db_changed(&key, EVENT_LIST, "lset");
    }
}

static void ltrim(struct call *call)
{
    int64_t first, last;
    struct open_key key;
    if (!arg_int64(call, 2, &first) || !arg_int64(call, 3, &last) || !key_write(call, 1, TYPE_LIST, &key))
        return;
    reply_ok(call);
    if (!key.record)
        return;
    size_t length = list_length(key.record);
    struct index_range kept = index_range_of(first, last, length);
    size_t kept_to = kept.count ? kept.start + kept.count : 0;
    list_delete(key.record, kept_to, length - kept_to);
    list_delete(key.record, 0, kept_to - kept.count);
    db_shrank(&key, EVENT_LIST, "ltrim");
    if (kept.count == length)
        call->propagation = PROPAGATE_NEVER;
}

static void lrem(struct call *call)
{
    int64_t count;
    struct open_key key;
    if (!arg_int64_in(call, 2, -INT64_MAX, INT64_MAX, NULL, &count) || !key_write(call, 1, TYPE_LIST, &key))
        return;
    size_t most = count ? (size_t)(count < 0 ? -count : count) : SIZE_MAX;
    size_t removed =
        key.record ? list_remove(key.record, call->argv[3], count < 0 ? END_TAIL : END_HEAD, most) : 0;
    reply_count(call, removed);
    if (removed)
        db_shrank(&key, EVENT_LIST, "lrem");
}

/* Looks for equal elements from one end. */
struct search {
    struct quicklist_iterator iterator;
    struct element wanted;
    size_t length, visited, limit;
};

/* A limit of 0 visits every element. End with quicklist_iterator_end. */
static struct search search_list(const struct record *list, struct slice value, bool backwards, size_t limit)
{
    size_t length = list_length(list);
    return (struct search){
        .iterator = list_iterate(list, backwards ? length - 1 : 0, backwards ? END_HEAD : END_TAIL),
        .wanted = element_of_text(value),
        .length = length,
        .limit = limit ? limit : length};
}

static bool search_next(struct search *search, size_t *index)
{
    for (struct element element;
         search->visited < search->limit && quicklist_next(&search->iterator, &element);) {
        search->visited++;
        if (element_equal(element, search->wanted)) {
            *index =
                search->iterator.towards == END_TAIL ? search->visited - 1 : search->length - search->visited;
            return true;
        }
    }
    return false;
}

static void linsert(struct call *call)
{
    bool after = arg_is(call, 2, "after");
    if (!after && !arg_is(call, 2, "before")) {
        reply_syntax_error(call);
        return;
    }
    struct open_key key;
    if (!arg_fits_in_list(call, 4) || !key_write(call, 1, TYPE_LIST, &key))
        return;
    if (!key.record) {
        reply_integer(call, 0);
        return;
    }
    struct search search = search_list(key.record, call->argv[3], false, 0);
    size_t pivot;
    bool found = search_next(&search, &pivot);
    quicklist_iterator_end(&search.iterator);
    if (!found) {
        reply_integer(call, -1);
        return;
    }
    list_insert(key.record, pivot + after, call->argv[4]);
    reply_count(call, list_length(key.record));
    db_changed(&key, EVENT_LIST, "linsert");
}

struct lpos_options {
    int64_t rank, count, most_visited;
    bool counted;
};

static bool parse_lpos_option(struct call *call, size_t at, struct lpos_options *options)
{
    if (at + 1 == call->argc)
        return reply_syntax_error(call);
    if (arg_is(call, at, "maxlen"))
        return arg_count(call, at + 1, "MAXLEN can't be negative", &options->most_visited);
    if (arg_is(call, at, "count")) {
        options->counted = true;
        return arg_count(call, at + 1, "COUNT can't be negative", &options->count);
    }
    if (!arg_is(call, at, "rank"))
        return reply_syntax_error(call);
    if (!arg_int64_in(call, at + 1, -INT64_MAX, INT64_MAX, NULL, &options->rank))
        return false;
    return options->rank != 0 ||
           reply_error(call,
                       "ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... "
                       "or use negative to start from the end of the list");
}

/* Returns how many indexes it wrote. */
static size_t reply_positions(struct call *call, const struct record *list,
                              const struct lpos_options *options)
{
    struct search search = search_list(list, call->argv[2], options->rank < 0, (size_t)options->most_visited);
    int64_t to_skip = (options->rank < 0 ? -options->rank : options->rank) - 1;
    size_t written = 0, most = options->count ? (size_t)options->count : SIZE_MAX;
    for (size_t index; written < most && search_next(&search, &index);) {
        if (to_skip-- <= 0) {
            reply_count(call, index);
            written++;
        }
    }
    quicklist_iterator_end(&search.iterator);
    return written;
}

static void lpos(struct call *call)
{
    struct lpos_options options = {.rank = 1, .count = 1};
    for (size_t at = 3; at < call->argc; at += 2)
        if (!parse_lpos_option(call, at, &options))
            return;
    const struct record *list;
    if (!key_read(call, 1, TYPE_LIST, &list))
        return;
    size_t mark = reply_mark(call);
    size_t written = list ? reply_positions(call, list, &options) : 0;
    if (options.counted)
        reply_close(call, mark, RESP_ARRAY, written);
    else if (!written)
        reply_null(call);
}

enum { GROWS = CMD_WRITE | CMD_DENY_OOM, KEY_GROWS = KEY_RW | KEY_INSERT };

// clang-format off
static const struct command_spec commands[] = {
    {"lpush", lpush, -3, GROWS | CMD_FAST, ACL_LIST, {KEY_AT(1, KEY_GROWS)},
     .syntax = "key element [element ...]", .summary = "Adds elements at the head of a list."},
    {"rpush", rpush, -3, GROWS | CMD_FAST, ACL_LIST, {KEY_AT(1, KEY_GROWS)},
     .syntax = "key element [element ...]", .summary = "Adds elements at the tail of a list."},
    {"lpushx", lpushx, -3, GROWS | CMD_FAST, ACL_LIST, {KEY_AT(1, KEY_GROWS)},
     .syntax = "key element [element ...]", .summary = "Adds elements at the head of a list that exists."},
    {"rpushx", rpushx, -3, GROWS | CMD_FAST, ACL_LIST, {KEY_AT(1, KEY_GROWS)},
     .syntax = "key element [element ...]", .summary = "Adds elements at the tail of a list that exists."},
    {"linsert", linsert, 5, GROWS, ACL_LIST, {KEY_AT(1, KEY_GROWS)},
     .syntax = "key BEFORE|AFTER pivot element",
     .summary = "Adds an element next to the first one that equals the pivot."},
    {"lset", lset, 4, GROWS, ACL_LIST, {KEY_AT(1, KEY_RW | KEY_UPDATE)},
     .syntax = "key index element", .summary = "Replaces the element at an index."},
    {"ltrim", ltrim, 4, CMD_WRITE, ACL_LIST, {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key start stop", .summary = "Keeps only a range of a list."},
    {"lrem", lrem, 4, CMD_WRITE, ACL_LIST, {KEY_AT(1, KEY_RW | KEY_DELETE)},
     .syntax = "key count element", .summary = "Removes equal elements: the first few, the last few or all."},
    {"llen", llen, 2, CMD_READONLY | CMD_FAST, ACL_LIST, {KEY_AT(1, KEY_RO)},
     .syntax = "key", .summary = "Counts the elements of a list."},
    {"lindex", lindex, 3, CMD_READONLY, ACL_LIST, {KEY_AT(1, KEY_READS)},
     .syntax = "key index", .summary = "Returns the element at an index."},
    {"lrange", lrange, 4, CMD_READONLY, ACL_LIST, {KEY_AT(1, KEY_READS)},
     .syntax = "key start stop", .summary = "Returns the elements between two indexes."},
    {"lpos", lpos, -3, CMD_READONLY, ACL_LIST, {KEY_AT(1, KEY_READS)},
     .syntax = "key element [RANK rank] [COUNT matches] [MAXLEN length]",
     .summary = "Finds where an element is in a list."},
    {0},
};
// clang-format on

MODULE(lists, .daemons = DAEMON_SERVER, .commands = commands)
