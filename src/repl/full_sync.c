#include "repl/full_sync.h"

#include "base/clock.h"
#include "base/log.h"
#include "config/option.h"
#include "event/descriptor.h"
#include "persist/snapshot.h"
#include "repl/handshake.h"
#include "repl/journal.h"
#include "repl/node.h"
#include "repl/settings.h"
#include "service/output.h"
#include "service/service.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PIECE_BYTES = 64 * 1024, KEEP_ALIVE_MS = 1000 };

static bool diskless;
static int64_t delay_seconds, enough_replicas;
static int64_t kept_alive_ms;

/* The snapshot in the making. A diskless one lasts until its replicas have been sent all of it. */
static struct {
    bool active, child_running, piped;
    /* The file, or the pipe until that ends. */
    int fd;
    char mark[PAYLOAD_MARK_LEN + 1];
    /* The piece that the replicas are being sent. The slowest sets the pace. */
    struct buffer piece;
    bool is_last_piece;
} job = {.fd = -1};

static bool is_in_job(const struct replica *replica)
{
    return replica->state == REPLICA_AWAITS_FILE ||
           (replica->state == REPLICA_RECEIVING && replica->file < 0);
}

static void close_source(void)
{
    if (job.fd < 0)
        return;
    if (job.piped)
        loop_unwatch(service_loop(), job.fd);
    (void)close(job.fd);
    job.fd = -1;
}

static void end_job(void)
{
    if (job.child_running)
        snapshot_cancel();
    close_source();
    buffer_release(&job.piece);
    job.active = job.child_running = job.is_last_piece = false;
}

static void fail_job(const char *why)
{
    end_job();
    LIST_FOR_EACH (link, downstream_replicas())
        if (is_in_job(replica_at(link)))
            downstream_drop(replica_at(link), why);
}

static void offer_piece(void)
{
    LIST_FOR_EACH (link, downstream_replicas()) {
        if (is_in_job(replica_at(link))) {
            replica_at(link)->sent = 0;
            client_schedule_flush(replica_at(link)->client);
        }
    }
}

static void read_piece(void *context, unsigned ready);

/* Goes on once every replica of the job has all of the present piece. */
static void advance_job(void)
{
    size_t receivers = 0;
    bool all_sent = true;
    LIST_FOR_EACH (link, downstream_replicas()) {
        if (is_in_job(replica_at(link))) {
            receivers++;
            all_sent &= replica_at(link)->sent == (int64_t)job.piece.len;
        }
    }
    if (receivers == 0) {
        end_job();
    } else if (job.piped && all_sent && job.fd >= 0) {
        /* If this fails, the replicas time out. */
        (void)loop_watch(service_loop(), job.fd, LOOP_READABLE, read_piece, NULL);
    } else if (job.piped && all_sent && !job.child_running) {
        job.piece.len = 0;
        buffer_append(&job.piece, slice_of(job.mark));
        job.is_last_piece = true;
        offer_piece();
    }
}

static void read_piece(void *context, unsigned ready)
{
    (void)context;
    (void)ready;
    job.piece.len = 0;
    ssize_t count = read(job.fd, buffer_reserve(&job.piece, PIECE_BYTES), PIECE_BYTES);
    job.piece.len = count > 0 ? (size_t)count : 0;
    offer_piece();
    if (count > 0) {
        loop_unwatch(service_loop(), job.fd);
    } else if (count == 0) {
        close_source();
        advance_job();
    } else if (errno != EAGAIN && errno != EINTR) {
        fail_job("the snapshot's pipe has failed");
    }
}

