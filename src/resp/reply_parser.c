#include "resp/reply_parser.h"

#include "base/number.h"

enum {
    LINE_END_SIZE = 2,
    SMALLEST_VALUE_SIZE = 3,
    LONGEST_NUMBER_LINE = 1 + NUMBER_TEXT_SIZE + LINE_END_SIZE,
    VERBATIM_PREFIX_SIZE = 4,
};

/* One attempt to read a token. */
struct reading {
    struct slice input;
    size_t searched;
    size_t size; /* of the token; while it is incomplete, the least that it can be */
    const char *problem;
};

static enum reply_scan_result refuse(struct reading *reading, const char *problem)
{
    reading->problem = problem;
    return REPLY_SCAN_BAD;
}

static bool type_of(char marker, enum reply_type *type)
{
    static const char markers[] = "+-!:$_#,(=*~>%|";
    static const enum reply_type types[] = {
        REPLY_TYPE_STATUS, REPLY_TYPE_ERROR,   REPLY_TYPE_ERROR,  REPLY_TYPE_INTEGER,    REPLY_TYPE_BULK,
        REPLY_TYPE_NULL,   REPLY_TYPE_BOOLEAN, REPLY_TYPE_DOUBLE, REPLY_TYPE_BIG_NUMBER, REPLY_TYPE_VERBATIM,
        REPLY_TYPE_ARRAY,  REPLY_TYPE_SET,     REPLY_TYPE_PUSH,   REPLY_TYPE_MAP,        REPLY_TYPE_ATTRIBUTE,
    };
    const char *found = memchr(markers, marker, COUNT_OF(types));
    if (found)
        *type = types[found - markers];
    return found != NULL;
}

static bool is_free_text(char marker)
{
    return marker == '+' || marker == '-' || marker == ',' || marker == '(';
}

/* Sets the token's text to the rest of its first line. */
static enum reply_scan_result read_line(struct reading *reading, struct reply_token *token)
{
    struct slice input = reading->input;
    size_t limit = is_free_text(token->marker) ? SIZE_MAX : LONGEST_NUMBER_LINE;
    size_t end = MIN(input.len, limit);
    const char *newline = memchr(input.data + reading->searched, '\n', end - reading->searched);
    if (!newline) {
        reading->searched = end;
        reading->size = end + 1;
        return end == limit ? refuse(reading, "a number is too long") : REPLY_SCAN_MORE;
    }
    if (newline[-1] != '\r')
        return refuse(reading, "a line does not end with CRLF");
    reading->size = (size_t)(newline - input.data) + 1;
    token->text = (struct slice){input.data + 1, reading->size - 1 - LINE_END_SIZE};
    return REPLY_SCAN_WHOLE;
}

static enum reply_scan_result read_string_body(struct reading *reading, struct reply_token *token)
{
    if ((uint64_t)token->integer > SIZE_MAX / 2)
        return refuse(reading, "a string is too long");
    token->text = (struct slice){reading->input.data + reading->size, (size_t)token->integer};
    reading->size += token->text.len + LINE_END_SIZE;
    if (reading->input.len < reading->size)
        return REPLY_SCAN_MORE;
    if (memcmp(token->text.data + token->text.len, "\r\n", LINE_END_SIZE) != 0)
        return refuse(reading, "a string is longer than its stated length");
    if (token->type != REPLY_TYPE_VERBATIM)
        return REPLY_SCAN_WHOLE;
    if (token->text.len < VERBATIM_PREFIX_SIZE || token->text.data[VERBATIM_PREFIX_SIZE - 1] != ':')
        return refuse(reading, "a verbatim string has no format");
    token->format = token->text.data;
    token->text = slice_skip(token->text, VERBATIM_PREFIX_SIZE);
    return REPLY_SCAN_WHOLE;
}

