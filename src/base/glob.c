#include "base/glob.h"

static unsigned char fold(char c, bool any_case)
{
    return (unsigned char)(any_case ? ascii_lower(c) : c);
}

/* Tests `byte` against the class whose body starts at *at, and moves past it.
 * A class that is never closed ends with the pattern. */
static bool class_matches(struct slice pattern, size_t *at, unsigned char byte, bool any_case)
{
    const char *body = pattern.data;
    size_t i = *at;
    bool negated = i < pattern.len && body[i] == '^';
    bool found = false;
    for (i += negated; i < pattern.len && body[i] != ']'; i++) {
        bool escaped = body[i] == '\\' && i + 1 < pattern.len;
        i += escaped;
        unsigned char first = fold(body[i], any_case);
        unsigned char last = first;
        if (!escaped && i + 2 < pattern.len && body[i + 1] == '-') {
            i += 2;
            last = fold(body[i], any_case);
        }
        found |= byte >= MIN(first, last) && byte <= MAX(first, last);
    }
    *at = MIN(i + 1, pattern.len);
    return found != negated;
}

/* Tests one byte against the element at *at, which is not a star, and moves past it. */
static bool element_matches(struct slice pattern, size_t *at, char c, bool any_case)
{
    char element = pattern.data[(*at)++];
    if (element == '?')
        return true;
    if (element == '[')
        return class_matches(pattern, at, fold(c, any_case), any_case);
    if (element == '\\' && *at < pattern.len)
        element = pattern.data[(*at)++];
    return fold(element, any_case) == fold(c, any_case);
}

/* Every element but a star takes exactly one byte. So after a mismatch only the latest star need take one
 * more byte: whatever an earlier star could absorb, that one can too. */
static bool match(struct slice pattern, struct slice text, bool any_case)
{
    size_t at = 0;
    size_t after_star = 0; /* 0 until a star is seen */
    size_t star_end = 0;
    for (size_t next = 0; next < text.len;) {
        if (at < pattern.len && pattern.data[at] == '*') {
            after_star = ++at;
            star_end = next;
            if (at == pattern.len)
                return true;
        } else if (at < pattern.len && element_matches(pattern, &at, text.data[next], any_case)) {
            next++;
        } else if (after_star) {
            at = after_star;
            next = ++star_end;
        } else {
            return false;
        }
    }
    while (at < pattern.len && pattern.data[at] == '*')
        at++;
    return at == pattern.len;
}

bool glob_match(struct slice pattern, struct slice text)
{
    return match(pattern, text, false);
}

bool glob_match_any_case(struct slice pattern, struct slice text)
{
    return match(pattern, text, true);
}
