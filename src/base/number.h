/* Integers as text. */
#pragma once

#include "base/slice.h"

/* Room for any 64-bit integer and a NUL. */
enum { NUMBER_TEXT_SIZE = 21 };

/* Only the canonical form: no spaces, no plus sign, no leading zeros, no "-0". */
bool number_parse_int64(struct slice text, int64_t *value);
/* Any run of digits that fits. */
bool number_parse_uint64(struct slice text, uint64_t *value);

/* These write the digits, without a NUL, and return them. The rest of `out` may be overwritten. */
struct slice number_format_int64(char out[NUMBER_TEXT_SIZE], int64_t value);
struct slice number_format_uint64(char out[NUMBER_TEXT_SIZE], uint64_t value);

/* The digits, in storage that lasts until the end of the enclosing block. */
#define NUMBER_SLICE(value) number_format_int64((char[NUMBER_TEXT_SIZE]){0}, value)
