/* SORT and SORT_RO. */
#include "base/mem.h"
#include "base/real.h"
#include "base/sort_range.h"
#include "commands/collation.h"
#include "commands/destination.h"
#include "commands/sort_pattern.h"
#include "service/acl.h"
#include "store/list.h"
#include "store/set.h"
#include "store/value.h"
#include "store/zset.h"

struct request {
    bool descending;
    bool alphabetic;
    bool unsorted;
    int64_t offset, limit;
    /* Arguments, or 0. */
    size_t by, destination;
    /* The arguments that are GET patterns. */
    size_t *gets;
    size_t get_count;
};

static bool may_use_pattern(struct call *call, const char *option)
{
    /* A pattern can name any key. */
    return acl_may_read_any_key(call) ||
           reply_error(call, "ERR %s option of SORT denied due to insufficient ACL permissions.", option);
}

/* Reads the option at `*at`, and moves to its last argument. */
static bool parse_option(struct call *call, size_t *at, struct request *request)
{
    size_t word = *at;
    size_t following = call->argc - word - 1;
    if (arg_is(call, word, "asc") || arg_is(call, word, "desc")) {
        request->descending = arg_is(call, word, "desc");
    } else if (arg_is(call, word, "alpha")) {
        request->alphabetic = true;
    } else if (following >= 2 && arg_is(call, word, "limit")) {
        return arg_int64(call, ++*at, &request->offset) && arg_int64(call, ++*at, &request->limit);
    } else if (following >= 1 && arg_is(call, word, "store") && (call->command->spec.flags & CMD_WRITE)) {
        request->destination = ++*at;
    } else if (following >= 1 && arg_is(call, word, "by")) {
        request->by = ++*at;
        if (memchr(call->argv[*at].data, '*', call->argv[*at].len))
            return may_use_pattern(call, "BY");
        request->unsorted = true;
    } else if (following >= 1 && arg_is(call, word, "get")) {
        request->gets[request->get_count++] = ++*at;
        return may_use_pattern(call, "GET");
    } else {
        return reply_syntax_error(call);
    }
    return true;
}

static bool parse_request(struct call *call, struct request *request)
{
    for (size_t at = 2; at < call->argc; at++)
        if (!parse_option(call, &at, request))
            return false;
    return true;
}

static struct index_range limited_range(const struct request *request, size_t length)
{
    size_t start = (size_t)MIN((uint64_t)MAX(request->offset, 0), length);
    return (struct index_range){start, (size_t)MIN((uint64_t)request->limit, length - start)};
}

struct item {
    size_t start, len; /* of the element, in `elements` */
    bool has_text;
    union {
        double number;
        struct element text;
    } weight;
};

struct items {
    struct item *all;
    size_t count;
    /* Copies, because a list may be compressed. A NUL follows each, so no two start at one place. */
    struct buffer elements;
    struct buffer key_name;
};

static struct slice item_element(const struct items *items, const struct item *item)
{
    return (struct slice){items->elements.data + item->start, item->len};
}

static void add_item(struct items *items, struct element element)
{
    struct slice text = ELEMENT_TEXT(element);
    items->all[items->count++] = (struct item){items->elements.len, .len = text.len};
    buffer_append(&items->elements, text);
    buffer_append_byte(&items->elements, '\0');
}

