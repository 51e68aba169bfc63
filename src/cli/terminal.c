#include "cli/terminal.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

enum { ESCAPE = 27, RUBOUT = 127, ESCAPE_WAIT_MS = 100, USUAL_COLUMNS = 80 };

static struct termios cooked;

bool terminal_is_capable(int fd)
{
    const char *kind = getenv("TERM");
    return isatty(fd) && !(kind && strcmp(kind, "dumb") == 0);
}

size_t terminal_columns(void)
{
    struct winsize size;
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col ? size.ws_col : USUAL_COLUMNS;
}

bool terminal_enter_raw_mode(void)
{
    if (tcgetattr(STDIN_FILENO, &cooked) < 0)
        return false;
    struct termios raw = cooked;
    raw.c_lflag &= ~(tcflag_t)(ICANON | ECHO | ISIG | IEXTEN);
    raw.c_iflag &= ~(tcflag_t)(IXON | ISTRIP);
    raw.c_cc[VMIN] = 1;
    raw.c_cc[VTIME] = 0;
    return tcsetattr(STDIN_FILENO, TCSADRAIN, &raw) == 0;
}

void terminal_leave_raw_mode(void)
{
    tcsetattr(STDIN_FILENO, TCSADRAIN, &cooked);
}

bool terminal_has_input(int wait_ms)
{
    return poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, wait_ms) > 0;
}

static int read_byte(void)
{
    unsigned char byte;
    ssize_t count;
    while ((count = read(STDIN_FILENO, &byte, 1)) < 0 && errno == EINTR)
        continue;
    return count == 1 ? byte : KEY_END_OF_INPUT;
}

/* What follows "ESC [" or "ESC O": a number, perhaps ";" and modifiers, and a final letter. */
static int read_sequence(void)
{
    int number = 0, byte;
    bool modified = false;
    while ((byte = read_byte()) >= ' ' && byte < '@') {
        modified |= byte == ';';
        if (!modified && byte >= '0' && byte <= '9' && number < 1000)
            number = number * 10 + byte - '0';
    }
    if (byte == 'H' || (byte == '~' && (number == 1 || number == 7)))
        return CONTROL('A');
    if (byte == 'F' || (byte == '~' && (number == 4 || number == 8)))
        return CONTROL('E');
    switch (byte) {
    case 'A':
        return CONTROL('P');
    case 'B':
        return CONTROL('N');
    case 'C':
        return modified ? KEY_WORD_RIGHT : CONTROL('F');
    case 'D':
        return modified ? KEY_WORD_LEFT : CONTROL('B');
    default:
        return byte == '~' && number == 3 ? KEY_DELETE : KEY_UNKNOWN;
    }
}

int terminal_read_key(void)
{
    int byte = read_byte();
    if (byte != ESCAPE)
        return byte == RUBOUT ? CONTROL('H') : byte == '\r' ? '\n' : byte;
    switch (terminal_has_input(ESCAPE_WAIT_MS) ? read_byte() : 0) {
    case '[':
    case 'O':
        return read_sequence();
    case 'b':
        return KEY_WORD_LEFT;
    case 'f':
        return KEY_WORD_RIGHT;
    case RUBOUT:
        return CONTROL('W');
    default:
        return KEY_UNKNOWN;
    }
}

bool terminal_read_secret(const char *prompt, struct buffer *line)
{
    bool is_raw = terminal_enter_raw_mode();
    if (is_raw)
        fputs(prompt, stderr);
    int byte;
    while ((byte = read_byte()) != KEY_END_OF_INPUT && byte != '\n' && byte != CONTROL('C')) {
        if (byte == RUBOUT || byte == CONTROL('H'))
            line->len -= line->len > 0;
        else if (byte != '\r')
            buffer_append_byte(line, (char)byte);
    }
    if (is_raw) {
        terminal_leave_raw_mode();
        fputs("\n", stderr);
    }
    return byte == '\n' || (byte == KEY_END_OF_INPUT && line->len);
}
