#include "commands/scan.h"

#include "base/glob.h"

enum { DEFAULT_COUNT = 10, STEPS_PER_ENTRY = 10 };

struct dict_visit {
    struct scan *scan;
    void (*visit)(struct scan *scan, void *entry);
    size_t visited;
};

bool scan_parse_cursor(struct call *call, size_t index, struct scan *scan)
{
    *scan = (struct scan){.call = call, .count = DEFAULT_COUNT};
    struct slice text = call->argv[index];
    bool has_sign = text.len > 1 && (text.data[0] == '-' || text.data[0] == '+');
    if (text.len && !number_parse_uint64(slice_skip(text, has_sign), &scan->cursor))
        return reply_error(call, "ERR invalid cursor");
    if (has_sign && text.data[0] == '-')
        scan->cursor = 0 - scan->cursor;
    return true;
}

bool scan_parse_options(struct scan *scan, size_t first, unsigned extras)
{
    struct call *call = scan->call;
    for (size_t i = first; i < call->argc; i++) {
        bool has_value = i + 1 < call->argc;
        int64_t count;
        if (has_value && arg_is(call, i, "count")) {
            if (!arg_int64(call, ++i, &count))
                return false;
            if (count < 1)
                return reply_syntax_error(call);
            scan->count = (size_t)count;
        } else if (has_value && arg_is(call, i, "match")) {
            scan->pattern = call->argv[++i];
            scan->filtered = !slice_equal(scan->pattern, SLICE("*"));
        } else if (has_value && (extras & SCAN_TAKES_TYPE) && arg_is(call, i, "type")) {
            scan->type_name = call->argv[++i];
        } else if ((extras & SCAN_TAKES_NOVALUES) && arg_is(call, i, "novalues")) {
            scan->no_values = true;
        } else {
            return reply_syntax_error(call);
        }
    }
    return true;
}

bool scan_parse_for_value(struct scan *scan, const struct record *record, unsigned extras)
{
    if (record)
        return scan_parse_options(scan, 3, extras);
    scan_begin(scan);
    scan_end(scan);
    return false;
}

bool scan_matches(const struct scan *scan, struct slice name)
{
    return !scan->filtered || glob_match(scan->pattern, name);
}

void scan_begin(struct scan *scan)
{
    scan->mark = reply_mark(scan->call);
}

static void visit_entry(void *entry, void *context)
{
    struct dict_visit *state = context;
    state->visited++;
    state->visit(state->scan, entry);
}

void scan_dict(struct scan *scan, struct dict *dict, void (*visit)(struct scan *scan, void *entry))
{
    struct dict_visit state = {scan, visit, 0};
    uint64_t cursor = scan->cursor;
    size_t steps = 0;
    do
        cursor = dict_scan(dict, cursor, visit_entry, &state);
    while (cursor && state.visited < scan->count && ++steps / STEPS_PER_ENTRY < scan->count);
    scan->next_cursor = cursor;
}

void scan_end(struct scan *scan)
{
    char digits[NUMBER_TEXT_SIZE];
    struct buffer head = {0};
    resp_write_header(&head, RESP_ARRAY, 2);
    resp_write_bulk(&head, number_format_uint64(digits, scan->next_cursor));
    resp_write_header(&head, RESP_ARRAY, (int64_t)scan->written);
    buffer_insert(reply_buffer(scan->call), scan->mark, buffer_slice(&head));
    buffer_release(&head);
}
