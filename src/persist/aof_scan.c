#include "persist/aof_scan.h"

#include "base/mem.h"

#include <inttypes.h>

enum {
    MOST_LENGTH_DIGITS = 12,
    LONGEST_ANNOTATION = 64 * 1024,
    /* How much of a file's end is searched for a whole command, and how many places are tried. */
    EXAMINED_TAIL = 1 << 20,
    MOST_TAIL_CANDIDATES = 16,
};

enum step { STEP_DONE, STEP_SHORT, STEP_BAD };

/* Parses within a window. After STEP_BAD, `at` is the first wrong byte. */
struct parser {
    const char *at, *end;
    const char *problem;
    /* After STEP_SHORT: how many bytes beyond the window are known to be needed. */
    uint64_t missing;
    /* The last item; an annotation has no arguments. */
    struct slice annotation;
    struct slice *argv;
    size_t argc, capacity;
};

static enum step bad(struct parser *parser, const char *problem)
{
    parser->problem = problem;
    return STEP_BAD;
}

static inline enum step expect(struct parser *parser, char byte, const char *problem)
{
    if (parser->at == parser->end)
        return STEP_SHORT;
    if (*parser->at != byte)
        return bad(parser, problem);
    parser->at++;
    return STEP_DONE;
}

static inline enum step expect_line_end(struct parser *parser, const char *problem)
{
    enum step step = expect(parser, '\r', problem);
    return step == STEP_DONE ? expect(parser, '\n', problem) : step;
}

static inline enum step parse_length(struct parser *parser, char mark, uint64_t *length)
{
    enum step step = expect(
        parser, mark, mark == '*' ? "a command must start with '*'" : "an argument must start with '$'");
    if (step != STEP_DONE)
        return step;
    const char *first = parser->at;
    for (*length = 0; parser->at < parser->end && *parser->at >= '0' && *parser->at <= '9'; parser->at++) {
        if (parser->at - first == MOST_LENGTH_DIGITS)
            return bad(parser, "a length has too many digits");
        *length = *length * 10 + (uint64_t)(*parser->at - '0');
    }
    if (parser->at == first && parser->at < parser->end)
        return bad(parser, "a length is not a number");
    return expect_line_end(parser, "a length is not a number");
}

static enum step parse_argument(struct parser *parser)
{
    uint64_t len = 0;
    enum step step = parse_length(parser, '$', &len);
    if (step != STEP_DONE)
        return step;
    uint64_t available = (uint64_t)(parser->end - parser->at);
    if (len > available) {
        parser->missing = len - available;
        return STEP_SHORT;
    }
    if (parser->argc == parser->capacity) {
        parser->capacity = MAX(parser->capacity * 2, (size_t)16);
        parser->argv = mem_realloc(parser->argv, parser->capacity * sizeof *parser->argv);
    }
    parser->argv[parser->argc++] = (struct slice){parser->at, (size_t)len};
    parser->at += len;
    return expect_line_end(parser, "an argument does not end where its length says");
}

static enum step parse_annotation(struct parser *parser)
{
    const char *start = ++parser->at;
    for (; parser->at < parser->end && *parser->at != '\r'; parser->at++)
        if ((uint8_t)*parser->at < ' ' || parser->at - start > LONGEST_ANNOTATION)
            return bad(parser, "an annotation is not a line of text");
    parser->annotation = (struct slice){start, (size_t)(parser->at - start)};
    return expect_line_end(parser, "an annotation is not a line of text");
}

static enum step parse_item(struct parser *parser)
{
    parser->argc = 0;
    parser->missing = 1;
    if (parser->at < parser->end && *parser->at == '#')
        return parse_annotation(parser);
    uint64_t count = 0;
    enum step step = parse_length(parser, '*', &count);
    if (step == STEP_DONE && count == 0)
        return bad(parser, "a command has no name");
    while (step == STEP_DONE && parser->argc < count)
        step = parse_argument(parser);
    return step;
}

static bool item_is(const struct parser *parser, const char *name)
{
    return parser->argc == 1 && slice_is(parser->argv[0], name);
}

/* Finds the end of the item or the transaction at the start of the window. */
static enum step parse_unit(struct parser *parser, const char **last_item)
{
    bool in_transaction = false;
    do {
        *last_item = parser->at;
        enum step step = parse_item(parser);
        if (step != STEP_DONE)
            return step;
        if (item_is(parser, in_transaction ? "multi" : "exec")) {
            parser->at = *last_item;
            return bad(parser, in_transaction ? "a transaction starts inside another" : "EXEC has no MULTI");
        }
        in_transaction = in_transaction ? !item_is(parser, "exec") : item_is(parser, "multi");
    } while (in_transaction);
    return STEP_DONE;
}

