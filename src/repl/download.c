#include "repl/download.h"

#include "base/file.h"
#include "base/mem.h"
#include "config/option.h"
#include "persist/dump.h"
#include "persist/snapshot.h"
#include "repl/downstream.h"
#include "repl/node.h"
#include "service/info.h"
#include "service/module.h"
#include "store/keyspace.h"

#include <unistd.h>

/* Syncing as it comes keeps the last fsync short. */
enum { SYNC_EVERY_BYTES = 8 * 1024 * 1024 };

enum { LOAD_FROM_DISK, LOAD_DISKLESS_IF_EMPTY, LOAD_DISKLESS };
static int load_mode;

static struct {
    bool running;
    int64_t size, received, unsynced;
    char mark[PAYLOAD_MARK_LEN];
    /* NULL when it goes to `bytes`. */
    char *path;
    int fd;
    struct buffer bytes;
} download;

bool download_is_running(void)
{
    return download.running;
}

void download_abandon(void)
{
    if (download.path) {
        (void)close(download.fd);
        (void)unlink(download.path);
    }
    mem_free(download.path);
    download.path = NULL;
    buffer_release(&download.bytes);
    download.running = false;
    download.size = download.received = download.unsynced = 0;
}

bool download_begin(int64_t size, const char mark[PAYLOAD_MARK_LEN], struct error *error)
{
    if (load_mode == LOAD_FROM_DISK ||
        (load_mode == LOAD_DISKLESS_IF_EMPTY && keyspace_key_count(&keyspace) > 0)) {
        struct path path;
        download.fd = dump_create_incoming(&path, error);
        if (download.fd < 0)
            return false;
        download.path = mem_copy_text(slice_of(path.text));
    }
    download.running = true;
    download.size = size;
    memcpy(download.mark, mark, PAYLOAD_MARK_LEN);
    return true;
}

static bool store(struct slice bytes, bool is_last, struct error *error)
{
    download.received += (int64_t)bytes.len;
    if (!download.path) {
        buffer_append(&download.bytes, bytes);
        return true;
    }
    if (!file_write(download.fd, download.path, bytes, error))
        return false;
    download.unsynced += (int64_t)bytes.len;
    if (!is_last && download.unsynced < SYNC_EVERY_BYTES)
        return true;
    download.unsynced = 0;
    return file_sync(download.fd, download.path, error);
}

enum download_status download_take(struct slice *input, struct error *error)
{
    struct slice part = *input;
    bool complete;
    if (download.size >= 0) {
        part.len = (size_t)MIN((int64_t)part.len, download.size - download.received);
        complete = download.received + (int64_t)part.len == download.size;
        *input = slice_skip(*input, part.len);
    } else {
        /* The last bytes may be the mark or its beginning, so they wait for more. */
        if (part.len < PAYLOAD_MARK_LEN)
            return DOWNLOAD_NEEDS_MORE;
        part.len -= PAYLOAD_MARK_LEN;
        complete = memcmp(part.data + part.len, download.mark, PAYLOAD_MARK_LEN) == 0;
        *input = slice_skip(*input, complete ? input->len : part.len);
    }
    if (!store(part, complete, error))
        return DOWNLOAD_FAILED;
    return complete ? DOWNLOAD_COMPLETE : DOWNLOAD_NEEDS_MORE;
}

bool download_install(const struct replication_id *id, int64_t offset, void (*progress)(void),
                      struct error *error)
{
    struct snapshot_source source = {download.path, buffer_slice(&download.bytes)};
    struct stream_mark mark = {0};
    bool loaded = snapshot_load_replacing(&source, progress, &mark, error);
    if (loaded) {
        downstream_drop_all();
        node_adopt_snapshot(id, offset, &mark);
        snapshot_adopt(download.path);
    }
    buffer_release(&mark.history);
    download_abandon();
    return loaded;
}

void download_write_info(struct buffer *out)
{
    int64_t total = MAX(download.size, 0);
    info_number(out, "master_sync_total_bytes", total);
    info_number(out, "master_sync_read_bytes", download.received);
    info_number(out, "master_sync_left_bytes", total - download.received);
    info_line(out, "master_sync_perc:%.2f", total ? 100.0 * (double)download.received / (double)total : 0.0);
}

static const struct option options[] = {
    {"repl-diskless-load", .kind = OPTION_CHOICE, .initial = "disabled", .choice = &load_mode,
     .choices = (const char *const[]){"disabled", "on-empty-db", "swapdb", NULL},
     .help = "When a replica keeps the primary's snapshot in memory, in place of a file, until it has loaded "
             "it."},
    {0},
};

MODULE(repl_download, .daemons = DAEMON_SERVER, .options = options)
