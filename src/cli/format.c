#include "cli/format.h"

#include "base/number.h"
#include "base/words.h"

static void put(struct buffer *out, const char *text)
{
    buffer_append(out, slice_of(text));
}

static bool is_aggregate(const struct answer *answer)
{
    return answer->type >= REPLY_TYPE_ARRAY;
}

static bool is_map(const struct answer *answer)
{
    return answer->type == REPLY_TYPE_MAP;
}

static bool takes_several_lines(const struct answer *answer)
{
    size_t step = is_map(answer) ? 2 : 1;
    return answer->count > step || (answer->count == step && takes_several_lines(&answer->at[step - 1]));
}

static void terminal_scalar(struct buffer *out, const struct answer *answer)
{
    static const char *const labels[REPLY_TYPE_ARRAY] = {
        [REPLY_TYPE_ERROR] = "(error) ",   [REPLY_TYPE_INTEGER] = "(integer) ",
        [REPLY_TYPE_DOUBLE] = "(double) ", [REPLY_TYPE_BIG_NUMBER] = "(big number) ",
        [REPLY_TYPE_NULL] = "(nil)",
    };
    if (labels[answer->type])
        put(out, labels[answer->type]);
    if (answer->type == REPLY_TYPE_BULK)
        words_append_quoted(out, answer->text);
    else if (answer->type == REPLY_TYPE_BOOLEAN)
        put(out, answer->integer ? "(true)" : "(false)");
    else
        buffer_append(out, answer->text);
}

/* Lines after the first start at the column `indent`. */
static void terminal_value(struct buffer *out, const struct answer *answer, int indent)
{
    if (!is_aggregate(answer)) {
        terminal_scalar(out, answer);
        return;
    }
    bool is_set = answer->type == REPLY_TYPE_SET;
    if (answer->count == 0)
        put(out, is_map(answer) ? "(empty hash)" : is_set ? "(empty set)" : "(empty array)");
    size_t step = is_map(answer) ? 2 : 1;
    int digits = (int)NUMBER_SLICE((int64_t)(answer->count / step)).len;
    int inner = indent + digits + 2;
    for (size_t i = 0; i < answer->count; i += step) {
        if (i)
            buffer_printf(out, "\n%*s", indent, "");
        buffer_printf(out, "%*zu%c ", digits, i / step + 1, is_map(answer) ? '#' : is_set ? '~' : ')');
        terminal_value(out, &answer->at[i], inner);
        if (!is_map(answer))
            continue;
        put(out, " => ");
        if (takes_several_lines(&answer->at[i + 1]))
            buffer_printf(out, "\n%*s", inner, "");
        terminal_value(out, &answer->at[i + 1], inner);
    }
}

static void raw_value(struct buffer *out, const struct answer *answer, struct slice item_end)
{
    if (answer->type == REPLY_TYPE_BOOLEAN)
        terminal_scalar(out, answer);
    else
        buffer_append(out, answer->text);
    if (answer_is_error(answer))
        put(out, "\n");
    for (size_t i = 0; i < answer->count; i++) {
        if (i)
            buffer_append(out, is_map(answer) && i % 2 ? SLICE(" ") : item_end);
        raw_value(out, &answer->at[i], item_end);
    }
}

static bool is_string(const struct answer *answer)
{
    return answer->type == REPLY_TYPE_BULK || answer->type == REPLY_TYPE_STATUS ||
           answer->type == REPLY_TYPE_VERBATIM || answer_is_error(answer);
}

/* A scalar that is not a string. */
static struct slice bare_word(const struct answer *answer, const char *null)
{
    if (answer->type == REPLY_TYPE_BOOLEAN)
        return slice_of(answer->integer ? "true" : "false");
    return answer->type == REPLY_TYPE_NULL ? slice_of(null) : answer->text;
}

static void csv_value(struct buffer *out, const struct answer *answer)
{
    if (answer_is_error(answer))
        put(out, "ERROR,");
    if (is_string(answer))
        words_append_quoted(out, answer->text);
    else
        buffer_append(out, bare_word(answer, "NULL"));
    for (size_t i = 0; i < answer->count; i++) {
        if (i)
            put(out, ",");
        csv_value(out, &answer->at[i]);
    }
}

static void json_string(struct buffer *out, struct slice text, bool quoted)
{
    static const char special[] = "\"\\\b\f\n\r\t", letters[] = "\"\\bfnrt";
    struct buffer escaped = {0};
    if (quoted) {
        words_append_quoted(&escaped, text);
        text = (struct slice){escaped.data + 1, escaped.len - 2};
    }
    put(out, "\"");
    for (size_t i = 0; i < text.len; i++) {
        const char *found = memchr(special, text.data[i], sizeof special - 1);
        if (found)
            buffer_printf(out, "\\%c", letters[found - special]);
        else if ((unsigned char)text.data[i] < ' ')
            buffer_printf(out, "\\u%04x", (unsigned)text.data[i]);
        else
            buffer_append_byte(out, text.data[i]);
    }
    put(out, "\"");
    buffer_release(&escaped);
}

/* JSON's keys are strings, so any other key becomes its raw text. */
static void json_key(struct buffer *out, const struct answer *key, bool quoted)
{
    struct buffer text = {0};
    if (is_aggregate(key))
        raw_value(&text, key, SLICE(","));
    else
        buffer_append(&text, bare_word(key, "null"));
    json_string(out, buffer_slice(&text), quoted);
    buffer_release(&text);
}

static void json_value(struct buffer *out, const struct answer *answer, bool quoted)
{
    if (answer_is_error(answer))
        put(out, "error:");
    if (is_string(answer)) {
        json_string(out, answer->text, quoted);
        return;
    }
    if (!is_aggregate(answer)) {
        buffer_append(out, bare_word(answer, "null"));
        return;
    }
    put(out, is_map(answer) ? "{" : "[");
    for (size_t i = 0; i < answer->count; i++) {
        if (i)
            put(out, ",");
        if (is_map(answer)) {
            json_key(out, &answer->at[i++], quoted);
            put(out, ":");
        }
        json_value(out, &answer->at[i], quoted);
    }
    put(out, is_map(answer) ? "}" : "]");
}

void format_answer(struct buffer *out, const struct format *format, const struct answer *answer)
{
    switch (format->style) {
    case STYLE_TERMINAL:
        terminal_value(out, answer, 0);
        break;
    case STYLE_RAW:
        raw_value(out, answer, format->item_end);
        break;
    case STYLE_CSV:
        csv_value(out, answer);
        break;
    case STYLE_JSON:
    case STYLE_QUOTED_JSON:
        json_value(out, answer, format->style == STYLE_QUOTED_JSON);
        break;
    }
    buffer_append(out, format->style == STYLE_RAW ? format->reply_end : SLICE("\n"));
}