static bool apply_item(const struct parser *parser, struct aof_scan *scan)
{
    if (!parser->argc) {
        mark_read_annotation(scan->mark, parser->annotation);
        return true;
    }
    if (UNLIKELY(scan->mark->id[0] || scan->mark->history.len))
        mark_clear(scan->mark);
    if (item_is(parser, "multi") || item_is(parser, "exec"))
        return true;
    scan->commands++;
    return !scan->apply || scan->apply(scan->context, parser->argc, parser->argv);
}

/* The parser has just passed the unit, whose last item it still holds. */
static bool apply_unit(struct input *input, struct parser *parser, const char *last_item,
                       struct aof_scan *scan)
{
    const char *end = parser->at;
    bool is_single = last_item == input->at;
    for (; input->at < end; input->at = parser->at) {
        if (!is_single) {
            parser->at = input->at;
            parse_item(parser);
        }
        if (!apply_item(parser, scan))
            return error_prefix(input->error, "at offset %" PRIu64, input_offset(input));
    }
    return true;
}

static enum aof_verdict torn(const struct input *input, const struct aof_scan *scan)
{
    error_set(input->error,
              "at offset %" PRIu64 ": the last %" PRIu64 " bytes are an unfinished command or transaction",
              scan->valid_end, input->size - scan->valid_end);
    return AOF_TORN;
}

/* After a power failure, a file may have grown without its data, and then ends in zeros. */
static enum aof_verdict judge_bad_byte(struct input *input, const struct parser *parser,
                                       const struct aof_scan *scan)
{
    input->at = parser->at;
    uint64_t offset = input_offset(input);
    for (; input_left(input); input->at++) {
        if (!input_need(input, 1))
            return AOF_FAILED;
        if (*input->at) {
            error_set(input->error, "at offset %" PRIu64 ": %s", offset, parser->problem);
            return AOF_DAMAGED;
        }
    }
    return torn(input, scan);
}

static bool ends_with_whole_item(struct parser *parser, struct slice tail)
{
    unsigned tried = 0;
    parser->end = tail.data + tail.len;
    for (size_t at = tail.len; at-- > 2 && tried < MOST_TAIL_CANDIDATES;) {
        if ((tail.data[at] != '*' && tail.data[at] != '#') || tail.data[at - 1] != '\n' ||
            tail.data[at - 2] != '\r')
            continue;
        tried++;
        parser->at = tail.data + at;
        if (parse_item(parser) == STEP_DONE && parser->at == parser->end)
            return true;
    }
    return false;
}

/* A damaged length in the middle also points beyond the end, but then whole commands lie in between. */
static enum aof_verdict judge_short_item(struct input *input, struct parser *parser,
                                         const struct aof_scan *scan)
{
    input->at = parser->at;
    uint64_t offset = input_offset(input);
    while (input_left(input) > EXAMINED_TAIL) {
        if (!input_need(input, 1))
            return AOF_FAILED;
        input->at += MIN(input_window(input).len, input_left(input) - EXAMINED_TAIL);
    }
    if (!input_need(input, input_left(input)))
        return AOF_FAILED;
    if (!ends_with_whole_item(parser, input_window(input)))
        return torn(input, scan);
    error_set(input->error,
              "at offset %" PRIu64 ": an argument's length reaches beyond the end, yet whole commands follow",
              offset);
    return AOF_DAMAGED;
}

static enum aof_verdict scan_units(struct input *input, struct parser *parser, struct aof_scan *scan)
{
    while (scan->valid_end = input_offset(input), input_left(input)) {
        const char *last_item;
        parser->at = input->at;
        parser->end = input->end;
        enum step step = parse_unit(parser, &last_item);
        if (step == STEP_BAD)
            return judge_bad_byte(input, parser, scan);
        if (step == STEP_DONE) {
            if (!apply_unit(input, parser, last_item, scan))
                return AOF_FAILED;
            continue;
        }
        /* Doubling keeps the repeated parsing of a long unit linear. */
        uint64_t held = input_window(input).len, left = input_left(input);
        if (parser->missing > left - held)
            return judge_short_item(input, parser, scan);
        if (!input_widen(input, MIN(left, held + MAX(parser->missing, held))))
            return AOF_FAILED;
    }
    return AOF_WHOLE;
}

bool aof_is_next(struct input *input)
{
    return input_need(input, 1) && (*input->at == '*' || *input->at == '#');
}

enum aof_verdict aof_scan(struct input *input, struct aof_scan *scan)
{
    struct parser parser = {0};
    enum aof_verdict verdict = scan_units(input, &parser, scan);
    mem_free(parser.argv);
    return verdict;
}
