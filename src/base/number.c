#include "base/number.h"

#include "base/bytes.h"

#define ASCII_ZEROS UINT64_C(0x3030303030303030)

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

/* The digits of a number below 10^8, one in each byte and the first in the lowest. Each step splits every
 * lane in two, and divides by multiplying. */
static inline uint64_t spread_digits(uint64_t value)
{
    uint64_t fours = value / 10000 | value % 10000 << 32;
    uint64_t hundreds = fours * 10486 >> 20 & 0x0000007f0000007f;
    uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
    uint64_t tens = twos * 103 >> 10 & 0x000f000f000f000f;
    return tens | (twos - 10 * tens) << 8;
}

/* For a number below 10^8. It may write 8 bytes. */
static inline size_t write_first_group(char *out, uint64_t value)
{
    uint64_t digits = spread_digits(value);
    unsigned zeros = (unsigned)__builtin_ctzll(digits | (uint64_t)1 << 56) / 8;
    store_le64(out, (digits | ASCII_ZEROS) >> (8 * zeros));
    return 8 - zeros;
}

static size_t write_digits(char *out, uint64_t value)
{
    const uint64_t group = 100000000;
    if (LIKELY(value < group))
        return write_first_group(out, value);
    uint64_t upper = value / group;
    size_t len = write_first_group(out, upper < group ? upper : upper / group);
    if (upper >= group) {
        store_le64(out + len, spread_digits(upper % group) | ASCII_ZEROS);
        len += 8;
    }
    store_le64(out + len, spread_digits(value % group) | ASCII_ZEROS);
    return len + 8;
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
