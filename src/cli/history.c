#include "cli/history.h"

#include "base/cut.h"
#include "base/file.h"
#include "base/mem.h"
#include "base/words.h"
#include "cli/console.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

enum { MOST_FILE_BYTES = 64 << 20, OWNER_ONLY = 0600 };

static void remember(struct history *history, struct slice line)
{
    if (history->count == HISTORY_SIZE) {
        mem_free(history->lines[0]);
        memmove(history->lines, history->lines + 1, --history->count * sizeof history->lines[0]);
    }
    history->lines[history->count++] = mem_copy_text(line);
}

static char *choose_path(void)
{
    const char *chosen = getenv("REDOUBT_CLI_HISTORY"), *home = getenv("HOME");
    if (chosen || !home)
        return chosen && *chosen ? mem_copy_text(slice_of(chosen)) : NULL;
    struct buffer text = {0};
    buffer_printf(&text, "%s/.redoubt_history", home);
    char *path = mem_copy_text(buffer_slice(&text));
    buffer_release(&text);
    return path;
}

void history_load(struct history *history)
{
    history->path = choose_path();
    struct buffer text = {0};
    struct error ignored;
    size_t total = 0;
    if (history->path && file_read(history->path, MOST_FILE_BYTES, &text, &ignored))
        for (struct slice line, rest = buffer_slice(&text); slice_cut(&rest, '\n', &line); total++)
            remember(history, line);
    /* Lines are appended, so that several shells can share the file, and it is cut back now and then. */
    if (total > 2 * HISTORY_SIZE) {
        text.len = 0;
        for (size_t i = 0; i < history->count; i++)
            buffer_printf(&text, "%s\n", history->lines[i]);
        file_replace(history->path, buffer_slice(&text), OWNER_ONLY, &ignored);
    }
    buffer_release(&text);
}

/* Any position counts: that covers repeat counts, HELLO, MIGRATE, CONFIG SET and SENTINEL SET alike. */
static bool may_hold_secret(struct slice line)
{
    static const char *const signs[] = {"auth",        "auth2",         "setuser",
                                        "requirepass", "masterauth",    "primaryauth",
                                        "auth-pass",   "sentinel-pass", "tls-key-file-pass"};
    struct words *words = words_split(line);
    bool found = !words;
    for (size_t i = 0; !found && i + 1 < words->count; i++)
        for (size_t j = 0; j < COUNT_OF(signs); j++)
            found |= slice_is(words->at[i], signs[j]);
    mem_free(words);
    return found;
}

static bool append_to_file(const char *path, struct slice line, struct error *error)
{
    int fd = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, OWNER_ONLY);
    if (fd < 0)
        return error_system(error, "open %s", path);
    struct buffer text = {0};
    buffer_printf(&text, "%.*s\n", SLICE_FORMAT(line));
    bool written = file_write(fd, path, buffer_slice(&text), error);
    buffer_release(&text);
    close(fd);
    return written;
}

void history_add(struct history *history, struct slice line)
{
    if (line.len == 0 || (history->count && slice_equal(line, slice_of(history->lines[history->count - 1]))))
        return;
    remember(history, line);
    struct error error;
    if (history->path && !may_hold_secret(line) && !append_to_file(history->path, line, &error)) {
        console_complain("The history will not be saved: %s", error.text);
        mem_free(history->path);
        history->path = NULL;
    }
}

void history_release(struct history *history)
{
    while (history->count)
        mem_free(history->lines[--history->count]);
    mem_free(history->path);
}
