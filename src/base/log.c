#include "base/log.h"

#include "base/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { MESSAGE_SIZE = 2048, PREFIX_SIZE = 96 };

static enum log_level threshold = LEVEL_NOTICE;
static char role = 'M';
static char file_path[PATH_MAX];
static void (*mirror_to)(enum log_level level, const char *message);

static int open_for_append(const char *path)
{
    return open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0644);
}

int log_open_descriptor(void)
{
    return file_path[0] ? open_for_append(file_path) : fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
}

bool log_set_file(const char *path, struct error *error)
{
    if (strlen(path) >= sizeof file_path)
        return error_set(error, "the log file's path is too long");
    if (path[0]) {
        int fd = open_for_append(path);
        if (fd < 0)
            return error_system(error, "can't open the log file %s", path);
        close(fd);
    }
    memcpy(file_path, path, strlen(path) + 1);
    return true;
}

bool log_has_file(void)
{
    return file_path[0];
}

void log_set_level(enum log_level level)
{
    threshold = level;
}

void log_set_role(char new_role)
{
    role = new_role;
}

void log_set_mirror(void (*mirror)(enum log_level level, const char *message))
{
    mirror_to = mirror;
}

static size_t write_prefix(char line[PREFIX_SIZE], enum log_level level)
{
    int64_t now_ms = clock_read_unix_us() / 1000;
    time_t seconds = (time_t)(now_ms / 1000);
    struct tm local;
    char date[40] = "";
    if (localtime_r(&seconds, &local))
        strftime(date, sizeof date, "%d %b %Y %H:%M:%S", &local);
    return (size_t)snprintf(line, PREFIX_SIZE, "%ld:%c %s.%03d %c ", (long)getpid(), role, date,
                            (int)(now_ms % 1000), ".-*##"[level]);
}

static void write_line(enum log_level level, const char *message)
{
    char line[PREFIX_SIZE + 4 * MESSAGE_SIZE];
    size_t prefix_len = write_prefix(line, level), len = prefix_len;
    for (const unsigned char *c = (const unsigned char *)message; *c; c++) {
        if (*c < ' ' || *c == 0x7f)
            len += (size_t)snprintf(line + len, sizeof line - len, "\\x%02x", *c);
        else
            line[len++] = (char)*c;
    }
    line[len] = '\0';
    if (mirror_to)
        mirror_to(level, line + prefix_len);
    line[len++] = '\n';

    int fd = file_path[0] ? open_for_append(file_path) : STDOUT_FILENO;
    if (fd < 0)
        return;
    while (write(fd, line, len) < 0 && errno == EINTR)
        continue;
    if (file_path[0])
        close(fd);
}

void log_at(enum log_level level, const char *format, ...)
{
    if (level < threshold)
        return;
    int saved_errno = errno;
    char message[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    write_line(level, message);
    errno = saved_errno;
}

void panic(const char *format, ...)
{
    char message[MESSAGE_SIZE] = "PANIC: ";
    size_t len = strlen(message);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message + len, sizeof message - len, format, arguments);
    va_end(arguments);
    write_line(LEVEL_WARNING, message);
    abort();
}