/* Copies a range that is not empty, counted in the source's own order or, except in a set, its reverse. */
static void copy_elements(const struct record *source, struct index_range range, bool reverse,
                          struct items *items)
{
    items->all = mem_alloc(range.count * sizeof(struct item));
    size_t after_range = value_ops_of(source)->length(source) - range.start - range.count;
    struct element element;
    if (source->type == TYPE_LIST) {
        struct quicklist_iterator list = reverse
                                             ? list_iterate(source, after_range + range.count - 1, END_HEAD)
                                             : list_iterate(source, range.start, END_TAIL);
        while (items->count < range.count && quicklist_next(&list, &element))
            add_item(items, element);
        quicklist_iterator_end(&list);
    } else if (source->type == TYPE_ZSET) {
        struct zset_span span = {reverse ? after_range : range.start, range.count};
        struct zset_iterator zset = zset_iterate_span(zset_of(source), span, reverse);
        while (zset_next_member(&zset, &element))
            add_item(items, element);
    } else {
        struct set_iterator set = set_iterate(set_of(source));
        for (size_t index = 0; items->count < range.count && set_next(&set, &element); index++)
            if (index >= range.start)
                add_item(items, element);
        set_iterator_end(&set);
    }
}

static bool weigh_items(struct call *call, const struct request *request, struct items *items)
{
    bool all_numbers = true;
    for (struct item *item = items->all; item < items->all + items->count; item++) {
        struct slice element = item_element(items, item);
        struct element weight = element_of_text(element);
        if (request->by &&
            !sort_pattern_lookup(call, call->argv[request->by], element, &items->key_name, &weight))
            continue;
        bool out_of_range;
        if (request->alphabetic) {
            item->has_text = true;
            item->weight.text = weight;
        } else if (!real_parse_lenient(ELEMENT_TEXT(weight), &item->weight.number, &out_of_range) ||
                   out_of_range) {
            all_numbers = false;
        }
    }
    return all_numbers || reply_error(call, "ERR One or more scores can't be converted into double");
}

/* qsort has no portable way to pass these to the comparison. */
static struct {
    const struct request *request;
    const struct items *items;
    bool ties_by_element;
} sorting;

static int compare_weights(const struct item *a, const struct item *b)
{
    if (!sorting.request->alphabetic)
        return (a->weight.number > b->weight.number) - (a->weight.number < b->weight.number);
    if (!a->has_text || !b->has_text)
        return a->has_text - b->has_text;
    if (a->weight.text.data && a->weight.text.data == b->weight.text.data)
        return 0;

    struct slice first = ELEMENT_TEXT(a->weight.text);
    struct slice second = ELEMENT_TEXT(b->weight.text);
    /* A stored order must not depend on the locale, which may differ on a replica. */
    return sorting.request->destination ? slice_compare(first, second) : collation_compare(first, second);
}

static int compare_items(const void *left, const void *right)
{
    const struct item *a = left;
    const struct item *b = right;
    int order = compare_weights(a, b);
    if (order == 0 && sorting.ties_by_element)
        order = slice_compare(item_element(sorting.items, a), item_element(sorting.items, b));
    if (order == 0)
        return a->start < b->start ? -1 : 1;
    return (order < 0) != sorting.request->descending ? -1 : 1;
}

/* Leaves the wanted items, in order. */
static bool select_items(struct call *call, struct request *request, const struct record *source,
                         struct items *items)
{
    /* A set's own order differs from server to server, so it must not decide what is written. */
    bool must_repeat = source->type == TYPE_SET && (request->destination || call->origin == CALL_IN_SCRIPT);
    if (must_repeat && request->unsorted) {
        request->unsorted = false;
        request->alphabetic = true;
        request->by = 0;
    }

    size_t length = value_ops_of(source)->length(source);
    struct index_range wanted = limited_range(request, length);
    if (request->unsorted) {
        if (wanted.count > 0)
            copy_elements(source, wanted, request->descending, items);
        return true;
    }

    copy_elements(source, (struct index_range){0, length}, false, items);
    if (!weigh_items(call, request, items))
        return false;
    sorting.request = request;
    sorting.items = items;
    sorting.ties_by_element = must_repeat || !request->alphabetic;
    sort_range(items->all, length, sizeof(struct item), wanted.start, wanted.count, compare_items);
    memmove(items->all, items->all + wanted.start, wanted.count * sizeof(struct item));
    items->count = wanted.count;
    return true;
}

