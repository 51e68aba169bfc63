/* Floating-point numbers as text, in the forms that Redis 7.2 reads and writes. */
#pragma once

#include "base/slice.h"

enum { REAL_TEXT_SIZE = 32, REAL_LONG_TEXT_SIZE = 5120 };

/* Accept infinities; refuse NaN, surrounding spaces, overflow and underflow to zero. */
bool real_parse(struct slice text, double *value);
bool real_parse_long(struct slice text, long double *value);
/* As range limits are read: the text ends at a NUL and may start with spaces, the empty text is 0, and a
 * number out of range is rounded to zero or infinity and sets `*out_of_range`. Refuses NaN. */
bool real_parse_lenient(struct slice text, double *value, bool *out_of_range);

/* The shortest text that reads back as `value`, or "inf", "-inf", "nan". Whole numbers up to 2^62 are
 * written in full. Neither function promises a NUL. */
struct slice real_format(char out[REAL_TEXT_SIZE], double value);
/* 17 decimals without trailing zeros or an exponent, as INCRBYFLOAT stores it. */
struct slice real_format_long(char out[REAL_LONG_TEXT_SIZE], long double value);
