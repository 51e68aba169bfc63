/* Why an operation failed, in words for a log or a reply. */
#pragma once

#include "base/core.h"

struct error {
    char text[512];
};

/* These return false, so that a failing function can end with `return error_set(...)`. */
bool error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
/* The formatted operation, then ": " and the text of errno, which is preserved. */
bool error_system(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
/* Puts the formatted context and ": " before the present text. */
bool error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
