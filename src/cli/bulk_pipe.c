/* The input is not parsed. An ECHO of a random word follows it, and that word's return marks the end. */
#include "base/mem.h"
#include "base/random.h"
#include "cli/bulk.h"
#include "cli/console.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

enum { CHUNK_SIZE = 64 * 1024, MARK_LEN = 40 };

struct transfer {
    struct remote *remote;
    struct buffer unsent;
    char mark[MARK_LEN + 1];
    bool input_ended, finished;
    size_t errors, replies;
};

static bool read_input(struct transfer *transfer, struct error *error)
{
    ssize_t count = read(STDIN_FILENO, buffer_reserve(&transfer->unsent, CHUNK_SIZE), CHUNK_SIZE);
    if (count < 0)
        return errno == EAGAIN || errno == EINTR || error_system(error, "Reading standard input");
    transfer->unsent.len += (size_t)count;
    if (count == 0) {
        transfer->input_ended = true;
        /* A last inline command may lack its line end. */
        buffer_append(&transfer->unsent, SLICE("\r\n"));
        resp_write_command(&transfer->unsent, ARGV(SLICE("ECHO"), slice_of(transfer->mark)));
        console_write(SLICE("All data transferred. Waiting for the last reply...\n"));
    }
    return true;
}

static bool send_some(struct transfer *transfer, struct error *error)
{
    ssize_t count = write(transfer->remote->fd, transfer->unsent.data, transfer->unsent.len);
    if (count < 0)
        return errno == EAGAIN || errno == EINTR || error_system(error, "Writing to the server");
    buffer_drop_front(&transfer->unsent, (size_t)count);
    return true;
}

static bool count_replies(struct transfer *transfer, struct error *error)
{
    if (!remote_receive(transfer->remote, error))
        return false;
    struct answer *answer;
    while (remote_take(transfer->remote, &answer, error) && answer) {
        if (answer_is_error(answer)) {
            transfer->errors++;
            console_complain("%.*s", SLICE_FORMAT(answer->text));
        }
        if (slice_equal(answer->text, slice_of(transfer->mark)))
            transfer->finished = true;
        else
            transfer->replies++;
        mem_free(answer);
    }
    return transfer->remote->is_open;
}

static bool advance(struct transfer *transfer, int timeout_ms, struct error *error)
{
    bool wants_input = !transfer->input_ended && transfer->unsent.len == 0;
    struct pollfd fds[] = {{transfer->remote->fd, transfer->unsent.len ? POLLIN | POLLOUT : POLLIN, 0},
                           {wants_input ? STDIN_FILENO : -1, POLLIN, 0}};
    int ready = poll(fds, COUNT_OF(fds), wants_input || timeout_ms == 0 ? -1 : timeout_ms);
    if (ready < 0)
        return errno == EINTR || error_system(error, "poll");
    if (ready == 0)
        return error_set(error, "No reply for %g seconds. Does the input end inside a command?",
                         timeout_ms / 1e3);
    if (fds[0].revents & ~POLLOUT && !count_replies(transfer, error))
        return false;
    if (fds[0].revents & POLLOUT && !send_some(transfer, error))
        return false;
    return !fds[1].revents || read_input(transfer, error);
}

bool bulk_pipe(struct session *session, struct error *error)
{
    struct transfer transfer = {&session->remote};
    random_hex(transfer.mark, MARK_LEN);
    while (!transfer.finished && advance(&transfer, session->options->pipe_timeout_ms, error))
        continue;
    buffer_release(&transfer.unsent);

    struct buffer out = {0};
    buffer_printf(&out, "%serrors: %zu, replies: %zu\n",
                  transfer.finished ? "Last reply received from server.\n" : "", transfer.errors,
                  transfer.replies);
    console_drain(&out);
    return transfer.finished &&
           (transfer.errors == 0 || error_set(error, "%zu of the commands failed", transfer.errors));
}
