#include "cli/editor.h"

#include "cli/console.h"
#include "cli/terminal.h"

#include <signal.h>
#include <wchar.h>

enum { LEAST_ROOM = 10 };

struct editor {
    const char *prompt;
    const struct history *history;
    const struct catalog *catalog;
    struct buffer *line;
    size_t cursor;
    size_t recalled;     /* the index in the history; its count for the new line */
    struct buffer draft; /* the new line, while an old one is shown */
    struct buffer cut;
};

static bool continues_character(char byte)
{
    return (byte & 0xc0) == 0x80;
}

static size_t next_character(struct slice text, size_t at)
{
    while (at < text.len && ++at < text.len && continues_character(text.data[at]))
        continue;
    return at;
}

static size_t previous_character(struct slice text, size_t at)
{
    while (at > 0 && continues_character(text.data[--at]))
        continue;
    return at;
}

static size_t next_word(struct slice text, size_t at)
{
    while (at < text.len && text.data[at] == ' ')
        at++;
    while (at < text.len && text.data[at] != ' ')
        at++;
    return at;
}

static size_t previous_word(struct slice text, size_t at)
{
    while (at > 0 && text.data[at - 1] == ' ')
        at--;
    while (at > 0 && text.data[at - 1] != ' ')
        at--;
    return at;
}

static size_t width_at(struct slice text, size_t at)
{
    wchar_t character;
    mbstate_t state = {0};
    size_t size = mbrtowc(&character, text.data + at, text.len - at, &state);
    int width = size > 1 && size <= text.len - at ? wcwidth(character) : 1;
    return width < 0 ? 1 : (size_t)width;
}

/* Appends as much of the text as `room` columns hold, and returns the columns used. */
static size_t append_fitting(struct buffer *out, struct slice text, size_t room)
{
    size_t used = 0, end = 0;
    for (; end < text.len && used + width_at(text, end) <= room; end = next_character(text, end))
        used += width_at(text, end);
    console_append_printable(out, (struct slice){text.data, end});
    return used;
}

static void draw(const struct editor *editor, struct slice prompt, bool with_hint)
{
    struct slice text = buffer_slice(editor->line);
    struct buffer out = {0}, hint = {0};
    size_t columns = MAX(terminal_columns(), LEAST_ROOM + 1) - 1;
    buffer_append_byte(&out, '\r');
    size_t prompt_width = append_fitting(&out, prompt, columns - LEAST_ROOM);
    size_t room = columns - prompt_width;

    size_t start = editor->cursor, before_cursor = 0;
    while (start > 0 && before_cursor + width_at(text, previous_character(text, start)) <= room) {
        start = previous_character(text, start);
        before_cursor += width_at(text, start);
    }
    room -= append_fitting(&out, slice_skip(text, start), room);
    if (with_hint)
        catalog_hint(editor->catalog, text, &hint);
    if (hint.len) {
        buffer_append(&out, SLICE("\033[2m"));
        append_fitting(&out, buffer_slice(&hint), room);
        buffer_append(&out, SLICE("\033[0m"));
    }
    buffer_printf(&out, "\033[K\033[%zuG", prompt_width + before_cursor + 1);
    buffer_release(&hint);
    console_drain(&out);
}

/* Leaves the whole line on the screen, and moves below it. */
static void draw_finished(const struct editor *editor)
{
    struct buffer out = {0};
    buffer_printf(&out, "\r\033[K%s", editor->prompt);
    console_append_printable(&out, buffer_slice(editor->line));
    buffer_append_byte(&out, '\n');
    console_drain(&out);
}

static void insert(struct editor *editor, struct slice text)
{
    if (text.len)
        buffer_insert(editor->line, editor->cursor, text);
    editor->cursor += text.len;
}

static void erase(struct editor *editor, size_t from, size_t to)
{
    struct buffer *line = editor->line;
    if (from < to)
        memmove(line->data + from, line->data + to, line->len - to);
    line->len -= to - from;
    editor->cursor = from;
}

static void cut(struct editor *editor, size_t from, size_t to)
{
    if (from == to)
        return;
    editor->cut.len = 0;
    buffer_append(&editor->cut, (struct slice){editor->line->data + from, to - from});
    erase(editor, from, to);
}

static void recall(struct editor *editor, size_t index)
{
    const struct history *history = editor->history;
    if (index > history->count)
        return;
    if (editor->recalled == history->count) {
        editor->draft.len = 0;
        buffer_append(&editor->draft, buffer_slice(editor->line));
    }
    editor->recalled = index;
    erase(editor, 0, editor->line->len);
    insert(editor, index == history->count ? buffer_slice(&editor->draft) : slice_of(history->lines[index]));
}

static bool recall_match(struct editor *editor, size_t below, const char *wanted)
{
    while (below-- > 0) {
        if (strstr(editor->history->lines[below], wanted)) {
            recall(editor, below);
            return true;
        }
    }
    return false;
}

static bool is_text(int key)
{
    return key >= ' ' && key < KEY_END_OF_INPUT;
}

