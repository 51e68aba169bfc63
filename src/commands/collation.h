/* The order of texts under the option `locale-collate`. */
#pragma once

#include "base/slice.h"

/* Negative, zero or positive. Outside the C locale, a text ends at its first NUL. */
int collation_compare(struct slice a, struct slice b);