/* To the list if there is one, else to the client. */
static void emit(struct call *call, struct record *list, struct slice value, bool exists)
{
    if (list)
        list_push(list, END_TAIL, &value, 1);
    else if (exists)
        reply_bulk(call, value);
    else
        reply_null(call);
}

static void emit_items(struct call *call, const struct request *request, struct items *items)
{
    struct record *list = NULL;
    if (request->destination)
        list = list_new(call->argv[request->destination], NO_EXPIRY);
    else
        reply_array(call, items->count * MAX(request->get_count, 1));

    for (size_t i = 0; i < items->count; i++) {
        struct slice element = item_element(items, &items->all[i]);
        if (request->get_count == 0)
            emit(call, list, element, true);
        for (size_t get = 0; get < request->get_count; get++) {
            struct element value = element_of_text(SLICE(""));
            bool exists =
                sort_pattern_lookup(call, call->argv[request->gets[get]], element, &items->key_name, &value);
            emit(call, list, ELEMENT_TEXT(value), exists);
        }
    }
    if (list)
        store_result(call, request->destination, list, EVENT_LIST, "sortstore");
}

static bool read_source(struct call *call, const struct record **source)
{
    key_read(call, 1, TYPE_ANY, source);
    return !*source || (*source)->type == TYPE_SET || (*source)->type == TYPE_ZSET ||
           key_has_type(call, *source, TYPE_LIST);
}

static void sort(struct call *call)
{
    struct request request = {.limit = -1, .gets = mem_alloc(call->argc / 2 * sizeof(size_t))};
    struct items items = {0};
    const struct record *source;
    if (parse_request(call, &request) && read_source(call, &source) &&
        (!source || select_items(call, &request, source, &items)))
        emit_items(call, &request, &items);

    mem_free(request.gets);
    mem_free(items.all);
    buffer_release(&items.elements);
    buffer_release(&items.key_name);
}

static void find_source_key(size_t argc, const struct slice *argv, key_visitor *visit, void *context)
{
    (void)argc;
    (void)argv;
    visit(context, 1, KEY_READS);
}

/* Of several STORE options the last one counts. */
static void find_both_keys(size_t argc, const struct slice *argv, key_visitor *visit, void *context)
{
    size_t destination = 0;
    for (size_t i = 2; i + 1 < argc; i++) {
        if (slice_is(argv[i], "store"))
            destination = ++i;
        else if (slice_is(argv[i], "by") || slice_is(argv[i], "get"))
            i++;
    }
    visit(context, 1, KEY_READS);
    if (destination)
        visit(context, destination, KEY_OVERWRITES);
}

#define SORT_SYNTAX "key [BY pattern] [LIMIT offset count] [GET pattern ...] [ASC|DESC] [ALPHA]"

// clang-format off
static const struct command_spec commands[] = {
    {"sort", sort, -2, CMD_WRITE | CMD_DENY_OOM, ACL_SET | ACL_SORTEDSET | ACL_LIST | ACL_DANGEROUS,
     {KEY_AT(1, KEY_READS), {KEY_READS, .kind = KEYS_UNKNOWN}, {KEY_OVERWRITES, .kind = KEYS_UNKNOWN}},
     .syntax = SORT_SYNTAX " [STORE destination]",
     .summary = "Sorts a list, set or sorted set, and lists or stores the result.",
     .find_keys = find_both_keys},
    {"sort_ro", sort, -2, CMD_READONLY, ACL_SET | ACL_SORTEDSET | ACL_LIST | ACL_DANGEROUS,
     {KEY_AT(1, KEY_READS), {KEY_READS, .kind = KEYS_UNKNOWN}},
     .syntax = SORT_SYNTAX, .summary = "Lists the elements of a list, set or sorted set in a chosen order.",
     .find_keys = find_source_key},
    {0},
};
// clang-format on

MODULE(sort, .daemons = DAEMON_SERVER, .commands = commands)
