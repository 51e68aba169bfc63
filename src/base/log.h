/* The log, in Redis's line format. Control characters in a message are escaped, so one call is one line. */
#pragma once

#include "base/error.h"

enum log_level { LEVEL_DEBUG, LEVEL_VERBOSE, LEVEL_NOTICE, LEVEL_WARNING, LEVEL_NOTHING };

void log_at(enum log_level level, const char *format, ...) PRINTF_LIKE(2, 3);
#define log_verbose(...) log_at(LEVEL_VERBOSE, __VA_ARGS__)
#define log_notice(...) log_at(LEVEL_NOTICE, __VA_ARGS__)
#define log_warning(...) log_at(LEVEL_WARNING, __VA_ARGS__)

void log_set_level(enum log_level level);
/* 'M' primary, 'S' replica, 'X' sentinel, 'C' child. */
void log_set_role(char role);
/* An empty path means standard output. The file is opened for each line, so it can be rotated. */
bool log_set_file(const char *path, struct error *error);
bool log_has_file(void);
/* Also hands each message to `mirror`, such as syslog. NULL stops that. */
void log_set_mirror(void (*mirror)(enum log_level level, const char *message));
/* A descriptor that writes to the log, for a crash report; async-signal-safe. -1 on failure. */
int log_open_descriptor(void);