/* A string or an aggregate, whose first line is a length. */
static enum reply_scan_result read_counted(struct reading *reading, struct reply_token *token)
{
    if (!number_parse_int64(token->text, &token->integer))
        return refuse(reading, "a length is not a number");
    token->text.len = 0;
    if (token->integer == -1 && (token->type == REPLY_TYPE_BULK || token->type == REPLY_TYPE_ARRAY)) {
        token->type = REPLY_TYPE_NULL;
        token->integer = 0;
        return REPLY_SCAN_WHOLE;
    }
    if (token->integer < 0)
        return refuse(reading, "a length is negative");
    if (token->type < REPLY_TYPE_ARRAY)
        return read_string_body(reading, token);
    if (token->integer > INT32_MAX)
        return refuse(reading, "an aggregate has too many elements");
    token->children = (size_t)token->integer;
    if (token->type >= REPLY_TYPE_MAP)
        token->children = 2 * token->children + (token->type == REPLY_TYPE_ATTRIBUTE);
    return REPLY_SCAN_WHOLE;
}

static enum reply_scan_result read_token(struct reading *reading, struct reply_token *token)
{
    if (!reading->input.len)
        return REPLY_SCAN_MORE;
    *token = (struct reply_token){.marker = reading->input.data[0]};
    if (!type_of(token->marker, &token->type))
        return refuse(reading, "unknown type byte");
    enum reply_scan_result result = read_line(reading, token);
    if (result != REPLY_SCAN_WHOLE || is_free_text(token->marker))
        return result;

    switch (token->type) {
    case REPLY_TYPE_INTEGER:
        return number_parse_int64(token->text, &token->integer) ? result : refuse(reading, "bad integer");
    case REPLY_TYPE_NULL:
        return token->text.len == 0 ? result : refuse(reading, "bad null");
    case REPLY_TYPE_BOOLEAN:
        token->integer = slice_equal(token->text, SLICE("t"));
        return token->integer || slice_equal(token->text, SLICE("f")) ? result
                                                                      : refuse(reading, "bad boolean");
    default:
        return read_counted(reading, token);
    }
}

bool reply_next(struct slice *rest, struct reply_token *token)
{
    struct reading reading = {.input = *rest};
    if (read_token(&reading, token) != REPLY_SCAN_WHOLE)
        return false;
    *rest = slice_skip(*rest, reading.size);
    return true;
}

bool reply_skip(struct slice *rest, size_t count)
{
    struct slice after = *rest;
    for (struct reply_token token; count; count += token.children - 1)
        if (!reply_next(&after, &token) || count > after.len + 1 || token.children > after.len)
            return false;
    *rest = after;
    return true;
}

void reply_scanner_reset(struct reply_scanner *scanner)
{
    scanner->problem = NULL;
    scanner->offset = 0;
    scanner->searched = 0;
    scanner->depth = 0;
}

/* Reads the next token and checks it against the limits. */
static enum reply_scan_result scan_token(const struct reply_scanner *scanner, struct reading *reading,
                                         struct reply_token *token)
{
    size_t room = (scanner->max_size ? scanner->max_size : REPLY_DEFAULT_MAX_SIZE) - scanner->offset;
    enum reply_scan_result result = read_token(reading, token);
    if (result == REPLY_SCAN_BAD)
        return result;
    if (reading->size > room || token->children > (room - reading->size) / SMALLEST_VALUE_SIZE)
        return refuse(reading, "the reply is too large");
    if (token->children && scanner->depth == REPLY_MAX_DEPTH)
        return refuse(reading, "the reply is nested too deeply");
    return result;
}

enum reply_scan_result reply_scan(struct reply_scanner *scanner, struct slice input, size_t *size)
{
    if (!input.len)
        return REPLY_SCAN_MORE;
    do {
        struct reading reading = {.input = slice_skip(input, scanner->offset), .searched = scanner->searched};
        struct reply_token token = {0};
        enum reply_scan_result result = scan_token(scanner, &reading, &token);
        if (result != REPLY_SCAN_WHOLE) {
            scanner->searched = reading.searched;
            scanner->problem = reading.problem;
            return result;
        }
        scanner->offset += reading.size;
        scanner->searched = 0;
        if (token.children)
            scanner->missing[scanner->depth++] = (uint32_t)token.children;
        else
            while (scanner->depth && --scanner->missing[scanner->depth - 1] == 0)
                scanner->depth--;
    } while (scanner->depth);
    *size = scanner->offset;
    reply_scanner_reset(scanner);
    return REPLY_SCAN_WHOLE;
}
