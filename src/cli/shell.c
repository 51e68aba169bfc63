#include "cli/shell.h"

#include "base/mem.h"
#include "cli/console.h"
#include "cli/editor.h"
#include "cli/execute.h"
#include "cli/terminal.h"

#include <inttypes.h>
#include <locale.h>
#include <stdio.h>
#include <unistd.h>

static const char general_help[] =
    "Type a command, such as: set greeting \"hello there\"\n"
    "  help COMMAND       its arguments and what it does\n"
    "  help @GROUP        the same for a group, such as @list, @hash or @server\n"
    "  5 COMMAND          runs it five times\n"
    "  connect HOST PORT  moves to another server\n"
    "  clear, quit        clear the screen; leave\n"
    "Tab completes, Up and Ctrl-R recall earlier lines, and Ctrl-C interrupts a command.\n";

struct shell {
    struct session *session;
    bool is_interactive, has_editor, finished, failed;
    struct history history;
    struct catalog catalog;
};

static void on_interrupt(int signal_number)
{
    (void)signal_number;
    remote_interrupted = 1;
}

static void load_catalog(struct shell *shell)
{
    struct session *session = shell->session;
    if (session->remote.is_open && !session->in_transaction)
        catalog_load(&shell->catalog, &session->remote);
}

static void connect_and_learn(struct shell *shell)
{
    struct error error;
    if (!session_connect(shell->session, &error))
        console_complain("%s", error.text);
    else if (shell->has_editor)
        load_catalog(shell);
}

static void help(struct shell *shell, const struct words *words)
{
    struct buffer out = {0};
    if (words->count == 1) {
        buffer_append(&out, slice_of(general_help));
    } else {
        connect_and_learn(shell);
        load_catalog(shell);
        if (!catalog_help(&shell->catalog, words->count - 1, words->at + 1, &out))
            console_complain("The server has no help for '%s'", words->at[1].data);
    }
    console_drain(&out);
}

static bool move_to(struct shell *shell, const struct words *words)
{
    struct session *session = shell->session;
    struct place place;
    if (words->count != 3 || !place_set_host(&place, words->at[1]) || !place_set_port(&place, words->at[2]))
        return console_complain("The form is: connect HOST PORT");
    session_release(session);
    *session = session_new(session->options);
    session->place = place;
    session->through_sentinels = false;
    catalog_release(&shell->catalog);
    connect_and_learn(shell);
    return session->remote.is_open;
}

static bool send_command(struct shell *shell, const struct words *words)
{
    int64_t repeat;
    if (words->count < 2 || !number_parse_int64(words->at[0], &repeat))
        return execute(shell->session, words, 1);
    if (repeat < 1)
        return console_complain("A repeat count must be 1 or more");
    struct words *command = words_copy(words->count - 1, words->at + 1);
    bool succeeded = execute(shell->session, command, repeat);
    mem_free(command);
    return succeeded;
}

static bool obey(struct shell *shell, const struct words *words)
{
    struct slice name = words->at[0];
    if (slice_is(name, "quit") || slice_is(name, "exit"))
        shell->finished = true;
    else if (slice_is(name, "help") || slice_is(name, "?"))
        help(shell, words);
    else if (slice_is(name, "clear") && words->count == 1)
        console_write(TERMINAL_CLEAR);
    else if (slice_is(name, "connect"))
        return move_to(shell, words);
    else
        return send_command(shell, words);
    return true;
}

static void run_line(struct shell *shell, struct slice line)
{
    struct session *session = shell->session;
    struct words *words = words_split(line);
    if (!words) {
        console_complain("Invalid argument(s): a quote is not closed, or not followed by a space");
        shell->failed = true;
        shell->finished = !shell->is_interactive && session->options->fail_on_error;
        return;
    }
    bool was_connected = session->remote.is_open;
    if (words->count && !obey(shell, words) && !shell->is_interactive)
        shell->failed = shell->finished = true;
    /* A server that refused COMMAND DOCS may answer now. */
    if (shell->has_editor && words->count &&
        (!was_connected || slice_is(words->at[0], "auth") || slice_is(words->at[0], "hello")))
        load_catalog(shell);
    mem_free(words);
}

static void make_prompt(const struct session *session, struct buffer *prompt)
{
    buffer_printf(prompt, "%s", session->remote.is_open ? PLACE_TEXT(&session->place) : "not connected");
    if (session->db)
        buffer_printf(prompt, "[%" PRId64 "]", session->db);
    buffer_printf(prompt, "%s> ", session->in_transaction ? "(TX)" : "");
}

static bool read_plain_line(struct buffer *line)
{
    int byte;
    line->len = 0;
    while ((byte = getchar()) != EOF && byte != '\n')
        buffer_append_byte(line, (char)byte);
    return byte != EOF || line->len;
}

static bool read_line(struct shell *shell, struct buffer *line)
{
    if (!shell->is_interactive)
        return read_plain_line(line);
    struct buffer prompt = {0};
    make_prompt(shell->session, &prompt);
    if (!shell->has_editor) {
        console_drain(&prompt);
        return read_plain_line(line);
    }
    bool entered = editor_read_line(buffer_text(&prompt), &shell->history, &shell->catalog, line);
    if (entered)
        history_add(&shell->history, buffer_slice(line));
    buffer_release(&prompt);
    return entered;
}

bool shell_run(struct session *session)
{
    struct shell shell = {session, .is_interactive = isatty(STDIN_FILENO)};
    shell.has_editor = shell.is_interactive && terminal_is_capable(STDOUT_FILENO);
    if (shell.has_editor) {
        setlocale(LC_CTYPE, "");
        history_load(&shell.history);
    }
    if (shell.is_interactive) {
        sigaction(SIGINT, &(struct sigaction){.sa_handler = on_interrupt}, NULL);
        connect_and_learn(&shell);
    }
    struct buffer line = {0};
    while (!shell.finished) {
        if (remote_interrupted) {
            remote_interrupted = 0;
            connect_and_learn(&shell);
        }
        if (!read_line(&shell, &line))
            break;
        run_line(&shell, buffer_slice(&line));
    }
    buffer_release(&line);
    history_release(&shell.history);
    catalog_release(&shell.catalog);
    return shell.is_interactive || !shell.failed;
}