static void hand_out_file(void)
{
    struct stat status;
    if (fstat(job.fd, &status) != 0) {
        fail_job("the snapshot's file cannot be read");
        return;
    }
    LIST_FOR_EACH (link, downstream_replicas()) {
        struct replica *replica = replica_at(link);
        if (replica->state != REPLICA_AWAITS_FILE)
            continue;
        replica->file = fcntl(job.fd, F_DUPFD_CLOEXEC, 0);
        if (replica->file < 0)
            continue;
        replica->state = REPLICA_RECEIVING;
        replica->file_size = status.st_size;
        buffer_printf(&replica->preamble, "$%" PRId64 "\r\n", replica->file_size);
        client_schedule_flush(replica->client);
    }
    fail_job("no descriptor is left for the snapshot's file");
}

static void on_child_done(bool succeeded)
{
    job.child_running = false;
    if (!succeeded)
        fail_job("its snapshot could not be written");
    else if (job.piped)
        advance_job();
    else
        hand_out_file();
}

static void finish_sending(struct replica *replica)
{
    log_notice("Synchronization with replica %s:%u succeeded", replica->member.host, replica->member.port);
    bool piped = replica->file < 0;
    if (!piped)
        (void)close(replica->file);
    replica->file = -1;
    replica->state = REPLICA_LOADING;
    replica->heard_ms = clock_monotonic_ms();
    if (replica->snapshot_only)
        downstream_drop(replica, NULL);
    else if (!piped)
        downstream_put_online(replica);
    if (piped && job.active)
        advance_job();
}

static bool send_from_file(struct replica *replica)
{
    char bytes[PIECE_BYTES];
    ssize_t count = pread(replica->file, bytes, sizeof bytes, replica->sent);
    if (count <= 0) {
        downstream_drop(replica, "the snapshot's file cannot be read");
        return false;
    }
    ssize_t written = downstream_send(replica, &(struct slice){bytes, (size_t)count}, 1);
    if (written < 0)
        return false;
    replica->sent += written;
    if (replica->sent < replica->file_size)
        return true;
    bool stream_follows = !replica->snapshot_only;
    finish_sending(replica);
    return stream_follows;
}

static bool send_some(struct replica *replica)
{
    if (replica->file >= 0)
        return send_from_file(replica);

    struct slice rest = slice_skip(buffer_slice(&job.piece), (size_t)replica->sent);
    if (rest.len == 0)
        return false;
    ssize_t written = downstream_send(replica, &rest, 1);
    if (written < 0)
        return false;
    replica->sent += written;
    if ((size_t)written < rest.len)
        return true;
    if (job.is_last_piece)
        finish_sending(replica);
    else
        advance_job();
    return false;
}

static void forget(struct replica *replica)
{
    if (job.active && is_in_job(replica))
        advance_job();
    if (replica->file >= 0)
        (void)close(replica->file);
}

static const struct snapshot_sender sender = {send_some, forget};

/* Returns the descriptor that the child writes to, or -1. */
static int open_channel(struct error *error)
{
    if (job.piped) {
        int ends[2];
        if (!descriptor_pipe(ends)) {
            error_system(error, "creating a pipe");
            return -1;
        }
        job.fd = ends[0];
        (void)fcntl(ends[1], F_SETFL, 0);
        return ends[1];
    }
    char path[32];
    (void)snprintf(path, sizeof path, "temp-send-%ld.rdb", (long)getpid());
    job.fd = open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (job.fd < 0)
        error_system(error, "creating %s", path);
    else
        (void)unlink(path);
    return job.fd;
}

static bool uses_pipe(const struct replica *replica)
{
    return diskless && replica->takes_eof_mark;
}

static void enlist(struct replica *replica)
{
    replica->state = job.piped ? REPLICA_RECEIVING : REPLICA_AWAITS_FILE;
    replica->sender = &sender;
    replica->sent = 0;
    replica->progress_ms = clock_monotonic_ms();
    if (!replica->snapshot_only)
        backlog_attach(journal_backlog(), &replica->reader, journal_offset());
    if (replica->uses_psync)
        buffer_printf(&replica->preamble, "+FULLRESYNC %s %" PRId64 "\r\n", journal_lineage()->id.text,
                      journal_offset());
    if (job.piped)
        buffer_printf(&replica->preamble, "$EOF:%s\r\n", job.mark);
    client_schedule_flush(replica->client);
}

