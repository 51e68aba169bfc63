#include "config/text.h"

#include "base/bytes.h"
#include "base/file.h"
#include "base/log.h"

#include <errno.h>
#include <unistd.h>

#define UTF8_MARK SLICE("\xEF\xBB\xBF")

enum { HIGH_SURROGATE = 0xD800, LOW_SURROGATE = 0xDC00, SURROGATE_MASK = 0xFC00 };

static void append_utf8(struct buffer *out, uint32_t code)
{
    static const unsigned char leads[] = {0x00, 0xC0, 0xE0, 0xF0};
    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    buffer_append_byte(out, (char)(leads[more] | code >> 6 * more));
    while (more--)
        buffer_append_byte(out, (char)(0x80 | (code >> 6 * more & 0x3F)));
}

static bool decode_utf16(struct slice units, uint16_t (*load)(const void *), struct buffer *out)
{
    if (units.len % 2)
        return false;
    for (size_t i = 0; i < units.len; i += 2) {
        uint32_t code = load(units.data + i);
        if ((code & SURROGATE_MASK) == HIGH_SURROGATE) {
            i += 2;
            uint32_t low = i < units.len ? load(units.data + i) : 0;
            if ((low & SURROGATE_MASK) != LOW_SURROGATE)
                return false;
            code = 0x10000 + ((code - HIGH_SURROGATE) << 10) + (low - LOW_SURROGATE);
        } else if ((code & SURROGATE_MASK) == LOW_SURROGATE) {
            return false;
        }
        append_utf8(out, code);
    }
    return true;
}

bool config_text_decode(struct buffer *text, struct error *error)
{
    struct slice raw = buffer_slice(text);
    bool little_endian = slice_starts_with(raw, SLICE("\xFF\xFE"));
    if (little_endian || slice_starts_with(raw, SLICE("\xFE\xFF"))) {
        struct buffer decoded = {0};
        bool valid = decode_utf16(slice_skip(raw, 2), little_endian ? load_le16 : load_be16, &decoded);
        buffer_release(text);
        *text = decoded;
        if (!valid)
            return error_set(error, "it is marked as UTF-16 but is not; save it as UTF-8");
    } else if (slice_starts_with(raw, UTF8_MARK)) {
        buffer_drop_front(text, UTF8_MARK.len);
    }
    if (text->len && memchr(text->data, '\0', text->len))
        return error_set(error, "it holds NUL bytes, so it is not text; if it is UTF-16, save it as UTF-8");
    return true;
}

bool config_text_read(const char *path, struct buffer *text, struct error *error)
{
    if (strcmp(path, "-") == 0
            ? !file_read_rest(STDIN_FILENO, "standard input", CONFIG_TEXT_MAX_SIZE, text, error)
            : !file_read(path, CONFIG_TEXT_MAX_SIZE, text, error))
        return false;
    if (config_text_decode(text, error))
        return true;
    error_prefix(error, "cannot read %s", path);
    errno = EILSEQ;
    return false;
}

/* A lone CR ends a line too, and the CR CR LF of a file converted twice is one line end. */
bool config_text_next_line(struct slice *rest, struct slice *line)
{
    if (!rest->len)
        return false;
    size_t end = 0;
    while (end < rest->len && rest->data[end] != '\n' && rest->data[end] != '\r')
        end++;
    *line = (struct slice){rest->data, end};
    *rest = slice_skip(*rest, end);
    size_t line_end = MIN(rest->len, 1);
    if (slice_starts_with(*rest, SLICE("\r\n")))
        line_end = 2;
    else if (slice_starts_with(*rest, SLICE("\r\r\n")))
        line_end = 3;
    *rest = slice_skip(*rest, line_end);
    return true;
}

/* Control-Z is how DOS tools end a file. */
static bool is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\f' || c == '\v' || c == '\x1A';
}

struct slice config_text_content(struct slice line)
{
    /* Files joined with cat have marks in the middle. */
    while (slice_starts_with(line, UTF8_MARK))
        line = slice_skip(line, UTF8_MARK.len);
    while (line.len && is_blank(line.data[0]))
        line = slice_skip(line, 1);
    while (line.len && is_blank(line.data[line.len - 1]))
        line.len--;
    if (line.len && line.data[0] == '#')
        line.len = 0;
    return line;
}

/* Whether each lead byte has its continuation bytes, which text in a code page almost never does. */
static bool looks_like_utf8(struct slice text)
{
    int missing = 0;
    for (size_t i = 0; i < text.len; i++) {
        unsigned char byte = (unsigned char)text.data[i];
        bool continues = (byte & 0xC0) == 0x80;
        if (continues != (missing > 0))
            return false;
        missing = continues ? missing - 1 : (byte >= 0xC0) + (byte >= 0xE0) + (byte >= 0xF0);
    }
    return missing == 0;
}

static const char *oddity_in(struct slice line)
{
    if (!looks_like_utf8(line))
        return "is not UTF-8; its bytes are taken as they are";
    if (memmem(line.data, line.len, "\xC2\xA0", 2))
        return "has a no-break space, which does not separate words";
    return NULL;
}

void config_text_warn_about_bytes(const char *name, struct slice text)
{
    struct slice line;
    for (size_t number = 1; config_text_next_line(&text, &line); number++) {
        const char *oddity = oddity_in(config_text_content(line));
        if (oddity) {
            log_warning("%s, line %zu %s", name, number, oddity);
            return;
        }
    }
}
