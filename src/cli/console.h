/* Standard output and standard error. */
#pragma once

#include "base/buffer.h"

/* Writes at once. Exits if nobody reads any more, or the disk is full. */
void console_write(struct slice bytes);
/* Writes the buffer and releases it. */
void console_drain(struct buffer *buffer);
/* A line on standard error. Returns false. */
bool console_complain(const char *format, ...) PRINTF_LIKE(1, 2);
/* A signal cuts it short. */
void console_pause(int ms);
/* Appends text from a peer, with "?" for each byte that a terminal could take as an order. */
void console_append_printable(struct buffer *out, struct slice text);
