#include "service/command_syntax.h"

#include "service/reply.h"

enum { OPTIONAL = 1, MULTIPLE = 2 };

static const struct slice ellipsis = {" ...", 4};

static size_t reply_sequence(struct call *call, struct slice text);

/* The first `separator` outside brackets, or the length. */
static size_t find_outside(struct slice text, char separator)
{
    size_t at = 0;
    for (int depth = 0; at < text.len && (depth || text.data[at] != separator); at++)
        depth += (strchr("[<(", text.data[at]) != NULL) - (strchr("]>)", text.data[at]) != NULL);
    return at;
}

static struct slice take(struct slice *rest, size_t len)
{
    struct slice taken = {rest->data, len};
    *rest = slice_skip(*rest, MIN(len + 1, rest->len));
    while (taken.len && taken.data[0] == ' ')
        taken = slice_skip(taken, 1);
    while (taken.len && taken.data[taken.len - 1] == ' ')
        taken.len--;
    return taken;
}

static bool is_token(struct slice word)
{
    return word.len && !(word.data[0] >= 'a' && word.data[0] <= 'z');
}

/* Leaves the map open for `more_fields`. */
static void reply_head(struct call *call, struct slice text, const char *type, unsigned flags,
                       size_t more_fields)
{
    reply_map(call, 2U + (flags != 0) + more_fields);
    struct buffer name = {0};
    for (size_t i = 0; i < text.len; i++)
        if (!strchr("[]<>().", text.data[i]))
            buffer_append_byte(&name, (char)(strchr(" |", text.data[i]) ? '-' : ascii_lower(text.data[i])));
    reply_text(call, "name");
    reply_bulk(call, buffer_slice(&name));
    buffer_release(&name);
    reply_text(call, "type");
    reply_text(call, type);
    if (!flags)
        return;
    reply_text(call, "flags");
    reply_set(call, (size_t)__builtin_popcount(flags));
    if (flags & OPTIONAL)
        reply_status(call, "optional");
    if (flags & MULTIPLE)
        reply_status(call, "multiple");
}

static void reply_word(struct call *call, struct slice word, unsigned flags)
{
    reply_head(call, word,
               is_token(word)          ? "pure-token"
               : slice_is(word, "key") ? "key"
                                       : "string",
               flags, is_token(word));
    if (is_token(word)) {
        reply_text(call, "token");
        reply_bulk(call, word);
    }
}

static void reply_argument(struct call *call, struct slice text, unsigned flags)
{
    if (text.len > ellipsis.len && slice_equal(slice_skip(text, text.len - ellipsis.len), ellipsis)) {
        text.len -= ellipsis.len;
        flags |= MULTIPLE;
    }
    bool choice = find_outside(text, '|') < text.len;
    if (!choice && find_outside(text, ' ') == text.len) {
        if (text.len > 2 && strchr("[<(", text.data[0]))
            reply_argument(call, (struct slice){text.data + 1, text.len - 2},
                           flags | (text.data[0] == '[' ? OPTIONAL : 0));
        else
            reply_word(call, text, flags);
        return;
    }
    reply_head(call, text, choice ? "oneof" : "block", flags, 1);
    reply_text(call, "arguments");
    size_t mark = reply_mark(call), count = 0;
    if (!choice)
        count = reply_sequence(call, text);
    for (; choice && text.len; count++)
        reply_argument(call, take(&text, find_outside(text, '|')), 0);
    reply_close(call, mark, RESP_ARRAY, count);
}

/* The length of X if the text starts with "X [X ...]", or 0. */
static size_t repeated_length(struct slice text)
{
    for (size_t len = 1; 2 * len + ellipsis.len + 3 <= text.len; len++) {
        const char *again = text.data + len;
        if (memcmp(again, " [", 2) == 0 && memcmp(again + 2, text.data, len) == 0 &&
            memcmp(again + 2 + len, " ...]", ellipsis.len + 1) == 0)
            return len;
    }
    return 0;
}

static size_t reply_sequence(struct call *call, struct slice text)
{
    size_t count = 0;
    for (; text.len; count++) {
        size_t repeated = repeated_length(text);
        reply_argument(call, take(&text, repeated ? repeated : find_outside(text, ' ')),
                       repeated ? MULTIPLE : 0);
        if (repeated)
            take(&text, find_outside(text, ' '));
    }
    return count;
}

void reply_syntax_tree(struct call *call, const char *syntax)
{
    size_t mark = reply_mark(call);
    reply_close(call, mark, RESP_ARRAY, reply_sequence(call, slice_of(syntax)));
}
