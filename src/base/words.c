#include "base/words.h"

#include "base/mem.h"

static const char escape_letters[] = "nrtba";
static const char escaped_bytes[] = "\n\r\t\b\a";

static bool is_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

static int hex_value(char c)
{
    c = ascii_lower(c);
    return c >= '0' && c <= '9' ? c - '0' : c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

/* Reads one byte of quoted text, which may be an escape. Returns how many bytes that took. */
static size_t read_quoted_byte(struct slice rest, char quote, char *byte)
{
    const char *at = rest.data;
    *byte = at[0];
    if (at[0] != '\\' || rest.len < 2 || (quote == '\'' && at[1] != '\''))
        return 1;
    if (at[1] == 'x' && rest.len >= 4 && hex_value(at[2]) >= 0 && hex_value(at[3]) >= 0) {
        *byte = (char)(hex_value(at[2]) * 16 + hex_value(at[3]));
        return 4;
    }
    const char *letter = memchr(escape_letters, at[1], sizeof escape_letters - 1);
    *byte = *(letter ? &escaped_bytes[letter - escape_letters] : &at[1]);
    return 2;
}

/* Moves one word from `rest` to `out`. A closing quote ends the word. */
static bool read_word(struct slice *rest, struct buffer *out)
{
    for (; rest->len && rest->data[0] != '"' && rest->data[0] != '\''; *rest = slice_skip(*rest, 1)) {
        if (is_space(rest->data[0]))
            return true;
        buffer_append_byte(out, rest->data[0]);
    }
    if (!rest->len)
        return true;
    char quote = rest->data[0];
    for (*rest = slice_skip(*rest, 1); rest->len && rest->data[0] != quote;) {
        char byte;
        *rest = slice_skip(*rest, read_quoted_byte(*rest, quote, &byte));
        buffer_append_byte(out, byte);
    }
    if (!rest->len)
        return false;
    *rest = slice_skip(*rest, 1);
    return !rest->len || is_space(rest->data[0]);
}

struct words *words_split(struct slice line)
{
    /* Unquoting never lengthens text, so the bytes stay where the slices point. */
    struct buffer bytes = {0}, slices = {0};
    buffer_reserve(&bytes, line.len);
    bool balanced = true;
    while (balanced && line.len) {
        if (is_space(line.data[0])) {
            line = slice_skip(line, 1);
            continue;
        }
        size_t start = bytes.len;
        balanced = read_word(&line, &bytes);
        struct slice word = {bytes.data + start, bytes.len - start};
        buffer_append(&slices, (struct slice){(const char *)&word, sizeof word});
    }
    struct words *words =
        balanced ? words_copy(slices.len / sizeof(struct slice), (const void *)slices.data) : NULL;
    buffer_release(&bytes);
    buffer_release(&slices);
    return words;
}

struct words *words_copy(size_t count, const struct slice *slices)
{
    size_t size = sizeof(struct words) + count * sizeof(struct slice);
    for (size_t i = 0; i < count; i++)
        size += slices[i].len + 1;
    struct words *words = mem_alloc(size);
    words->count = count;
    char *text = (char *)&words->at[count];
    for (size_t i = 0; i < count; i++) {
        words->at[i] = (struct slice){text, slices[i].len};
        if (slices[i].len)
            memcpy(text, slices[i].data, slices[i].len);
        text += slices[i].len;
        *text++ = '\0';
    }
    return words;
}

void words_append_quoted(struct buffer *out, struct slice text)
{
    buffer_append_byte(out, '"');
    for (size_t i = 0; i < text.len; i++) {
        char c = text.data[i];
        const char *escaped = memchr(escaped_bytes, c, sizeof escaped_bytes - 1);
        if (escaped)
            buffer_printf(out, "\\%c", escape_letters[escaped - escaped_bytes]);
        else if (c == '"' || c == '\\')
            buffer_printf(out, "\\%c", c);
        else if (c < ' ' || c > '~')
            buffer_printf(out, "\\x%02x", (unsigned char)c);
        else
            buffer_append_byte(out, c);
    }
    buffer_append_byte(out, '"');
}

void words_append(struct buffer *out, struct slice text)
{
    bool plain = text.len > 0;
    for (size_t i = 0; plain && i < text.len; i++)
        plain = text.data[i] > ' ' && text.data[i] <= '~' && !strchr("\"'\\", text.data[i]);
    if (plain)
        buffer_append(out, text);
    else
        words_append_quoted(out, text);
}
