#include "repl/downstream.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/mem.h"
#include "config/option.h"
#include "event/descriptor.h"
#include "repl/journal.h"
#include "repl/node.h"
#include "repl/pause.h"
#include "repl/settings.h"
#include "repl/sync_mode.h"
#include "service/client_list.h"
#include "service/dispatch.h"
#include "service/info.h"
#include "service/module.h"
#include "service/output.h"
#include "service/reply.h"
#include "service/stats.h"

#include <inttypes.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

enum { PARTS_PER_WRITE = 16 };

static int64_t ping_period_seconds, backlog_ttl_seconds;
static bool delays_small_writes;
static struct linked_list introducing, replicas;
static int64_t last_ping_ms, last_replica_ms;

const struct linked_list *downstream_replicas(void)
{
    return &replicas;
}

struct replica *downstream_introduce(struct client *client)
{
    struct replica *replica = client->slots[SLOT_REPLICA];
    if (replica)
        return replica;
    replica = client->slots[SLOT_REPLICA] = mem_alloc(sizeof *replica);
    *replica = (struct replica){.client = client, .file = -1, .synced = -1};
    struct endpoint peer;
    bool known = connection_peer(&client->connection, &peer) && roster_host_is_valid(slice_of(peer.host));
    const char *host = known ? peer.host : "unknown";
    memcpy(replica->member.host, host, strlen(host) + 1);
    if (!connection_local(&client->connection, &replica->local) ||
        !roster_host_is_valid(slice_of(replica->local.host)))
        replica->local = (struct endpoint){"unknown", 0};
    list_link_tail(&introducing, &replica->link);
    return replica;
}

/* Its reply would be dropped, and a write would change the stream that it is reading. */
static enum verdict guard_replica_link(struct call *call)
{
    if (LIKELY(!(call->client->flags & CLIENT_REPLICA)) ||
        !(call->flags & (CMD_WRITE | CMD_READONLY | CMD_MAY_REPLICATE)))
        return VERDICT_RUN;
    reply_error(call, "ERR Replica can't interact with the keyspace");
    if (call->client->slots[SLOT_REPLICA])
        downstream_drop(call->client->slots[SLOT_REPLICA], "it sent a command that uses the keyspace");
    return VERDICT_REFUSED;
}

static void release(struct replica *replica)
{
    bool attached = replica->state != REPLICA_INTRODUCING;
    list_unlink(attached ? &replicas : &introducing, &replica->link);
    if (attached) {
        backlog_detach(journal_backlog(), &replica->reader);
        if (replica->sender)
            replica->sender->forget(replica);
        sync_mode_forget(replica->member.id);
        last_replica_ms = clock_monotonic_ms();
    }
    if (replicas.length == 0)
        dispatch_set_guard(GUARD_REPLICA_LINK, NULL);
    replica->client->slots[SLOT_REPLICA] = NULL;
    buffer_release(&replica->preamble);
    mem_free(replica);
}

void downstream_drop(struct replica *replica, const char *why)
{
    if (why)
        log_warning("Dropping replica %s:%u: %s", replica->member.host, replica->member.port, why);
    struct client *client = replica->client;
    release(replica);
    client_close(client);
}

void downstream_drop_all(void)
{
    while (replicas.head)
        downstream_drop(replica_at(replicas.head), NULL);
    /* The greeting that these have checked is no longer true. */
    const struct call *call = dispatch_current();
    LIST_FOR_EACH (link, &introducing)
        if (replica_at(link)->member.id && (!call || call->client != replica_at(link)->client))
            downstream_drop(replica_at(link), NULL);
}

static void on_client_closed(struct client *client)
{
    struct replica *replica = client->slots[SLOT_REPLICA];
    if (!replica)
        return;
    if (replica->state != REPLICA_INTRODUCING)
        log_notice("Connection with replica %s:%u lost", replica->member.host, replica->member.port);
    release(replica);
}

