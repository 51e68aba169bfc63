#include "base/number.h"

bool number_parse_uint64(struct slice text, uint64_t *value)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < text.len; i++) {
        unsigned digit = (unsigned)(unsigned char)text.data[i] - '0';
        if (digit > 9 || __builtin_mul_overflow(sum, 10, &sum) || __builtin_add_overflow(sum, digit, &sum))
            return false;
    }
    if (text.len)
        *value = sum;
    return text.len > 0;
}

bool number_parse_int64(struct slice text, int64_t *value)
{
    if (text.len == 0 || text.len >= NUMBER_TEXT_SIZE)
        return false;
    bool negative = text.data[0] == '-';
    struct slice digits = slice_skip(text, negative);
    uint64_t magnitude;
    if (!number_parse_uint64(digits, &magnitude) || (digits.data[0] == '0' && text.len > 1) ||
        magnitude > (uint64_t)INT64_MAX + negative)
        return false;
    *value = (int64_t)(negative ? 0 - magnitude : magnitude);
    return true;
}

static size_t write_digits(char *out, uint64_t value)
{
    size_t len = 1;
    for (uint64_t limit = 10; len < 20 && value >= limit; limit *= 10)
        len++;
    char *end = out + len;
    for (; value >= 100; value /= 100) {
        unsigned pair = (unsigned)(value % 100);
        *--end = (char)('0' + pair % 10);
        *--end = (char)('0' + pair / 10);
    }
    *--end = (char)('0' + value % 10);
    if (value >= 10)
        *--end = (char)('0' + value / 10);
    return len;
}

struct slice number_format_uint64(char out[NUMBER_TEXT_SIZE], uint64_t value)
{
    return (struct slice){out, write_digits(out, value)};
}

struct slice number_format_int64(char out[NUMBER_TEXT_SIZE], int64_t value)
{
    if (value >= 0)
        return number_format_uint64(out, (uint64_t)value);
    out[0] = '-';
    return (struct slice){out, 1 + write_digits(out + 1, 0 - (uint64_t)value)};
}
