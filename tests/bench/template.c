#include "bench/template.h"

#include "base/number.h"
#include "resp/writer.h"

#include <math.h>

enum hole_kind { HOLE_RANDOM, HOLE_ZIPF, HOLE_NEXT, HOLE_SAME, HOLE_DIGITS, HOLE_VALUE, HOLE_KINDS };
enum { MAX_DIGITS = 18, MAX_VALUE_BYTES = 512 << 20 };

struct hole {
    enum hole_kind kind;
    size_t offset, width;
    uint64_t limit; /* the first number that is too wide */
};

/* Takes a placeholder off the front of `rest`, if one is there. */
static bool take_hole(struct slice *rest, struct hole *hole)
{
    static const char *const openings[HOLE_KINDS] = {
        "<random:", "<zipf:", "<next:", "<same:", "<digits:", "<value:"};
    for (enum hole_kind kind = 0; kind < HOLE_KINDS; kind++) {
        size_t opening = strlen(openings[kind]);
        if (rest->len <= opening || memcmp(rest->data, openings[kind], opening) != 0)
            continue;
        struct slice inside = slice_skip(*rest, opening);
        const char *end = memchr(inside.data, '>', inside.len);
        uint64_t width;
        if (!end || !number_parse_uint64((struct slice){inside.data, (size_t)(end - inside.data)}, &width))
            return false;
        *hole = (struct hole){.kind = kind, .width = (size_t)width, .limit = 1};
        for (size_t i = 0; i < MIN(hole->width, MAX_DIGITS); i++)
            hole->limit *= 10;
        *rest = slice_skip(*rest, (size_t)(end + 1 - rest->data));
        return true;
    }
    return false;
}

static bool hole_is_valid(const struct hole *hole, uint64_t keys)
{
    if (hole->kind == HOLE_VALUE)
        return hole->width <= MAX_VALUE_BYTES;
    return hole->width > 0 && hole->width <= MAX_DIGITS && (hole->kind == HOLE_DIGITS || keys <= hole->limit);
}

static bool add_word(struct template *template, const char *word, uint64_t keys, struct error *error)
{
    struct hole hole;
    size_t length = 0;
    for (struct slice rest = slice_of(word); rest.len;) {
        if (!take_hole(&rest, &hole)) {
            rest = slice_skip(rest, 1);
            length++;
        } else if (hole_is_valid(&hole, keys)) {
            length += hole.width;
        } else {
            return error_set(error, "a placeholder in '%s' is too wide, or too narrow for the key count",
                             word);
        }
    }

    resp_write_header(&template->bytes, '$', (int64_t)length);
    for (struct slice rest = slice_of(word); rest.len;) {
        if (!take_hole(&rest, &hole)) {
            buffer_append_byte(&template->bytes, rest.data[0]);
            rest = slice_skip(rest, 1);
            continue;
        }
        hole.offset = template->bytes.len;
        struct rng letters = rng_seeded(hole.width);
        for (size_t i = 0; i < hole.width; i++)
            buffer_append_byte(&template->bytes, (char)('a' + rng_below(&letters, 26)));
        if (hole.kind != HOLE_VALUE)
            buffer_append(&template->holes, (struct slice){(const char *)&hole, sizeof hole});
    }
    buffer_append(&template->bytes, SLICE("\r\n"));
    return true;
}

bool template_parse(struct template *template, size_t count, char *const *words, uint64_t keys,
                    struct error *error)
{
    *template = (struct template){0};
    for (size_t first = 0, end = 0; first <= count; first = ++end) {
        while (end < count && strcmp(words[end], ";") != 0)
            end++;
        if (end == first)
            return error_set(error, "a command is empty");
        resp_write_header(&template->bytes, '*', (int64_t)(end - first));
        for (size_t i = first; i < end; i++)
            if (!add_word(template, words[i], keys, error))
                return false;
        template->commands++;
    }
    return true;
}

void template_expand(const struct template *template, uint64_t operation, uint64_t keys, struct rng *rng,
                     struct buffer *out)
{
    size_t start = out->len;
    buffer_append(out, buffer_slice(&template->bytes));
    const struct hole *holes = (const void *)template->holes.data;
    uint64_t number = 0;
    for (size_t i = 0; i < template->holes.len / sizeof *holes; i++) {
        const struct hole *hole = &holes[i];
        if (hole->kind == HOLE_RANDOM)
            number = rng_below(rng, keys);
        else if (hole->kind == HOLE_ZIPF)
            number = (uint64_t)pow((double)keys, rng_fraction(rng)) - 1;
        else if (hole->kind == HOLE_NEXT)
            number = operation % keys;
        else if (hole->kind == HOLE_DIGITS)
            number = hole->limit / 10 + rng_below(rng, hole->limit - hole->limit / 10);
        char *digits = out->data + start + hole->offset;
        uint64_t left = number;
        for (size_t place = hole->width; place-- > 0; left /= 10)
            digits[place] = (char)('0' + left % 10);
    }
}
