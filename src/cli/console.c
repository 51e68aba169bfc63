#include "cli/console.h"

#include "base/file.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

void console_write(struct slice bytes)
{
    struct error error;
    if (file_write(STDOUT_FILENO, "standard output", bytes, &error))
        return;
    if (errno != EPIPE)
        console_complain("%s", error.text);
    _exit(1);
}

void console_drain(struct buffer *buffer)
{
    console_write(buffer_slice(buffer));
    buffer_release(buffer);
}

bool console_complain(const char *format, ...)
{
    struct buffer line = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&line, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s\n", buffer_text(&line));
    buffer_release(&line);
    return false;
}

void console_pause(int ms)
{
    if (ms > 0)
        poll(NULL, 0, ms);
}

void console_append_printable(struct buffer *out, struct slice text)
{
    for (size_t i = 0; i < text.len; i++)
        buffer_append_byte(out,
                           (unsigned char)text.data[i] < ' ' || text.data[i] == '\x7f' ? '?' : text.data[i]);
}