/* Returns the key that ended the search. */
static int search(struct editor *editor)
{
    struct buffer wanted = {0}, prompt = {0};
    int key;
    for (bool found = true;;) {
        prompt.len = 0;
        buffer_printf(&prompt, "(%s '%s') ", found ? "search" : "no match for", buffer_text(&wanted));
        draw(editor, buffer_slice(&prompt), false);
        key = terminal_read_key();
        if (is_text(key))
            buffer_append_byte(&wanted, (char)key);
        else if (key == CONTROL('H'))
            wanted.len = previous_character(buffer_slice(&wanted), wanted.len);
        else if (key != CONTROL('R'))
            break;
        size_t below = key == CONTROL('R') ? editor->recalled : editor->history->count;
        found = recall_match(editor, below, buffer_text(&wanted));
    }
    if (key == CONTROL('G'))
        recall(editor, editor->history->count);
    buffer_release(&wanted);
    buffer_release(&prompt);
    return key;
}

static void list_choices(const struct editor *editor, const struct choices *choices)
{
    size_t width = 0;
    for (size_t i = 0; i < choices->count; i++)
        width = MAX(width, choices->at[i].len + 2);
    size_t per_row = MAX(terminal_columns() / MAX(width, 1), 1);
    struct buffer out = {0};
    for (size_t i = 0; i < choices->count; i++) {
        console_append_printable(&out, choices->at[i]);
        if ((i + 1) % per_row == 0 || i + 1 == choices->count)
            buffer_append_byte(&out, '\n');
        else
            buffer_printf(&out, "%*s", (int)(width - choices->at[i].len), "");
    }
    draw_finished(editor);
    console_drain(&out);
}

static size_t shared_length(const struct choices *choices)
{
    struct slice first = choices->at[0];
    size_t shared = first.len;
    for (size_t i = 1; i < choices->count; i++) {
        size_t same = 0;
        while (same < MIN(shared, choices->at[i].len) &&
               ascii_lower(first.data[same]) == ascii_lower(choices->at[i].data[same]))
            same++;
        shared = same;
    }
    return shared;
}

/* Adds what all choices share, in the letter case of the word so far, or else lists them. */
static void complete(struct editor *editor)
{
    struct slice text = buffer_slice(editor->line);
    size_t start = editor->cursor;
    while (start > 0 && text.data[start - 1] != ' ')
        start--;
    struct slice word = {text.data + start, editor->cursor - start};
    bool in_capitals = word.len && word.data[0] != ascii_lower(word.data[0]);
    struct choices choices;
    catalog_complete(editor->catalog, (struct slice){text.data, start}, word, &choices);
    if (choices.count == 0)
        return;
    size_t shared = shared_length(&choices);
    for (size_t i = word.len; i < shared; i++) {
        char letter = ascii_lower(choices.at[0].data[i]);
        if (in_capitals && letter >= 'a' && letter <= 'z')
            letter = (char)(letter - 'a' + 'A');
        insert(editor, (struct slice){&letter, 1});
    }
    if (choices.count == 1)
        insert(editor, SLICE(" "));
    else if (shared == word.len)
        list_choices(editor, &choices);
}

static void suspend(void)
{
    terminal_leave_raw_mode();
    raise(SIGTSTP);
    terminal_enter_raw_mode();
}

// clang-format off
static void press(struct editor *editor, int key)
{
    struct slice text = buffer_slice(editor->line);
    size_t cursor = editor->cursor;
    switch (key) {
    case CONTROL('A'): editor->cursor = 0; break;
    case CONTROL('E'): editor->cursor = text.len; break;
    case CONTROL('B'): editor->cursor = previous_character(text, cursor); break;
    case CONTROL('F'): editor->cursor = next_character(text, cursor); break;
    case KEY_WORD_LEFT: editor->cursor = previous_word(text, cursor); break;
    case KEY_WORD_RIGHT: editor->cursor = next_word(text, cursor); break;
    case CONTROL('H'): erase(editor, previous_character(text, cursor), cursor); break;
    case CONTROL('D'):
    case KEY_DELETE: erase(editor, cursor, next_character(text, cursor)); break;
    case CONTROL('K'): cut(editor, cursor, text.len); break;
    case CONTROL('U'): cut(editor, 0, cursor); break;
    case CONTROL('W'): cut(editor, previous_word(text, cursor), cursor); break;
    case CONTROL('Y'): insert(editor, buffer_slice(&editor->cut)); break;
    case CONTROL('P'): recall(editor, editor->recalled - 1); break;
    case CONTROL('N'): recall(editor, editor->recalled + 1); break;
    case CONTROL('C'): erase(editor, 0, text.len); break;
    case CONTROL('L'): console_write(TERMINAL_CLEAR); break;
    case CONTROL('Z'): suspend(); break;
    case '\t': complete(editor); break;
    default:
        if (is_text(key))
            insert(editor, (struct slice){&(char){(char)key}, 1});
    }
}
// clang-format on

static bool edit(struct editor *editor)
{
    for (;;) {
        /* A paste is drawn once, not for each byte. */
        if (!terminal_has_input(0))
            draw(editor, slice_of(editor->prompt), true);
        int key = terminal_read_key();
        if (key == CONTROL('R'))
            key = search(editor);
        if (key == '\n')
            return true;
        if (key == KEY_END_OF_INPUT ||
            (editor->line->len == 0 && (key == CONTROL('C') || key == CONTROL('D'))))
            return false;
        press(editor, key);
    }
}

bool editor_read_line(const char *prompt, const struct history *history, const struct catalog *catalog,
                      struct buffer *line)
{
    struct editor editor = {prompt, history, catalog, line, .recalled = history->count};
    line->len = 0;
    if (!terminal_enter_raw_mode())
        return false;
    bool entered = edit(&editor);
    terminal_leave_raw_mode();
    draw_finished(&editor);
    buffer_release(&editor.draft);
    buffer_release(&editor.cut);
    return entered;
}