static void start_job(const struct replica *first)
{
    struct snapshot_request request = {
        .version = first->rdb_version, .functions_only = first->functions_only, .done = on_child_done};
    job.active = true;
    job.piped = uses_pipe(first);
    random_hex(job.mark, PAYLOAD_MARK_LEN);
    journal_begin_reader();

    struct error error;
    request.fd = open_channel(&error);
    job.child_running = request.fd >= 0 && snapshot_start(&request, &error);
    if (job.piped && request.fd >= 0)
        (void)close(request.fd);

    LIST_FOR_EACH (link, downstream_replicas()) {
        struct replica *replica = replica_at(link);
        if (replica->state != REPLICA_AWAITS_SNAPSHOT || uses_pipe(replica) != job.piped ||
            replica->rdb_version != request.version || replica->functions_only != request.functions_only)
            continue;
        if (job.child_running)
            enlist(replica);
        else
            downstream_drop(replica, error.text);
    }
    if (job.child_running)
        log_notice("Starting a snapshot for replicas, %s",
                   job.piped ? "without the disk" : "by way of the disk");
    advance_job();
}

static void start_job_if_due(void)
{
    if (job.active || snapshot_is_busy())
        return;
    const struct replica *first = NULL;
    int64_t count = 0;
    LIST_FOR_EACH (link, downstream_replicas()) {
        if (replica_at(link)->state == REPLICA_AWAITS_SNAPSHOT && count++ == 0)
            first = replica_at(link);
    }
    if (!first)
        return;
    /* The delay lets more replicas share the snapshot. In synchronous mode writes may be waiting for it. */
    bool hurried =
        !uses_pipe(first) || node_standing()->wanted > 0 || (enough_replicas && count >= enough_replicas);
    if (hurried || clock_monotonic_ms() - first->heard_ms >= delay_seconds * 1000)
        start_job(first);
}

void full_sync_begin(struct replica *replica, const char *why)
{
    log_notice("Replica %s:%u needs a full sync: %s", replica->member.host, replica->member.port, why);
    link_stats.full_syncs++;
    if (!replica->snapshot_only)
        journal_open();
    downstream_attach(replica, REPLICA_AWAITS_SNAPSHOT);
    start_job_if_due();
}

static void tick(void)
{
    int64_t now_ms = clock_monotonic_ms();
    bool keep_alive = now_ms - kept_alive_ms >= KEEP_ALIVE_MS;
    if (keep_alive)
        kept_alive_ms = now_ms;
    LIST_FOR_EACH (link, downstream_replicas()) {
        struct replica *replica = replica_at(link);
        if (keep_alive && replica->state < REPLICA_RECEIVING) {
            buffer_append_byte(&replica->preamble, '\n');
            client_schedule_flush(replica->client);
        }
        /* Waiting for the child or for a slower replica is not stalling. */
        if (is_in_job(replica) && replica->sent == (int64_t)job.piece.len)
            replica->progress_ms = now_ms;
    }
    start_job_if_due();
}

static const struct option options[] = {
    {"repl-diskless-sync", .kind = OPTION_BOOL, .initial = "yes", .flag = &diskless,
     .help = "Sends snapshots to replicas without writing them to the disk."},
    {"repl-diskless-sync-delay", .kind = OPTION_INTEGER, .initial = "5", .number = &delay_seconds,
     .max = INT32_MAX,
     .help = "Seconds for which a diskless snapshot waits for more replicas, except in synchronous mode."},
    {"repl-diskless-sync-max-replicas", .kind = OPTION_INTEGER, .initial = "0", .number = &enough_replicas,
     .max = INT32_MAX, .help = "How many waiting replicas end that delay; 0 means no number does."},
    {0},
};

MODULE(repl_full_sync, .daemons = DAEMON_SERVER, .options = options, .tick = tick, .stop = end_job)
