/* A string as the compact encodings hold it: its bytes, or the integer that those bytes spell.
 * The two forms of one string are equal. An element borrows its bytes. */
#pragma once

#include "base/number.h"

struct element {
    const char *data; /* NULL for an integer */
    union {
        size_t len;
        int64_t integer;
    };
};

static inline struct element element_of_integer(int64_t integer)
{
    return (struct element){.data = NULL, .integer = integer};
}

static inline struct element element_of_text(struct slice text)
{
    return (struct element){.data = text.data ? text.data : "", .len = text.len};
}

static inline bool element_is_integer(struct element element)
{
    return !element.data;
}

/* Whether the element is an integer or spells one in canonical form. */
static inline bool element_to_integer(struct element element, int64_t *integer)
{
    if (element_is_integer(element)) {
        *integer = element.integer;
        return true;
    }
    if (element.len == 0 || element.len >= NUMBER_TEXT_SIZE || (uint8_t)element.data[0] > '9')
        return false;
    return number_parse_int64((struct slice){element.data, element.len}, integer);
}

/* The element's bytes. An integer's digits are written to `digits`. */
static inline struct slice element_text(struct element element, char digits[NUMBER_TEXT_SIZE])
{
    if (element_is_integer(element))
        return number_format_int64(digits, element.integer);
    return (struct slice){element.data, element.len};
}

/* The same, with the digits in storage that lasts until the end of the enclosing block. */
#define ELEMENT_TEXT(element) element_text(element, (char[NUMBER_TEXT_SIZE]){0})

static inline bool element_equal(struct element a, struct element b)
{
    if (a.data && b.data)
        return slice_equal((struct slice){a.data, a.len}, (struct slice){b.data, b.len});
    int64_t first, second;
    return element_to_integer(a, &first) && element_to_integer(b, &second) && first == second;
}
