#include "base/real.h"

#include "base/mem.h"
#include "base/number.h"

#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef __SIZEOF_INT128__
__extension__ typedef unsigned __int128 wide_uint;
#else
typedef uint64_t wide_uint;
#endif

enum { EXACT_DIGITS = 15, ROUND_TRIP_DIGITS = 17, MANTISSA_BITS = 52, EXPONENT_BIAS = 1075 };

/* Up to 15 digits and their power of ten are both exact doubles, so one division rounds correctly. */
static bool parse_short_decimal(struct slice text, double *value)
{
    if (FLT_EVAL_METHOD != 0 || text.len == 0 || text.len > EXACT_DIGITS + 2)
        return false;

    bool negative = text.data[0] == '-';
    bool after_point = false;
    int64_t digits = 0;
    int64_t divisor = 1;
    int count = 0;
    for (size_t i = negative; i < text.len; i++) {
        char c = text.data[i];
        if (c >= '0' && c <= '9') {
            digits = digits * 10 + (c - '0');
            divisor *= after_point ? 10 : 1;
            count++;
        } else if (c == '.' && !after_point) {
            after_point = true;
        } else {
            return false;
        }
    }
    if (count == 0 || count > EXACT_DIGITS)
        return false;

    double magnitude = after_point ? (double)digits / (double)divisor : (double)digits;
    *value = negative ? -magnitude : magnitude;
    return true;
}

/* strtod on a slice. Returns the number of bytes it took. */
static size_t parse_with_libc(struct slice text, double *value, bool *out_of_range)
{
    char on_stack[128];
    char *copy = text.len < sizeof on_stack ? on_stack : mem_alloc(text.len + 1);
    if (text.len)
        memcpy(copy, text.data, text.len);
    copy[text.len] = '\0';

    char *end;
    errno = 0;
    *value = strtod(copy, &end);
    *out_of_range = errno == ERANGE;
    size_t taken = (size_t)(end - copy);
    if (copy != on_stack)
        mem_free(copy);
    return taken;
}

bool real_parse(struct slice text, double *value)
{
    if (parse_short_decimal(text, value))
        return true;
    if (text.len == 0 || isspace((unsigned char)text.data[0]))
        return false;

    double parsed;
    bool out_of_range;
    if (parse_with_libc(text, &parsed, &out_of_range) != text.len || isnan(parsed))
        return false;
    if (out_of_range && (isinf(parsed) || parsed == 0))
        return false;
    *value = parsed;
    return true;
}

bool real_parse_lenient(struct slice text, double *value, bool *out_of_range)
{
    *out_of_range = false;
    if (parse_short_decimal(text, value))
        return true;
    size_t taken = parse_with_libc(text, value, out_of_range);
    return (taken == text.len || text.data[taken] == '\0') && !isnan(*value);
}

bool real_parse_long(struct slice text, long double *value)
{
    char copy[REAL_LONG_TEXT_SIZE];
    if (text.len == 0 || text.len >= sizeof copy || isspace((unsigned char)text.data[0]))
        return false;
    memcpy(copy, text.data, text.len);
    copy[text.len] = '\0';

    char *end;
    errno = 0;
    long double parsed = strtold(copy, &end);
    if (end != copy + text.len || isnan(parsed) || (errno == ERANGE && (isinf(parsed) || parsed == 0)))
        return false;
    *value = parsed;
    return true;
}

/* The number digits * 10^exponent. */
struct decimal {
    uint64_t digits;
    int exponent;
};

/* For a positive number that has a fraction. Produces decimals in exact fixed-point arithmetic until they
 * are nearer to this double than to its neighbours. Declines if the fraction is too long for a wide_uint. */
static bool shortest_by_fixed_point(double value, struct decimal *out)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    /* Two extra bits make the half-way points to both neighbours whole numbers. */
    int point = EXPONENT_BIAS - (int)(bits >> MANTISSA_BITS) + 2;
    if (point <= 2 || point > (int)sizeof(wide_uint) * 8 - 5)
        return false;

    const uint64_t hidden_bit = UINT64_C(1) << MANTISSA_BITS;
    uint64_t mantissa = (bits & (hidden_bit - 1)) | hidden_bit;
    wide_uint one = (wide_uint)1 << point;
    wide_uint rest = (wide_uint)mantissa << 2;
    wide_uint room_above = 2;
    wide_uint room_below = mantissa == hidden_bit ? 1 : 2;

    *out = (struct decimal){0};
    for (;;) {
        out->digits = out->digits * 10 + (uint64_t)(rest >> point);
        rest &= one - 1;
        bool may_round_down = rest < room_below;
        bool may_round_up = one - rest < room_above;
        if (may_round_down || may_round_up) {
            bool up_is_nearer = rest * 2 + (out->digits & 1) > one;
            out->digits += may_round_up && (!may_round_down || up_is_nearer);
            return true;
        }
        rest *= 10;
        room_above *= 10;
        room_below *= 10;
        out->exponent--;
    }
}

