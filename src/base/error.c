#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Formats into a copy, so that the arguments may point at the error's own text. */
PRINTF_LIKE(3, 0)
static void compose(struct error *error, const char *cause, const char *format, va_list arguments)
{
    int saved_errno = errno;
    struct error composed;
    vsnprintf(composed.text, sizeof composed.text, format, arguments);
    size_t len = strlen(composed.text);
    size_t room = sizeof composed.text - len;
    if (cause && room > sizeof ": ")
        snprintf(composed.text + len, room, ": %.*s", (int)(room - sizeof ": "), cause);
    *error = composed;
    errno = saved_errno;
}

bool error_set(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    compose(error, NULL, format, arguments);
    va_end(arguments);
    return false;
}

bool error_system(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    compose(error, strerror(errno), format, arguments);
    va_end(arguments);
    return false;
}

bool error_prefix(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    compose(error, error->text, format, arguments);
    va_end(arguments);
    return false;
}