ssize_t downstream_send(struct replica *replica, const struct slice *parts, size_t count)
{
    ssize_t written = connection_write_parts(&replica->client->connection, parts, count);
    if (written < 0) {
        downstream_drop(replica, "its connection has failed");
        return -1;
    }
    if (written > 0)
        replica->progress_ms = clock_monotonic_ms();
    link_stats.bytes_out += (uint64_t)written;
    service_stats.bytes_out += (uint64_t)written;
    service_stats.writes++;
    return written;
}

int64_t downstream_unread_bytes(const struct replica *replica)
{
    return replica->reader.chunk ? journal_offset() - replica->reader.offset : 0;
}

static bool has_unread_stream(const struct replica *replica)
{
    return replica->state == REPLICA_ONLINE && replica->reader.offset < journal_backlog()->end;
}

static bool flush(struct client *client)
{
    struct replica *replica = client->slots[SLOT_REPLICA];
    if (!replica)
        return false;
    if (replica->preamble.len) {
        struct slice lines = buffer_slice(&replica->preamble);
        ssize_t written = downstream_send(replica, &lines, 1);
        if (written < 0)
            return false;
        buffer_drop_front(&replica->preamble, (size_t)written);
        if (replica->preamble.len)
            return true;
    }
    if (replica->state == REPLICA_RECEIVING)
        return replica->sender->send(replica);
    if (!has_unread_stream(replica))
        return false;

    struct slice parts[PARTS_PER_WRITE];
    ssize_t written = downstream_send(
        replica, parts, backlog_peek(journal_backlog(), &replica->reader, parts, COUNT_OF(parts)));
    if (written < 0)
        return false;
    backlog_consume(&replica->reader, (size_t)written);
    return has_unread_stream(replica);
}

/* A replica that is loading sends empty lines. */
static void note_request(struct client *client, struct slice request)
{
    struct replica *replica = client->slots[SLOT_REPLICA];
    if (replica && request.len <= 2)
        replica->heard_ms = replica->progress_ms = clock_monotonic_ms();
}

static const struct client_driver driver = {.consumed = note_request, .flush = flush};

void downstream_attach(struct replica *replica, enum replica_state state)
{
    /* The link that it had before may not have failed on this side yet. */
    LIST_FOR_EACH (link, &replicas)
        if (replica->member.id && replica_at(link)->member.id == replica->member.id)
            downstream_drop(replica_at(link), "a node with the same id has connected");

    list_unlink(&introducing, &replica->link);
    list_link_tail(&replicas, &replica->link);
    replica->state = state;
    replica->heard_ms = replica->progress_ms = clock_monotonic_ms();

    struct client *client = replica->client;
    client->flags |= CLIENT_REPLICA | CLIENT_SILENT;
    client->driver = &driver;
    client_schedule_flush(client);
    dispatch_set_guard(GUARD_REPLICA_LINK, guard_replica_link);
    if (delays_small_writes)
        (void)descriptor_set_option(client->connection.fd, IPPROTO_TCP, TCP_NODELAY, 0);
    if (!replica->member.id && !replica->snapshot_only && node_standing()->wanted > 0)
        log_warning(
            "Replica %s:%u is not Redoubt and cannot be fenced, so it does not count for sync-replicas",
            replica->member.host, replica->member.port);
}

void downstream_put_online(struct replica *replica)
{
    replica->state = REPLICA_ONLINE;
    replica->heard_ms = clock_monotonic_ms();
    client_schedule_flush(replica->client);
}

void downstream_take_ack(struct replica *replica, int64_t applied, int64_t synced, int64_t held)
{
    if (replica->state == REPLICA_LOADING)
        downstream_put_online(replica);
    if (replica->state != REPLICA_ONLINE)
        return;
    replica->heard_ms = clock_monotonic_ms();
    /* It cannot hold what it was never sent. */
    int64_t sent = replica->reader.offset;
    if (MIN(applied, sent) > replica->acked) {
        replica->acked = MIN(applied, sent);
        replica->progress_ms = replica->heard_ms;
    }
    replica->synced = MAX(replica->synced, MIN(synced, sent));
    if (replica->member.id && held >= 0)
        sync_mode_confirm(&replica->member, MIN(held, sent), replica->local.host);
}

