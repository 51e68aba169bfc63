/* The keyboard and the screen of a VT100-like terminal. */
#pragma once

#include "base/buffer.h"

#define CONTROL(letter) ((letter)&0x1f)
#define TERMINAL_CLEAR SLICE("\033[H\033[2J")

/* A key is a byte or one of these. Arrows, Home and End arrive as the control keys that do the same. */
enum { KEY_END_OF_INPUT = 256, KEY_UNKNOWN, KEY_DELETE, KEY_WORD_LEFT, KEY_WORD_RIGHT };

/* Whether `fd` is a terminal that can move its cursor. */
bool terminal_is_capable(int fd);
size_t terminal_columns(void);

/* In raw mode, keys arrive one by one and are not shown. What was typed ahead is kept. */
bool terminal_enter_raw_mode(void);
void terminal_leave_raw_mode(void);
int terminal_read_key(void);
bool terminal_has_input(int wait_ms);

/* Reads a line of standard input without showing it, and no byte beyond. False if none was given. */
bool terminal_read_secret(const char *prompt, struct buffer *line);
