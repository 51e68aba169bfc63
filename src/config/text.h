/* Text files as people and editors save them: UTF-8 or UTF-16 with a byte-order mark, and any line ends. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum { CONFIG_TEXT_MAX_SIZE = 64 << 20 };

/* Reads a file, or standard input for "-", into an empty buffer. Keeps errno. */
bool config_text_read(const char *path, struct buffer *text, struct error *error);
/* Turns raw bytes into UTF-8 without a mark, in place. Refuses NUL bytes. */
bool config_text_decode(struct buffer *text, struct error *error);

/* Takes the next line, without its end, off the front of `rest`. False when none is left. */
bool config_text_next_line(struct slice *rest, struct slice *line);
/* The line without surrounding white space; empty if it is a comment. */
struct slice config_text_content(struct slice line);

/* Logs the first line that may not mean what it shows: one in another encoding, or with a no-break space.
 * Such bytes are legal in a password or a pattern, so this is no error. */
void config_text_warn_about_bytes(const char *name, struct slice text);