void downstream_request_acks(void)
{
    if (replicas.length)
        journal_write_command(ARGV(SLICE("REPLCONF"), SLICE("GETACK"), SLICE("*")));
}

static void end_turn(void)
{
    if (replicas.length == 0)
        return;
    journal_settle();
    LIST_FOR_EACH (link, &replicas)
        if (has_unread_stream(replica_at(link)))
            client_schedule_flush(replica_at(link)->client);
}

/* A backlog taken up from the disk has had no replica yet. */
static void ready(void)
{
    last_replica_ms = clock_monotonic_ms();
}

static void tick(void)
{
    int64_t now_ms = clock_monotonic_ms();
    if (replicas.length == 0) {
        last_ping_ms = now_ms;
        const struct standing *standing = node_standing();
        bool needed = !journal_is_recording() || standing->wanted > 0 || standing->pledge.bound;
        if (needed || backlog_ttl_seconds == 0)
            last_replica_ms = now_ms;
        if (now_ms - last_replica_ms > backlog_ttl_seconds * 1000) {
            log_notice("The replication backlog is freed after repl-backlog-ttl without replicas");
            journal_close();
        }
    } else if (now_ms - last_ping_ms >= ping_period_seconds * 1000 && !pause_is_on()) {
        last_ping_ms = now_ms;
        journal_write_command(ARGV(SLICE("PING")));
    }
}

static const char *state_name(const struct replica *replica)
{
    if (replica->state >= REPLICA_LOADING)
        return "online";
    return replica->state == REPLICA_RECEIVING && replica->file >= 0 ? "send_bulk" : "wait_bgsave";
}

void downstream_write_info(struct buffer *out)
{
    size_t index = 0;
    LIST_FOR_EACH (link, &replicas) {
        const struct replica *replica = replica_at(link);
        int64_t lag =
            replica->state >= REPLICA_LOADING ? (clock_monotonic_ms() - replica->heard_ms) / 1000 : 0;
        info_line(out, "slave%zu:ip=%s,port=%u,state=%s,offset=%" PRId64 ",lag=%" PRId64, index++,
                  replica->member.host, replica->member.port, state_name(replica), replica->acked, lag);
    }
}

static void describe_client(const struct client *client, struct client_facts *facts)
{
    const struct replica *replica = client->slots[SLOT_REPLICA];
    if (replica)
        facts->output_bytes += (size_t)downstream_unread_bytes(replica);
}

static const struct option options[] = {
    {"repl-ping-replica-period", "repl-ping-slave-period", OPTION_INTEGER, .initial = "10",
     .number = &ping_period_seconds, .min = 1, .max = INT32_MAX,
     .help = "Seconds between the pings that a primary writes into the stream."},
    {"repl-backlog-ttl", .kind = OPTION_INTEGER, .initial = "3600", .number = &backlog_ttl_seconds,
     .max = INT32_MAX,
     .help = "Seconds without replicas after which a primary frees its backlog; 0 means never."},
    {"repl-disable-tcp-nodelay", .kind = OPTION_BOOL, .initial = "no", .flag = &delays_small_writes,
     .help = "Lets the kernel gather small writes to new replicas, which saves packets and adds delay."},
    {0},
};

/* Its name puts it after every module that writes into the stream at the end of a turn. */
MODULE(repl_to_replicas, .daemons = DAEMON_SERVER, .stage = STAGE_LAST, .options = options, .ready = ready,
       .tick = tick, .before_replies = end_turn, .client_closed = on_client_closed,
       .describe_client = describe_client)
