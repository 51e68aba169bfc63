/* After SYNC a server sends newlines while it prepares, then "$LENGTH\r\n" and that many bytes, or
 * "$EOF:MARK\r\n" and bytes that end with the mark. */
#include "base/cut.h"
#include "base/file.h"
#include "cli/bulk.h"
#include "cli/console.h"

#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MARK_LEN = 40, LONGEST_HEADER = 1024 };

struct download {
    struct remote *remote;
    int fd;
    const char *path;
    bool has_mark;
    char mark[MARK_LEN];
    uint64_t length, written;
};

static struct slice unread(const struct remote *remote)
{
    return slice_skip(buffer_slice(&remote->input), remote->taken);
}

static bool receive_more(struct remote *remote, struct error *error)
{
    poll(&(struct pollfd){remote->fd, POLLIN, 0}, 1, -1);
    return remote_receive(remote, error);
}

static bool read_header(struct download *download, struct error *error)
{
    struct slice line = {0};
    while (line.len == 0) {
        struct slice rest = unread(download->remote);
        if (slice_cut(&rest, '\n', &line)) {
            download->remote->taken += line.len + 1;
        } else if (line.len <= LONGEST_HEADER) {
            line.len = 0;
            if (!receive_more(download->remote, error))
                return false;
        }
    }
    line.len--;
    if (line.len == strlen("$EOF:") + MARK_LEN && slice_starts_with(line, SLICE("$EOF:"))) {
        download->has_mark = true;
        memcpy(download->mark, line.data + strlen("$EOF:"), MARK_LEN);
        return true;
    }
    return (slice_starts_with(line, SLICE("$")) &&
            number_parse_uint64(slice_skip(line, 1), &download->length)) ||
           error_set(error, "%.*s", SLICE_FORMAT(slice_skip(line, slice_starts_with(line, SLICE("-")))));
}

static bool copy_body(struct download *download, struct error *error)
{
    do {
        struct slice part = unread(download->remote);
        bool is_last;
        if (download->has_mark) {
            const char *mark = memmem(part.data, part.len, download->mark, MARK_LEN);
            is_last = mark != NULL;
            part.len = mark ? (size_t)(mark - part.data) : part.len - MIN(part.len, MARK_LEN);
        } else {
            is_last = part.len >= download->length - download->written;
            part.len = (size_t)MIN(part.len, download->length - download->written);
        }
        if (!file_write(download->fd, download->path, part, error))
            return false;
        download->remote->taken += part.len;
        download->written += part.len;
        if (is_last)
            return true;
    } while (receive_more(download->remote, error));
    return false;
}

static bool fetch(struct download *download, struct error *error)
{
    /* An older server refuses these, and then sends the same snapshot in its own way. */
    struct remote *remote = download->remote;
    remote_order(remote, ARGV(SLICE("REPLCONF"), SLICE("capa"), SLICE("eof")), error);
    remote_order(remote, ARGV(SLICE("REPLCONF"), SLICE("rdb-only"), SLICE("1")), error);
    return (remote_send(remote, ARGV(SLICE("SYNC")), error) && read_header(download, error) &&
            copy_body(download, error)) ||
           error_prefix(error, "Fetching the snapshot");
}

static char *_Atomic unfinished_path;

static void remove_draft_and_end(int signal_number)
{
    if (unfinished_path)
        unlink(unfinished_path);
    signal(signal_number, SIG_DFL);
    raise(signal_number);
}

/* mkstemp, for a file that a signal to end the program removes while `unfinished_path` is set. */
static int create_draft(char *pattern)
{
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    sigset_t all, before;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, &before);
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        if (signal(endings[i], remove_draft_and_end) == SIG_IGN)
            signal(endings[i], SIG_IGN);
    int fd = mkstemp(pattern);
    unfinished_path = fd >= 0 ? pattern : NULL;
    sigprocmask(SIG_SETMASK, &before, NULL);
    return fd;
}

static bool fetch_to_file(struct download *download, const char *path, struct error *error)
{
    struct stat existing;
    if (stat(path, &existing) == 0 && !S_ISREG(existing.st_mode))
        return error_set(error, "%s is not a regular file; --rdb - writes to standard output", path);
    struct buffer draft = {0};
    buffer_printf(&draft, "%s.XXXXXX", path);
    download->path = buffer_text(&draft);
    download->fd = create_draft(draft.data);
    bool saved = download->fd >= 0 || error_system(error, "Creating a file beside %s", path);
    if (saved) {
        saved = fetch(download, error) && file_sync(download->fd, download->path, error) &&
                file_rename(download->path, path, error);
        close(download->fd);
        if (!saved)
            unlink(download->path);
    }
    unfinished_path = NULL;
    buffer_release(&draft);
    return saved;
}

bool bulk_fetch_snapshot(struct session *session, struct error *error)
{
    const char *path = session->options->rdb_path;
    struct download download = {&session->remote, STDOUT_FILENO, "standard output"};
    if (strcmp(path, "-") == 0)
        return fetch(&download, error);
    if (!fetch_to_file(&download, path, error))
        return false;
    struct buffer out = {0};
    buffer_printf(&out, "Wrote %" PRIu64 " bytes to %s\n", download.written, path);
    console_drain(&out);
    return true;
}