static struct decimal shortest_by_trial(double value)
{
    char text[REAL_TEXT_SIZE];
    int count = value < DBL_MIN ? 1 : EXACT_DIGITS;
    for (;; count++) {
        (void)snprintf(text, sizeof text, "%.*e", count - 1, value);
        if (count == ROUND_TRIP_DIGITS || strtod(text, NULL) == value)
            break;
    }

    struct decimal found = {0};
    const char *at = text;
    for (; *at != 'e'; at++)
        if (*at != '.')
            found.digits = found.digits * 10 + (uint64_t)(*at - '0');
    found.exponent = (int)strtol(at + 1, NULL, 10) - (count - 1);
    for (; found.digits % 10 == 0; found.digits /= 10)
        found.exponent++;
    return found;
}

static char *put(char *out, struct slice text)
{
    memcpy(out, text.data, text.len);
    return out + text.len;
}

static char *put_zeros(char *out, int count)
{
    memset(out, '0', (size_t)count);
    return out + count;
}

static char *put_with_point(char *out, struct slice digits, size_t before_point)
{
    out = put(out, (struct slice){digits.data, before_point});
    if (before_point < digits.len)
        out = put(put(out, SLICE(".")), slice_skip(digits, before_point));
    return out;
}

/* Chooses between plain and scientific notation where Redis does. */
static char *put_decimal(char *out, struct decimal number)
{
    char storage[NUMBER_TEXT_SIZE];
    struct slice digits = number_format_uint64(storage, number.digits);
    int before_point = (int)digits.len + number.exponent;
    int magnitude = before_point - 1;

    if (number.exponent >= 0 && number.exponent <= 7)
        return put_zeros(put(out, digits), number.exponent);
    if (number.exponent < 0 && (number.exponent > -7 || abs(magnitude) < 4)) {
        if (before_point > 0)
            return put_with_point(out, digits, (size_t)before_point);
        return put(put_zeros(put(out, SLICE("0.")), -before_point), digits);
    }
    out = put(put_with_point(out, digits, 1), magnitude < 0 ? SLICE("e-") : SLICE("e+"));
    return put(out, NUMBER_SLICE(abs(magnitude)));
}

struct slice real_format(char out[REAL_TEXT_SIZE], double value)
{
    double size = fabs(value);
    if (value != 0 && size <= 0x1p62 && (double)(int64_t)value == value)
        return number_format_int64(out, (int64_t)value);

    char *end = out;
    if (signbit(value) && !isnan(value))
        *end++ = '-';

    struct decimal number;
    if (isnan(value))
        end = put(end, SLICE("nan"));
    else if (isinf(value))
        end = put(end, SLICE("inf"));
    else if (value == 0)
        end = put(end, SLICE("0"));
    else
        end = put_decimal(end, shortest_by_fixed_point(size, &number) ? number : shortest_by_trial(size));
    return (struct slice){out, (size_t)(end - out)};
}

struct slice real_format_long(char out[REAL_LONG_TEXT_SIZE], long double value)
{
    if (!isfinite(value))
        return real_format(out, (double)value);
    if (fabsl(value) <= 0x1p62L && (long double)(int64_t)value == value)
        return number_format_int64(out, (int64_t)value);

    int written = snprintf(out, REAL_LONG_TEXT_SIZE, "%.17Lf", value);
    ASSERT(written > 0 && written < REAL_LONG_TEXT_SIZE);
    struct slice text = {out, (size_t)written};
    while (out[text.len - 1] == '0')
        text.len--;
    if (out[text.len - 1] == '.')
        text.len--;
    return slice_equal(text, SLICE("-0")) ? (struct slice){out, (size_t)(put(out, SLICE("0")) - out)} : text;
}
